"""A posterior of θ that takes its spread from the residuals, and not from the model.

The posterior is treated as normal, and as the product of the prior and the data. Only the data's
part is rescaled, so an informative prior keeps its weight.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from postdesign.models.base.model import Bounds
from postdesign.models.base.residuals import Residuals

_NARROWEST = 0.2  # as a ratio of sds; residuals that all but vanish show only that events are few
_PRIOR_MATTERS = 0.9  # below this share of the data in the posterior's precision
_FARTHEST_LOG_RATIO = 50.0


@dataclass(frozen=True)
class NormalPosterior:
    """A normal approximation to the posterior of θ."""

    mean: float
    sd: float
    # Where θ is the log of a ratio of two means, the share of its variance from the treated arm.
    treated_share: float | None = None

    def with_sandwich(self, fit: Residuals) -> Self:
        """Return the posterior if the estimate has the sandwich's variance (HC2)."""
        by_model = fit.weights**2 @ fit.information
        by_subject = fit.weights**2 * fit.scores**2 / (1 - fit.leverages)
        of_data = min(1, self.sd**2 / by_model)  # the data's share of the posterior's precision
        reweighted = of_data / max(by_subject.sum() / by_model, _NARROWEST**2)
        precision = 1 - of_data + reweighted
        sd = self.sd / math.sqrt(precision)
        if of_data < _PRIOR_MATTERS:
            pull = (reweighted - of_data) / precision * (fit.estimate - self.mean)
            return type(self)(self.mean + pull, sd)
        is_ratio = fit.compares_means == "ratio" and by_subject.any()
        return type(self)(
            self.mean, sd, by_subject @ fit.arm / by_subject.sum() if is_ratio else None
        )

    def z(self, bounds: Bounds, as_z: Callable[[float], float] = float) -> float:
        """Return Φ⁻¹ of the probability that θ lies within the bounds.

        `as_z` turns a t statistic into a normal deviate, if it is not one already.
        """
        past_lower, past_upper = (
            -bound if math.isinf(bound) else as_z(self._t_statistic(bound)) for bound in bounds
        )
        if math.isinf(past_upper):
            return past_lower
        if math.isinf(past_lower):
            return -past_upper
        outside = np.logaddexp(log_ndtr(-past_lower), log_ndtr(past_upper))
        return -float(ndtri_exp(min(outside, -1e-15)))

    def _t_statistic(self, bound: float) -> float:
        """Return how many standard errors the mean lies above a bound.

        A ratio of means is tested as a difference, by Fieller's method, since on the log scale a
        few large outcomes move the estimate further than they widen its standard error.
        """
        gap, share = self.mean - bound, self.treated_share
        if share is None:
            return gap / self.sd
        ratio = math.exp(np.clip(gap, -_FARTHEST_LOG_RATIO, _FARTHEST_LOG_RATIO))
        return (ratio - 1) / (self.sd * math.sqrt(ratio**2 * share + 1 - share))
