"""A cluster-randomised trial with a random intercept. n counts clusters.

y = intercept + effect × treated + u[cluster] + error, with u ~ normal(0, tau) and the error
~ normal(0, sigma). Priors: flat on the intercept and the effect, half-normal(1) on tau and
half-normal(2) on sigma. With equal clusters, u can be integrated out by hand.
"""

import numpy as np

CLUSTER_SIZE = 20
GRID = (np.arange(400) + 0.5) / 400 * 3  # values of tau


def estimand(truth: dict[str, float]) -> float:
    return truth["effect"]


def simulate(
    rng: np.random.Generator, n_control: int, n_treatment: int, truth: dict[str, float]
) -> dict[str, np.ndarray]:
    """Outcomes with a total variance of 1, in one row for each cluster."""

    def arm(clusters: int, mean: float) -> np.ndarray:
        intercepts = rng.normal(mean, np.sqrt(truth["icc"]), (clusters, 1))
        return rng.normal(intercepts, np.sqrt(1 - truth["icc"]), (clusters, CLUSTER_SIZE))

    return {"control": arm(n_control, 0), "treated": arm(n_treatment, truth["effect"])}


def posterior(data: dict[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Draw (sigma, tau) by importance resampling, then the effect, which is normal given them."""
    control, treated = data["control"].mean(axis=1), data["treated"].mean(axis=1)
    clusters = len(control) + len(treated)
    within = sum(CLUSTER_SIZE * arm.var(axis=1).sum() for arm in data.values())
    between = len(control) * control.var() + len(treated) * treated.var()

    # Each value of tau is paired with a sigma drawn from the within-cluster likelihood.
    sigma_squared = within / rng.chisquare(clusters * (CLUSTER_SIZE - 1) - 1, len(GRID))
    variance = GRID**2 + sigma_squared / CLUSTER_SIZE  # of a cluster's mean
    log_prior = -(GRID**2) / 2 - sigma_squared / 8
    log_weights = log_prior - (clusters - 2) / 2 * np.log(variance) - between / (2 * variance)
    weights = np.exp(log_weights - log_weights.max())
    variance = rng.choice(variance, 4000, p=weights / weights.sum())

    spread = np.sqrt(variance * (1 / len(control) + 1 / len(treated)))
    return rng.normal(treated.mean() - control.mean(), spread)


def first_subjects(
    data: dict[str, np.ndarray], n_control: int, n_treatment: int
) -> dict[str, np.ndarray]:
    """The first clusters, for a study with looks."""
    return {"control": data["control"][:n_control], "treated": data["treated"][:n_treatment]}
