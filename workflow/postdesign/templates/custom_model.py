"""Exponential waiting times, with a gamma(1, 1) prior on each arm's rate."""

import numpy as np
from scipy import stats


def estimand(truth: dict[str, float]) -> float:
    """The true value of what the hypothesis is about."""
    return truth["ratio"]


def simulate(
    rng: np.random.Generator, n_control: int, n_treatment: int, truth: dict[str, float]
) -> dict[str, np.ndarray]:
    """One trial. Take every random number from `rng`."""
    rate = truth["control_rate"]
    return {
        "control": rng.exponential(1 / rate, n_control),
        "treated": rng.exponential(1 / (rate * truth["ratio"]), n_treatment),
    }


def posterior(data: dict[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Draws of the estimand. A frozen scipy.stats distribution, if there is one, is exact."""
    control, treated = (
        rng.gamma(1 + len(times), 1 / (1 + times.sum()), size=2000)
        for times in (data["control"], data["treated"])
    )
    return treated / control


def approximation(data: dict[str, np.ndarray]) -> object:
    """A quick stand-in for `posterior`, which tells `simulation.screen` where to spend its fits.

    It may be rough, or even wrong: that costs time, and never accuracy.
    """
    control, treated = data["control"], data["treated"]
    ratio = control.mean() / treated.mean()
    return stats.Normal(mu=ratio, sigma=ratio * np.sqrt(1 / len(control) + 1 / len(treated)))


def first_subjects(
    data: dict[str, np.ndarray], n_control: int, n_treatment: int
) -> dict[str, np.ndarray]:
    """What an interim look sees of a trial. Needed only if the study has looks."""
    return {"control": data["control"][:n_control], "treated": data["treated"][:n_treatment]}
