"""Algorithm 2, line 2: the first size, n0, from a large-sample formula."""

import math

import numpy as np

from postdesign.method.start import analytic_size
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem


def start(problem: Problem) -> Plan:
    model, targets, sizes = problem.model, problem.targets, problem.sizes
    thetas = problem.spread_theta(problem.alternative)
    theta = float(np.median(thetas))
    if not problem.is_inside(np.array(theta)):
        theta = float(np.median(thetas[problem.is_inside(thetas)]))
    variance = float(model.unit_variance(problem.typical_truth(problem.alternative)))
    if model.needs_pilot:
        # A user's scale may be skewed, as a ratio is. The mean of the spreads at the two
        # hypotheses then gives nearly the size that the best scale would.
        at_null = model.unit_variance(problem.typical_truth(problem.nulls[0])) or variance
        variance = ((math.sqrt(variance) + math.sqrt(at_null)) / 2) ** 2
    n = math.inf
    if math.isfinite(variance):
        bounds = model.lower, model.upper
        n = analytic_size(theta, variance, *bounds, gamma=targets.naive_gamma, power=targets.power)
    if n > sizes.largest:
        raise problem.study.error(
            "truth.h1",
            f"needs about n = {n:,.0f}, past the limit of {sizes.largest:,} for this model. "
            "Check the effect, the bounds and their units.",
        )
    first, m = sizes.clip(math.ceil(n - 1e-9)), problem.replicates
    return Plan([first], [m], m, problem.confirmation_replicates, theta, variance)
