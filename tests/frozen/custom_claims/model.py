"""Two normal means with a known sd of 1, each of which borrows a quarter of the other's data."""

import numpy as np
from scipy import stats


def estimand(truth):
    return truth["mean"]


def simulate(rng, n_control, n_treatment, truth):
    return {name: rng.normal(mean, 1, n_treatment) for name, mean in truth["mean"].items()}


def posterior(data, rng):
    sd = (1.25 * len(data["a"])) ** -0.5
    means = np.array([[0.8, 0.2], [0.2, 0.8]]) @ [data["a"].mean(), data["b"].mean()]
    return {name: stats.norm(mean, sd) for name, mean in zip("ab", means, strict=True)}
