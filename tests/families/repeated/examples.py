"""A trial with visits for tests, and subjects for it that no code of the product draws."""

import numpy as np
import pandas as pd

# By the formula of the R package longpower, this trial needs 86.99 subjects an arm.
FOUR_VISITS = {
    "model": {"family": "repeated", "visits": 4, "retention": [1, 0.9, 0.8, 0.7]},
    "prior": "flat",
    "hypothesis": {"lower": 0},
    "truth": {
        "shared": {"sigma": 1, "correlation": 0.25},
        "h0": {"difference": 0},
        "h1": {"difference": 0.5},
    },
    "targets": {"alpha": 0.025, "power": 0.8},
}
WITH_BASELINE = {"model__covariates": {"x": "normal(0, 1)"}}


def long_table(rng, n, effect, *, correlation=0.7, leaving=0.12, gaps=0):
    """Return four visits of n subjects an arm. A low outcome makes a subject likelier to leave."""
    treated, x, visit = np.repeat([0, 1], n), rng.normal(size=2 * n), np.arange(1, 5)
    covariance = correlation ** np.abs(visit - visit[:, None])
    y = rng.multivariate_normal(np.zeros(4), covariance, 2 * n)
    stays = rng.random((2 * n, 3)) > leaving * np.where(y[:, :3] < 0, 1.5, 0.5)
    y += np.outer(treated, effect * visit / 4) + np.outer(x, 1 / visit)
    y[:, 1:][~np.logical_and.accumulate(stays, axis=1)] = np.nan
    y[:, :3][rng.random((2 * n, 3)) < gaps] = np.nan
    subject = np.repeat(np.arange(2 * n), 4)
    arm = np.array(["control", "treatment"])[treated[subject]]
    columns = {"id": subject, "visit": np.tile(visit, 2 * n), "arm": arm, "x": x[subject]}
    return pd.DataFrame(columns | {"y": y.ravel()})
