"""The whole hierarchical model of a cluster trial in PyMC, for `simulation.posterior: mcmc`."""

from typing import Any

import numpy as np

from postdesign.arrays import Floats
from postdesign.families.clusters.posterior import SDS, ClusterPosterior
from postdesign.families.clusters.trials import ClusterTrials
from postdesign.numerics.kernels.clusters.codes import Outcome
from postdesign.study.distributions import Distribution


def as_data(trial: ClusterTrials) -> dict[str, Floats]:
    """Return the arrays of a batch of one trial by name, with the treatment as a last covariate."""
    treated = np.broadcast_to(trial.treated[..., None, None], (*trial.y.shape[1:], 1))
    x = np.concatenate([trial.x[0], treated], axis=3)
    data = {"y": trial.y[0], "size": trial.size[0], "squares": trial.squares[0], "x": x}
    return {name: np.array(values, float, order="C") for name, values in data.items()}


def pymc_model(posterior: ClusterPosterior, data: dict[str, Floats]) -> Any:
    """Build the model with every random intercept in it, and the effect as `estimand`.

    The intercepts are written as standard normals times their sd, which samples well near an ICC
    of 0. The model serves any trial with the same numbers of clusters and periods.
    """
    from postdesign.families.base.pymc_priors import random_variable
    from postdesign.numerics.sampling.runtime import pm, pt

    def variable(name: str, prior: Distribution | None) -> Any:
        return random_variable(name, prior) if prior else pm.Flat(name)

    clusters, periods, _ = data["y"].shape
    with pm.Model() as model:
        y, size, squares, x = (pm.Data(name, values) for name, values in data.items())
        sigma, cluster_sd, period_sd = (variable(name, posterior.sds[name]) for name in SDS)
        later = [variable(f"period_{j}", posterior.period) for j in range(1, periods)]
        by_cell = variable("intercept", posterior.intercept) + pt.stack([0.0, *later])[None, :]
        by_cell += cluster_sd * pm.Normal("clusters", shape=clusters)[:, None]
        if posterior.sds["period_sd"] != Distribution.constant(0):
            by_cell += period_sd * pm.Normal("cells", shape=(clusters, periods))
        beta = [variable(f"beta_{j}", prior) for j, prior in enumerate(posterior.others)]
        eta = by_cell[:, :, None] + sum(x[..., j] * each for j, each in enumerate(beta))
        if posterior.outcome == Outcome.NORMAL:
            errors = squares + (y - size * eta) ** 2 / pt.maximum(size, 1)
            terms = -size * pt.log(sigma) - errors / (2 * sigma**2)
        else:
            is_binomial = posterior.outcome == Outcome.BINOMIAL
            terms = y * eta - size * (pt.softplus(eta) if is_binomial else pt.exp(eta))
        pm.Potential("likelihood", terms.sum())
        pm.Deterministic("estimand", beta[-1])
    return model
