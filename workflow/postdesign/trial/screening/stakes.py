"""The thresholds at which a screened run's chance of success must be precise.

γ is not known while the design is sought. But a calibrated γ lies where a null's chance of success
is α, and at a size that is about right it also lies where `h1` has the target power. So each run
can tell from its own scores where γ will matter.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from postdesign.arrays import Floats
from postdesign.numerics.probits import probit_variance
from postdesign.trial.problem import Problem
from postdesign.trial.runs import CONTOURS, Run

# The half-widths of the range, in z = Φ⁻¹(γ) or in Φ⁻¹ of a rate.
_AROUND_KNOWN = 0.1  # a γ that is known, for the sake of its bootstrap interval
_AROUND_ALPHA = 0.1  # some standard errors of γ
_AROUND_POWER = 0.2  # about what a size that is 15% off does to the power
_IN_CONTOURS = 0.4  # either rate, over most of the contour plot
_AROUND_NAIVE = 1.0  # 1 − α, where a run says nothing of where γ lies
_ERRORS = 2  # standard errors are added, since the scores at hand place a rate only roughly
_FARTHEST = 7.0  # no γ lies beyond this z, though a failed posterior has an infinite score


def thresholds_at_stake(problem: Problem, run: Run, scores: Floats) -> tuple[float, float, float]:
    """Return the lowest threshold that matters in a run, the likeliest, and the highest.

    They are given as z = Φ⁻¹(γ), and `scores` has the highest z at which each trial succeeds.
    """
    targets, role, sides = problem.targets, run.scenario.role, np.array([-1, 0, 1])

    def where_rate_is(rate: float, half_width: float) -> Floats:
        half_width = _IN_CONTOURS if run.purpose.startswith(CONTOURS) else half_width
        half_width += _ERRORS * math.sqrt(probit_variance(ndtri(rate), len(scores)))
        shares = ndtr(half_width * sides - ndtri(rate))
        return np.quantile(scores, shares, method="inverted_cdf").clip(-_FARTHEST, _FARTHEST)

    is_power_sought = role == "h1" and targets.power and not (run.gamma or problem.given_n)
    if gamma := run.gamma or targets.gamma:
        low, likeliest, high = ndtri(gamma) + _AROUND_KNOWN * sides
        if is_power_sought:  # the lines follow the score that gives the power, from size to size
            ends = where_rate_is(targets.power, _AROUND_POWER)
            low, high = min(low, ends[0]), max(high, ends[-1])
    elif role == "h0" and targets.alpha:
        # A calibrated γ is at least 0.5.
        low, likeliest, high = where_rate_is(targets.alpha, _AROUND_ALPHA).clip(0)
        if len(problem.nulls) > 1:  # another of them may set a higher γ
            high = max(high, ndtri(targets.naive_gamma) + _AROUND_NAIVE)
    elif is_power_sought:
        low, likeliest, high = where_rate_is(targets.power, _AROUND_POWER)
    else:
        low, likeliest, high = ndtri(targets.naive_gamma) + _AROUND_NAIVE * sides
    return float(low), float(likeliest), float(high)


def plain_variance(problem: Problem, rate: Floats | float) -> Floats:
    """Return the variance that one replicate of a screened run may add to a count of successes.

    That is the binomial variance. A rate that is rarer than any error which the study limits need
    be no more precise than that error is.
    """
    rarest = min(problem.targets.smallest_error_rate, 1 - problem.targets.naive_gamma)
    return np.maximum(rate * (1 - rate), rarest * (1 - rarest))
