"""The predictive probabilities by which a monitoring committee sees how near a trial is to a stop.

A design needs only the highest γ at which a trial meets a rule, which `Rules` gives. Once γ is
chosen, each rule can be put back on the scale on which the study stated it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from scipy.special import ndtri

from postdesign.arrays import Floats, Table
from postdesign.trial.conduct.rules import Rules

_HALVINGS = 14  # of the bisection for the predictive probability, which is given to four decimals


def predictions(rules: Rules, n: int, k: int, answers: Table, gamma: float) -> dict[str, Any]:
    """Return each predictive probability that a rule at analysis k compares with its level.

    `answers` has one row, for the real trial. The keys of the result are fields of the record
    `AnalysedClaim`.
    """
    look = rules.at(n)[k]
    by_field = {
        "predictive": (look.chance, rules.predictive_quantile),
        "predictive_with_enrolled": (look.enough, rules.followed_quantile),
    }
    return {
        field: _predictive_probability(partial(quantile, n, k, answers), gamma)
        for field, (level, quantile) in by_field.items()
        if level
    }


def _predictive_probability(quantile: Callable[[float], Floats], gamma: float) -> float:
    """Return the predictive probability of success at a later analysis.

    The rules give only quantiles of its z. So this bisects for the highest chance whose quantile
    still reaches Φ⁻¹(γ).
    """
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        chance = (low + high) / 2
        low, high = (chance, high) if quantile(chance)[0] + 1e-9 >= ndtri(gamma) else (low, chance)
    return round((low + high) / 2, 4)
