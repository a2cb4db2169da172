"""How a model tells the kernel its likelihood and priors. Importing this compiles nothing."""

from enum import IntEnum

import numpy as np

from postdesign.arrays import Floats
from postdesign.study.distributions import Distribution


class Likelihood(IntEnum):
    BERNOULLI = 0
    BINOMIAL = 1  # offset: the number of subjects in the row
    POISSON = 2  # offset: log exposure
    NEGATIVE_BINOMIAL = 3  # offset: log exposure; extra parameter: dispersion
    WEIBULL = 4  # offset: log time; extra parameter: shape


def encode_positive_prior(prior: Distribution | None) -> Floats:
    """The support, then the log density as weights on log v, v, v², 1/v, log² v and log(1 − v)."""
    if prior is None:
        return np.zeros(8)
    weights: tuple[float, ...]
    match prior.name, prior.arguments:
        case "gamma", (shape, rate):
            weights = shape - 1, -rate, 0, 0, 0, 0
        case "inverse_gamma", (shape, scale):
            weights = -shape - 1, 0, 0, -scale, 0, 0
        case "lognormal", (mean, sd):
            weights = mean / sd**2 - 1, 0, 0, 0, -0.5 / sd**2, 0
        case "half_normal", (sd,):
            weights = 0, 0, -0.5 / sd**2, 0, 0, 0
        case "truncated_normal", (mean, sd, _, _):
            weights = 0, mean / sd**2, -0.5 / sd**2, 0, 0, 0
        case "beta", (a, b):
            weights = a - 1, 0, 0, 0, 0, b - 1
        case "uniform", _:
            weights = 0, 0, 0, 0, 0, 0
        case _:
            raise ValueError(f"{prior} is not a positive distribution")
    return np.array([*prior.support, *weights], dtype=float)
