"""True optimal designs of small two-arm binary trials with interim analyses, or "looks".

The joint distribution of the arms' event counts is carried forward from look to look, and the
trials that stop are removed. This recursion is separate from the one that exact designs use: it
takes the shape of the thresholds from the design's code, and nothing else. It allows only one beta
prior for each arm, the hypothesis that the treated rate is higher, and a rule for futility on the
posterior probability.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import signal, stats
from scipy.special import expit, ndtr, ndtri

from postdesign.arrays import Floats
from postdesign.families.base.truth import spread_truth
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(600)  # to integrate over the control's rate
_HALVINGS = 30  # of a range of 20 logits, which leaves 2e-8


def two_binary_arms(problem: Problem, guess: int) -> Callable[[int], tuple[float, float]]:
    """Return the oracle of a two-arm binary trial with looks.

    For a size n, it gives the logits of the lowest threshold γ that holds the type I error and of
    the highest γ that gives the power.
    """
    rates, targets, futility = (_NODES + 1) / 2, problem.targets, problem.conduct.rules.futility

    def posterior(arm: str, n: int) -> stats.rv_continuous:
        (a, b), events = problem.model.priors[arm].arguments, np.arange(n + 1)[:, None]
        return stats.beta(a + events, b + n - events)

    @cache
    def probabilities(control: int, treated: int) -> Floats:
        """Return P(H1) by the events in the control and in the treated arm."""
        density = posterior("control", control).pdf(rates) * _WEIGHTS / 2
        return density @ posterior("treatment", treated).sf(rates).T

    def chance(n: int, scenario: Scenario, threshold: float) -> float:
        """Return the chance of success at any analysis, at this logit of γ."""
        truth, z = spread_truth(problem.model, scenario, 1), ndtri(expit(threshold))
        heeds_futility = futility.binding or scenario.role != "h0"
        going, before, success = np.ones((1, 1)), (0, 0), 0.0
        for fraction, look in zip(
            problem.schedule.fractions(n), problem.conduct.rules.at(n), strict=True
        ):
            arms = problem.sizes.arms(math.floor(n * fraction + 0.5 + 1e-9))
            added = (
                stats.binom.pmf(np.arange(now - then + 1), now - then, truth[arm][0])
                for arm, now, then in zip(("control", "treatment"), arms, before, strict=True)
            )
            going, before = signal.convolve(going, np.outer(*added)), arms
            needed = ndtr(look.ratio * z if look.ratio else look.threshold)
            wins = (probabilities(*arms) >= needed) & (needed < 1)
            success += going[wins].sum()
            is_futile = heeds_futility & (probabilities(*arms) < ndtr(look.floor) - 1e-9)
            going[wins | is_futile] = 0
        return success

    def crossing(n: int, scenario: Scenario, rate: float) -> tuple[float, float]:
        """Return logits just below and just above where the chance of success falls past a rate."""
        low, high = 0.0, 20.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if chance(n, scenario, middle) > rate else (low, middle)
        return low, high

    @cache
    def oracle(n: int) -> tuple[float, float]:
        if targets.gamma is not None:
            lowest = math.log(targets.gamma / (1 - targets.gamma))
        else:
            lowest = max(crossing(n, null, targets.alpha or 0)[1] for null in problem.nulls)
        return lowest, crossing(n, problem.alternative, targets.power)[0]

    return oracle
