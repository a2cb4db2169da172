"""A basket trial that shares information by the similarity of its posteriors (Fujikawa 2020).

Each basket starts from a uniform prior. Its posterior then takes in the other baskets' posteriors,
each weighted by one less their Jensen-Shannon divergence from its own, squared.
"""

from functools import cache

import numpy as np
from scipy import stats
from scipy.spatial.distance import jensenshannon

RATES = np.linspace(0, 1, 4_001)[1::2]  # the midpoints at which two posteriors are compared
Shapes = tuple[int, int]  # of a beta distribution


def estimand(truth: dict[str, dict[str, float]]) -> dict[str, float]:
    return truth["rate"]


def simulate(
    rng: np.random.Generator, n_control: int, n_treatment: int, truth: dict[str, dict[str, float]]
) -> dict[str, np.ndarray]:
    baskets, rates = zip(*truth["rate"].items(), strict=True)
    return {
        "basket": np.array(baskets),
        "patients": np.full(len(baskets), n_treatment),
        "responses": rng.binomial(n_treatment, rates),
    }


@cache
def weight(own: Shapes, other: Shapes) -> float:
    densities = (stats.beta.pdf(RATES, *shapes) for shapes in (own, other))
    return (1 - np.nan_to_num(jensenshannon(*densities)) ** 2) ** 2


def posterior(data: dict[str, np.ndarray], rng: np.random.Generator) -> dict[str, object]:
    responses = data["responses"]
    alone = list(zip(1 + responses, 1 + data["patients"] - responses, strict=True))
    shared = np.array([[weight(own, other) for other in alone] for own in alone]) @ alone
    return {name: stats.beta(*shapes) for name, shapes in zip(data["basket"], shared, strict=True)}
