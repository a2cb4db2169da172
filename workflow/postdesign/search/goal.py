"""What a design must meet, and by what margin simulated trials meet it (section 2 of the paper).

A trial succeeds if P(H1 | data) ≥ γ. A design must have a power of at least 1 − β and a type I
error of at most α. With m simulated trials in each scenario, both targets can be read from order
statistics of the logits of P(H1 | data):

* ξ1 is the ⌊mβ⌋-th smallest under H1. The power is met if logit(γ) ≤ ξ1.
* ξ0 is the ⌈m(1 − α)⌉-th smallest under a null. The type I error is held if logit(γ) > ξ0.

Here `gamma` is always a probability, and a `threshold` is its logit. In a trial with interim
analyses or several claims, the logits are scores: each is the logit of the highest γ at which that
trial succeeds.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtr, expit, logit, ndtri

from postdesign.arrays import Floats
from postdesign.records import Rates
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem
from postdesign.trial.success import (
    ROUNDING_LOSS,
    TIE_TOLERANCE,
    ErrorTargets,
    exact_fraction,
    success_rate,
)
from postdesign.verdicts import MISSED, Finding


@dataclass(frozen=True)
class Goal(ErrorTargets):
    """A study's targets, as the searches use them."""

    def power_rank(self, m: int) -> int:
        """Return the rank of ξ1 among m logits under H1: ⌊mβ⌋, counted from 1 and at least 1."""
        return max(1, math.floor(m * (1 - exact_fraction(self.power))))

    def null_rank(self, m: int) -> int:
        """Return the rank of ξ0 among m logits under a null: ⌈m(1 − α)⌉, counted from 1."""
        assert self.alpha is not None
        return math.ceil(m * (1 - exact_fraction(self.alpha)))

    def threshold(self, null_statistics: Iterable[float]) -> float:
        """Return the logit of γ, given ξ0 of each null.

        It is the highest ξ0, but never below 0, which is γ = 0.5. A fixed γ ignores the nulls.
        """
        if self.gamma is not None:
            return float(logit(self.gamma))
        return max(0.0, *null_statistics)

    def with_confidence(self, confidence: float, m: int, nulls: int) -> "Goal":
        """Return a stricter goal, such that a design which meets it very likely meets this one.

        A design that just meets its targets in m simulated trials truly misses each of them about
        half the time. The order statistics of the stricter goal are distribution-free
        confidence bounds on the true quantiles. H1 and the `nulls` null scenarios are simulated
        independently, so each takes an equal root of `confidence`. If γ is fixed, only the power is
        made stricter.
        """
        if self.gamma is not None:
            return replace(self, power=1 - _safe_rate(1 - self.power, m, confidence))
        assert self.alpha is not None
        per_scenario = confidence ** (1 / (nulls + 1))
        power = 1 - _safe_rate(1 - self.power, m, per_scenario)
        return replace(self, power=power, alpha=_safe_rate(self.alpha, m, per_scenario))

    def margin(self, power_probit: Floats) -> Floats:
        """Return by how much a power exceeds its target, both on the normal scale Φ⁻¹."""
        return power_probit - ndtri(self.power)

    def misses(self, rates: Rates) -> list[str]:
        """Describe each target that fresh trials miss, with their whole 95% interval."""
        power, type1, misses = rates.power, rates.type1, []
        if Finding("power", power, rates.power_interval, self.power).verdict == MISSED:
            gap = self.power - power
            misses.append(f"the power is {power:.4f}, short of {self.power:g} by {gap:.2g}")
        alpha = self.alpha if self.gamma is None else None  # no other choice mends a fixed γ
        if alpha and Finding("type1", type1, rates.type1_interval, alpha).verdict == MISSED:
            misses.append(
                f"the {self.error} is {type1:.4g}, above {alpha:g} by {type1 - alpha:.2g}"
            )
        return misses


def stated_goal(problem: Problem, claim: Claim | None = None) -> Goal:
    """Return the goal as the study states it, for the trial or for one of its claims."""
    targets = claim.targets if claim else problem.targets
    return Goal(targets.power, targets.alpha, targets.gamma, targets.error)


def simulated_goal(problem: Problem, replicates: int, claim: Claim | None = None) -> Goal:
    """Return the goal that so many simulated trials must meet, or one claim in them.

    It is stricter than the stated goal if the study asks for a confidence that its targets hold.
    """
    goal = stated_goal(problem, claim)
    if (confidence := problem.settings.targets.confidence) is None:
        return goal
    errors = len(problem.nulls) * (1 if problem.study.is_familywise else len(problem.claims))
    return goal.with_confidence(confidence, replicates, errors)


def _safe_rate(rate: float, m: int, confidence: float) -> float:
    """Return the most errors, as a share of m trials, that show the true rate to be under `rate`.

    This inverts a one-sided binomial test at the level 1 − `confidence`. For example, to show with
    95% confidence that a rate is under 0.05, at most 463 of 10,000 trials may err, so the result is
    0.0463. It is 0 if even no errors would not show it.
    """
    centre, search_width = m * rate, 9 * math.sqrt(m * rate) + 9
    counts = np.arange(max(0, int(centre - search_width)), int(centre) + 1)
    safe = counts[bdtr(counts, m, rate) <= 1 - confidence]
    return int(safe[-1]) / m if safe.size else 0.0


def order_statistic(values: Floats, rank: int) -> float:
    """Return the `rank`-th smallest value, counted from 1. The paper writes ξ(rank, values)."""
    return float(np.partition(values, rank - 1)[rank - 1])


def printable_gamma(threshold: float, nulls: list[Floats], alternative: Floats) -> float:
    """Return a γ to write in a protocol: just above the logit `threshold`, and rounded up.

    It is strictly above, because success is P ≥ γ and trials may tie at the order statistic itself.
    It has at least four decimals, and three significant digits in 1 − γ. More are added until
    rounding lowers no chance of success by more than `ROUNDING_LOSS`, as judged from the logits
    under each null and under H1.
    """
    exact = float(expit(threshold))
    just_above = threshold + TIE_TOLERANCE
    min_digits = max(4, 2 - math.floor(math.log10(1 - exact)))
    for digits in range(min_digits, 16):
        gamma = (math.floor(expit(just_above) * 10**digits) + 1) / 10**digits
        losses = (
            np.mean(logits > just_above) - success_rate(logits, gamma)
            for logits in [*nulls, alternative]
        )
        if max(losses) <= ROUNDING_LOSS:
            break
    return gamma
