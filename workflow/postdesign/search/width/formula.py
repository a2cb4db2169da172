"""The size that a width needs by normal theory, from which the search starts."""

import math

import numpy as np
from scipy.special import ndtri

from postdesign.families.base.abilities import LargeSampleTheory, TimeToEvent
from postdesign.families.base.pilot import pilot_variance
from postdesign.numerics.posterior import QUANTILES
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem

_Z = float(ndtri(QUANTILES["upper"]))
_ROUNDS = 12  # of the iteration for a size at which the variance itself depends on the size


def size_by_formula(problem: Problem, claim: Claim) -> float:
    """Return the n at which one claim's interval has the wanted width, at the median truth of h1.

    The formula ignores the prior, and that the width varies from trial to trial.
    """
    model, truth = claim.model, claim.typical_truth(claim.alternative)
    half_width = (problem.settings.targets.width or 0) / 2
    if model.h1.is_ratio:  # an interval of θ ± h is 2 exp(θ) sinh(h) wide
        half_width = math.asinh(
            half_width / np.exp(np.median(claim.spread_theta(claim.alternative)))
        )
    guess = n = 100.0
    # At a fixed accrual rate, a larger survival trial runs for longer, and sees more events.
    for _ in range(_ROUNDS if isinstance(model, TimeToEvent) and model.spec.accrual_rate else 1):
        if isinstance(model, TimeToEvent):
            model = model.at_size(problem.sizes.arms(problem.sizes.clip(guess)))
        if isinstance(model, LargeSampleTheory):
            variance = float(model.unit_variance(truth))
        else:
            variance = pilot_variance(model, truth)
        n = variance * (_Z / half_width) ** 2
        guess = math.sqrt(guess * n)
    return n
