"""Trials with visits, simulated and analysed without the family's own code.

The study has a flat or a normal prior on the effect, an H1 of a difference above 0, and no
covariates. Its truth gives one `sigma`, one `difference`, and any form of `correlation`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, logsumexp

from postdesign.arrays import Floats
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem

_AT_ONCE = 1_000  # trials
_DRAWS = 64  # of the covariance in each trial; their noise in Φ⁻¹(P) is about 0.02


def by_subject(problem: Problem, replicates: int = 200_000) -> Callable[[int, Scenario], Floats]:
    """Return a function that simulates trials subject by subject, and gives their logits."""

    def logits(n: int, scenario: Scenario) -> Floats:
        rng = np.random.default_rng([n, problem.nulls_and_h1.index(scenario)])
        treated = np.repeat([0.0, 1.0], problem.sizes.arms(n))
        drawn = (_outcomes(problem, scenario, treated, rng) for _ in range(replicates // _AT_ONCE))
        return np.concatenate([_logits(problem, y, treated, rng) for y in drawn])

    return logits


def _outcomes(problem: Problem, scenario: Scenario, treated: Floats, rng: Generator) -> Floats:
    """Return outcomes by trial, subject and visit, which are NaN once a subject has left."""
    options, stated = problem.model.options, scenario.shared | scenario.own
    sigma, difference = (stated[name].draw(rng, _AT_ONCE) for name in ("sigma", "difference"))
    correlation: Any = stated["correlation"].draw(rng, 1)[0]
    apart = np.abs(np.subtract.outer(*[np.arange(options.visits)] * 2))
    if correlation.ndim < 2:
        correlation = correlation ** (apart if correlation.ndim else np.sign(apart))
    y = rng.multivariate_normal(np.zeros(options.visits), correlation, (_AT_ONCE, len(treated)))
    y = sigma[:, None, None] * y + difference[:, None, None] * treated[:, None]
    by_arm = options.retention
    by_arm = [by_arm["control"], by_arm["treatment"]] if isinstance(by_arm, dict) else [by_arm] * 2
    shares = np.array(by_arm)[treated.astype(int)]
    stays = rng.random(y.shape) < shares / np.column_stack([np.ones(len(treated)), shares[:, :-1]])
    return np.where(np.logical_and.accumulate(stays, axis=2), y, np.nan)


def _logits(problem: Problem, y: Floats, treated: Floats, rng: Generator) -> Floats:
    """Return each trial's logit of P(H1), by averaging over draws of the visits' covariance."""
    visits, seen = y.shape[2], np.isfinite(y).sum(axis=1)
    means, loadings = np.zeros((len(y), _DRAWS, visits)), np.zeros((len(y), _DRAWS, visits, visits))
    for j in range(visits):
        arms = [np.isfinite(y[..., j]) * (treated == arm) for arm in (0, 1)]
        sizes, outcomes = np.sum(arms, axis=2), np.nan_to_num(y[..., : j + 1])
        averages = [(outcomes * a[..., None]).sum(1) / a.sum(1, keepdims=True) for a in arms]
        centred = sum(
            (outcomes - m[:, None]) * a[..., None] for m, a in zip(averages, arms, strict=True)
        )
        root = np.linalg.cholesky(np.swapaxes(centred, 1, 2) @ centred)
        df = seen[:, j] - 2 - j + 2 * (seen[:, [j]] / seen[:, :j]).sum(axis=1)
        sd = root[:, j, j, None] / np.sqrt(rng.chisquare(df[:, None], (len(y), _DRAWS)))
        noise = sd[..., None] * rng.standard_normal((len(y), _DRAWS, j))
        slopes = (root[:, None, j, :j] + noise) @ np.linalg.inv(root[:, :j, :j])
        gaps = (averages[1] - averages[0])[:, None]
        means[..., j] = gaps[..., j] + (slopes * (means[..., :j] - gaps[..., :j])).sum(axis=2)
        loadings[..., j, :] = np.einsum("tdk,tdkv->tdv", slopes, loadings[..., :j, :])
        loadings[..., j, j] = sd * np.sqrt((1 / sizes).sum(axis=0))[:, None]
    mean, variance, weight = means[..., -1], (loadings[..., -1, :] ** 2).sum(axis=2), 0.0
    if prior := problem.model.priors.get("effect"):
        centre, total = prior.arguments[0], prior.arguments[1] ** 2 + variance
        weight = -(np.log(total) + (mean - centre) ** 2 / total) / 2
        mean, variance = (
            mean + (centre - mean) * variance / total,
            variance * (1 - variance / total),
        )
    above, below = (
        logsumexp(weight + log_ndtr(s * mean / np.sqrt(variance)), axis=1) for s in (1, -1)
    )
    return above - below
