"""An outcome on four ordered levels, with proportional odds."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import expit


def estimand(truth: dict[str, float]) -> float:
    """The odds ratio of a higher level."""
    return truth["odds_ratio"]


def simulate(
    rng: np.random.Generator, n_control: int, n_treatment: int, truth: dict[str, float]
) -> dict[str, np.ndarray]:
    """Counts by arm and level, which are all that the likelihood needs."""
    cutpoints = np.array([truth["cut_1"], truth["cut_2"], truth["cut_3"]])
    shifts = np.array([[0], [np.log(truth["odds_ratio"])]])
    chances = np.diff(expit(cutpoints - shifts), prepend=0, append=1)
    return {"counts": rng.multinomial([n_control, n_treatment], chances)}


def pymc_model(data: dict[str, np.ndarray]) -> pm.Model:
    with pm.Model() as model:
        counts = pm.Data("counts", data["counts"])
        control = pm.Dirichlet("control", np.ones(4))
        effect = pm.Normal("effect", 0, 2.5)
        at_or_below = pm.math.invlogit(pm.math.logit(pt.cumsum(control)[:-1]) - effect)
        treated = pt.diff(pt.concatenate([[0.0], at_or_below, [1.0]]))
        pm.Potential("likelihood", (counts * pt.log(pt.stack([control, treated]))).sum())
        pm.Deterministic("estimand", pm.math.exp(effect))
    return model
