"""Past units of several shapes, and an experiment on them that is simulated unit by unit."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from studies import vary

REVENUE = {
    "seed": 1,
    "model": {"family": "metric", "outcome": "0.96 * constant(0) + 0.04 * lognormal(3.2, 1.3)"},
    "prior": "flat",
    "hypothesis": {"estimand": "lift", "lower": 0},
    "truth": {"h0": {"lift": 0}, "h1": {"lift": "10%"}},
    "targets": {"alpha": 0.025, "power": 0.8},
}
FEW_TRIALS = {"simulation": {"replicates": 2_000}, "confirmation": {"replicates": 2_000}}


@cache
def visitors(rows=30_000):
    rng = np.random.default_rng(1)
    keenness = rng.standard_normal(rows)

    def spend():
        return (rng.random(rows) < ndtr(keenness - 1.8)) * rng.lognormal(3 + keenness / 2, 1.1)

    revenue, sessions = spend().round(2), 1 + rng.poisson(np.exp(1 + 0.8 * keenness))
    return pd.DataFrame(
        {
            "user_id": [f"visitor-{k}" for k in range(rows)],
            "revenue": revenue,
            "revenue_before": spend().round(2),
            "bought": (revenue > 0).astype(int),
            "sessions": sessions,
            "clicks": rng.binomial(sessions, rng.beta(0.5, 5, rows)),
            "minutes": np.exp(keenness + 0.4 * rng.standard_normal(rows)),
            "minutes_before": np.exp(keenness + 0.4 * rng.standard_normal(rows)),
            "score": rng.normal(10, 2, rows),
            "shares": rng.pareto(1.3, rows),
        }
    )


def from_file(table=None, **columns):
    table = visitors() if table is None else table
    return REVENUE | {"model": {"family": "metric", "data": {"file": table, "columns": columns}}}


def endpoints_from_file(table=None, **lifts):
    """Return a study with an endpoint for each column named, which has that true lift."""
    study = {key: REVENUE[key] for key in ("seed", "targets")}
    endpoints = {
        name: vary(REVENUE, seed=None, targets=None, truth__h1__lift=lift)
        | {"model": from_file(table, y=name)["model"]}
        for name, lift in lifts.items()
    }
    return study | {"endpoints": endpoints}


def z_of_units(control, treated):
    """Return the z of the difference, given each arm's columns with the shape (trials, units)."""

    def parts(arm):
        per = arm.get("per", np.ones_like(arm["y"]))
        ratio = arm["y"].sum(1, keepdims=True) / per.sum(1, keepdims=True)
        return ratio + (arm["y"] - ratio * per) / per.mean(1, keepdims=True)

    first, second = parts(control), parts(treated)
    if "before" in control:
        both = {name: np.hstack([control[name], treated[name]]) for name in control}
        x = both["before"] - both["before"].mean(1, keepdims=True)
        slope = ((x * parts(both)).sum(1) / np.maximum((x * x).sum(1), 1e-300))[:, None]
        first, second = first - slope * control["before"], second - slope * treated["before"]
    variance = sum(arm.var(1, ddof=1) / arm.shape[1] for arm in (first, second))
    return (second.mean(1) - first.mean(1)) / np.sqrt(variance + 1e-300)


def resampled(rng, columns, n, trials, factor=1, cap=np.inf):
    rows = rng.integers(len(visitors()), size=(trials, n))
    arm = {name: visitors()[heading].to_numpy(float)[rows] for name, heading in columns.items()}
    return arm | {"y": np.minimum(factor * arm["y"], cap)}
