"""The false discovery rate and the mean power of several normal means, with no simulation.

The endpoints must be of the family `means` with vague priors and equal arms. Each has H1: the
difference is above 0, a null at 0, and the same correlation with every other, which is 0 or more.
"""

import math

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy.special import ndtr

from postdesign.evidence.linear_oracles import Chance
from postdesign.numerics.probits import z_of
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem


def closed_form(problem: Problem) -> Chance:
    """Return the function that gives the false discovery rate in a null, and else the mean power.

    Given their common factor, the endpoints are independent. Each false claim then adds the mean of
    1 / (1 + R) to the rate, where R counts the other claims. That mean is the integral from 0 to 1
    of R's generating function.
    """
    share, rho = problem.settings.targets.share_true or 0, problem.study.correlation[0][1]
    truths = [(c.typical_truth(problem.alternative), c.model.options.sigma) for c in problem.claims]
    effects = np.array([(each["treatment"] - each["control"])[0] / sigma for each, sigma in truths])
    (factors, of_factor), (nodes, of_node) = hermite_e.hermegauss(80), legendre.leggauss(60)

    def chance(n: int, scenario: Scenario, threshold: float) -> float:
        needed, drifts = z_of(threshold), effects * math.sqrt(n / 2)
        if scenario.role != "h0":
            return float(ndtr(drifts - needed).mean())
        common = math.sqrt(rho) * factors[:, None] - needed
        false = (1 - share) * ndtr(common / math.sqrt(1 - rho))
        made = false + share * ndtr((common + drifts) / math.sqrt(1 - rho))
        generating = 1 - made[..., None] * (1 - nodes) / 2  # by factor, endpoint and node
        of_others = generating.prod(axis=1, keepdims=True) / generating
        return float(of_factor @ (false * (of_others @ of_node / 2)).sum(axis=1) / of_factor.sum())

    return chance
