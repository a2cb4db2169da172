"""The hypothesis H1: reading it from a study, and putting its bounds on the scale of θ."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from postdesign.arrays import Floats, Mask
from postdesign.families.base.checks import POSITIVE, REAL, Range
from postdesign.study.source import Key, suggest
from postdesign.study.study import Study


@dataclass(frozen=True)
class Estimand:
    """A quantity that a family can estimate, and the scale on which it works with it.

    Attributes
    ----------
    values
        The values that the quantity can take, on its natural scale. H1's bounds lie among them.
    is_logged
        Whether θ is the logarithm of the quantity, as for a ratio. Otherwise θ is the quantity.
    """

    values: Range
    is_logged: bool = False


ANY_NUMBER = Estimand(REAL)  # such as a mean, or a difference of means
RATIO = Estimand(POSITIVE, is_logged=True)


@dataclass(frozen=True)
class Hypothesis:
    """The hypothesis that `lower` < θ < `upper`.

    θ is the logarithm of the estimand if `is_ratio`, and otherwise the estimand itself. A bound
    that the study does not give is infinite.

    A study that only estimates θ need not state a hypothesis. Every posterior is computed with the
    probability of some bounds, so it gets a lower bound that nothing reads, and is not `is_stated`.
    """

    estimand: str
    is_ratio: bool
    lower: float
    upper: float
    is_stated: bool = True

    @property
    def bounds(self) -> tuple[float, float]:
        """The lower and upper bounds, on the scale of θ."""
        return self.lower, self.upper

    @property
    def _slack(self) -> float:
        """The distance from a bound within which a value of θ differs from it only by rounding."""
        return 1e-9 * max(abs(bound) for bound in self.bounds if math.isfinite(bound)) + 1e-14

    def contains(self, theta: Floats) -> Mask:
        """Return whether each θ is inside H1 by more than rounding error.

        For example, 0.3 − 0.2 counts as on a bound of 0.1, and so as outside H1.
        """
        return (self.lower + self._slack < theta) & (theta < self.upper - self._slack)

    def is_on_bound(self, theta: Floats) -> Mask:
        """Return whether each θ equals a bound of H1, up to rounding error."""
        return np.minimum(np.abs(theta - self.lower), np.abs(theta - self.upper)) <= self._slack

    def natural(self, theta: float) -> float:
        """Convert θ to the estimand's natural scale, which the study file uses."""
        return float(np.exp(theta) if self.is_ratio else theta)


def read_hypothesis(
    study: Study, estimands: Mapping[str, Estimand], section: Key = ("hypothesis",)
) -> Hypothesis:
    """Check the study's hypothesis against a family's estimands, and return it on the scale of θ.

    If `estimands` is empty, as in a custom model, the study's estimand is only a label for θ.
    `section` is the place in the study where the bounds were written, for error messages. It is
    longer than ("hypothesis",) for a further criterion or a bound for futility.
    """
    stated, error = study.settings.hypothesis, study.error
    estimand = stated.estimand or next(iter(estimands), "estimand")
    if estimands and estimand not in estimands:
        problem = f"this model does not estimate '{estimand}'. {suggest(estimand, estimands)}"
        raise error("hypothesis.estimand", problem)
    scale = estimands.get(estimand, ANY_NUMBER)
    lower, upper = stated.lower, stated.upper  # a bound that is not stated is infinite
    least_possible, most_possible = scale.values.low, scale.values.high
    if not lower < upper:
        raise error(
            (*section, "lower"),
            f"must be below upper ({upper:g}). Check whether the two are swapped. H1 is always "
            f"one interval. To show that the {estimand} is above {lower:g} or below {upper:g}, "
            "keep only the bound on the side that you expect, and halve a two-sided alpha. "
            "Two bounds mean equivalence: that it lies between them.",
        )
    is_ratio = scale.is_logged and study.settings.model.arms == 2
    hint = " A ratio is not logged, so no effect is 1." if is_ratio else ""
    for key, bound, leaves_nothing in [
        ("lower", lower, lower >= most_possible),
        ("upper", upper, upper <= least_possible),
    ]:
        is_impossible = math.isfinite(bound) and not least_possible <= bound <= most_possible
        if leaves_nothing or is_impossible:
            problem = f"the {estimand} lies between {least_possible:g} and {most_possible:g}"
            raise error((*section, key), f"is {bound:g}, but {problem}. Use that scale.{hint}")
    # A bound at the end of what is possible excludes nothing, and counts as absent.
    has_lower, has_upper = lower > least_possible, upper < most_possible
    if not (has_lower or has_upper or study.settings.targets.has_test):
        is_zero_possible = scale.is_logged or least_possible < 0
        unread = 0.0 if is_zero_possible else (least_possible + most_possible) / 2
        return Hypothesis(estimand, scale.is_logged, unread, math.inf, is_stated=False)
    if not (has_lower or has_upper):
        opening = "H1 excludes" if section == ("hypothesis",) else "excludes"
        raise error(section, f"{opening} nothing. Give a lower or an upper bound.{hint}")
    to_theta = math.log if scale.is_logged else float
    lower_theta = to_theta(lower) if has_lower else -math.inf
    upper_theta = to_theta(upper) if has_upper else math.inf
    return Hypothesis(estimand, scale.is_logged, lower_theta, upper_theta)
