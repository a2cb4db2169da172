"""The paper's Example 1, written in PyMC."""

import numpy as np
import pymc as pm
from scipy.special import expit


def estimand(truth: dict[str, float]) -> float:
    return truth["odds_ratio"]


def simulate(
    rng: np.random.Generator, n_control: int, n_treatment: int, truth: dict[str, float]
) -> dict[str, np.ndarray]:
    treated = np.repeat([0.0, 1.0], [n_control, n_treatment])
    weight = rng.standard_normal(len(treated))
    log_odds = truth["intercept"] + np.log(truth["odds_ratio"]) * treated + truth["weight"] * weight
    return {"treated": treated, "weight": weight, "event": rng.binomial(1, expit(log_odds))}


def pymc_model(data: dict[str, np.ndarray]) -> pm.Model:
    with pm.Model() as model:
        treated = pm.Data("treated", data["treated"])
        weight = pm.Data("weight", data["weight"])
        event = pm.Data("event", data["event"])
        intercept = pm.Normal("intercept", -2.71, 1)
        effect = pm.Normal("effect", 0, 10)
        slope = pm.Normal("slope", 0, 10)
        pm.Bernoulli("y", logit_p=intercept + effect * treated + slope * weight, observed=event)
        pm.Deterministic("estimand", pm.math.exp(effect))
    return model


def first_subjects(
    data: dict[str, np.ndarray], n_control: int, n_treatment: int
) -> dict[str, np.ndarray]:
    """For a study with looks."""
    controls, treated = (np.flatnonzero(data["treated"] == arm) for arm in (0, 1))
    rows = np.concatenate([controls[:n_control], treated[:n_treatment]])
    return {name: values[rows] for name, values in data.items()}
