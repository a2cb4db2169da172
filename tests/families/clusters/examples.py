"""Cluster trials for tests, and subjects for them that no code of the product draws."""

import numpy as np
import pandas as pd
from scipy.special import expit

from studies import vary

# By the R package clusterPower, 16 such clusters an arm have a power of 0.8018.
PARALLEL = {
    "model": {"family": "linear", "clusters": {"size": 10}},
    "prior": "flat",
    "hypothesis": {"lower": 0},
    "truth": {
        "shared": {"intercept": 0, "sigma": "sqrt(4.5)", "icc": 0.1},
        "h0": {"effect": 0},
        "h1": {"effect": 1},
    },
    "targets": {"alpha": 0.025, "power": 0.8},
}
WEAK = {"intercept": "normal(0, 3)", "effect": "normal(0, 2)", "cluster_sd": "half_normal(1)"}
LINEAR = vary(PARALLEL, prior=WEAK | {"sigma": "half_normal(5)"})
BINARY = vary(
    PARALLEL,
    model__family="logistic",
    prior=WEAK,
    hypothesis={"lower": 1},
    truth={"shared": {"control": 0.1, "icc": 0.1}, "h0": {"effect": 0}, "h1": {"treatment": 0.2}},
)
COUNTS = vary(BINARY, model__family="counts", truth__shared__control=1, truth__h1__treatment=1.5)
BY_FAMILY = {"linear": LINEAR, "logistic": BINARY, "counts": COUNTS}
KNOWN_WEDGE = vary(
    PARALLEL,
    model__clusters={"size": 20, "steps": 4},
    prior={"intercept": "normal(0, 1e3)", "effect": "normal(0, 1e3)"}
    | {"sigma": 1, "cluster_sd": 0.25, "period_sd": 0.1},
    truth__shared={"intercept": 3, "trend": 0.3, "sigma": 1, "cluster_sd": 0.25, "period_sd": 0.1},
    truth__h1__effect=0.2,
)


def subjects(rng, family, n, sd, effect, *, steps=0, period_sd=0, slope=0, level=-0.7):
    """Return a table of subjects in clusters of 3 to 15, with n in each arm or each sequence."""
    rows = []
    for cluster in range(n * (steps or 2)):
        shift = level + sd * rng.normal()
        for period in range(steps + 1):
            treated = period > cluster // n if steps else cluster >= n
            x = rng.normal(size=rng.integers(3, 16))
            eta = shift + 0.1 * period + period_sd * rng.normal() + effect * treated + slope * x
            y = {
                "linear": rng.normal(eta),
                "logistic": rng.binomial(1, expit(eta)),
                "counts": rng.poisson(np.exp(eta)),
            }[family]
            place = {"arm": "treatment" if treated else "control", "cluster": cluster}
            place |= {"period": period} if steps else {}
            rows.append(pd.DataFrame(place | {"y": y} | ({"x": x} if slope else {})))
    return pd.concat(rows, ignore_index=True)
