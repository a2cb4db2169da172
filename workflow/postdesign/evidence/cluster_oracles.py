"""The chances of success in cluster trials, by formulas and by simulating single subjects.

Nothing here uses the family's simulator or its posterior. Each function suits only the studies that
its docstring names. All need an H1 of an effect above 0, and a truth that gives each coefficient
and standard deviation by its own name.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats
from scipy.special import expit, log_ndtr, logsumexp, softmax

from postdesign.arrays import Floats, Integers
from postdesign.evidence.linear_oracles import Chance
from postdesign.families.base.truth import spread_values, truth_of
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem

_AT_ONCE = 500  # trials


def _stated(problem: Problem, scenario: Scenario) -> dict[str, Floats]:
    """Return the values that a scenario states, spread evenly over any design prior."""
    return spread_values(truth_of(problem.model, scenario), 20_000)


def _layout(problem: Problem) -> Any:
    return problem.settings.model.clusters


def t_test(problem: Problem) -> Chance:
    """Return the chance of success of equal parallel clusters under the flat prior."""

    def chance(n: int, scenario: Scenario, threshold: float) -> float:
        truth, (control, treated) = _stated(problem, scenario), problem.sizes.arms(n)
        of_mean = truth["cluster_sd"] ** 2 + truth["sigma"] ** 2 / _layout(problem).mean_size
        shift = truth["effect"] / np.sqrt(of_mean * (1 / control + 1 / treated))
        df = control + treated - 2
        critical = np.clip(stats.t.isf(expit(-threshold), df), -50, 50)
        return float(np.nan_to_num(stats.nct.sf(critical, df, shift), nan=critical < 0).mean())

    return chance


def known_wedge(problem: Problem) -> Chance:
    """Return the chance of success of a linear stepped wedge with known sds and vague priors.

    The variance is the formula of Hussey and Hughes (2007), in their symbols.
    """
    steps, size = _layout(problem).steps, _layout(problem).mean_size

    def chance(n: int, scenario: Scenario, threshold: float) -> float:
        truth = _stated(problem, scenario)
        x = np.repeat(np.arange(steps + 1) > np.arange(steps)[:, None], n, axis=0)
        (i, t), u, w, v = x.shape, x.sum(), (x.sum(0) ** 2).sum(), (x.sum(1) ** 2).sum()
        within, between = (
            truth["sigma"] ** 2 / size + truth["period_sd"] ** 2,
            truth["cluster_sd"] ** 2,
        )
        variance = i * within * (within + t * between)
        variance /= (i * u - w) * within + (u**2 + i * t * u - t * w - i * v) * between
        shift = truth["effect"] / np.sqrt(variance)
        return float(stats.norm.cdf(shift - stats.norm.isf(expit(-threshold))).mean())

    return chance


def by_subject(problem: Problem, replicates: int = 100_000) -> Callable[[int, Scenario], Floats]:
    """Return a function that simulates parallel trials subject by subject, and gives their logits.

    The study has no covariates and no design prior, and its coefficients have normal priors. Each
    posterior is a sum over a plain grid.
    """
    family = problem.settings.model.family
    analyse = _normal_logits(problem) if family == "linear" else _discrete_logits(problem)

    def logits(n: int, scenario: Scenario) -> Floats:
        rng = np.random.default_rng([n, problem.nulls_and_h1.index(scenario)])
        is_treated = np.repeat([False, True], problem.sizes.arms(n))
        drawn = (
            _subjects(problem, scenario, is_treated, rng) for _ in range(replicates // _AT_ONCE)
        )
        return np.concatenate([analyse(y, is_present, is_treated) for y, is_present in drawn])

    return logits


def _subjects(
    problem: Problem, scenario: Scenario, is_treated: Any, rng: Generator
) -> tuple[Floats, Any]:
    """Return outcomes by trial, cluster and subject, and whether each such subject has one."""
    truth = {name: values[0] for name, values in _stated(problem, scenario).items()}
    shape, spec = (_AT_ONCE, len(is_treated), 1), problem.settings.model
    sizes = np.maximum(np.rint(_layout(problem).size.draw(rng, shape)), 1)
    is_present = np.arange(sizes.max()) < sizes
    is_present &= rng.random(is_present.shape) >= spec.dropout
    eta = rng.normal(
        truth["intercept"] + truth["effect"] * is_treated[:, None], truth["cluster_sd"], shape
    )
    if spec.family == "linear":
        y: Any = rng.normal(eta, truth["sigma"], is_present.shape)
    elif spec.family == "logistic":
        y = 1.0 * (rng.random(is_present.shape) < expit(eta))
    else:
        y = 1.0 * rng.poisson(np.exp(eta), is_present.shape)
    return y * is_present, is_present


def _normal_logits(problem: Problem) -> Callable[..., Floats]:
    """Return the analysis of a normal outcome, on a grid of σ and of the clusters' sd.

    The grid is centred on each trial's own sd within the clusters.
    """
    priors = problem.model.priors
    (mean_0, sd_0), (mean_1, sd_1) = (priors[name].arguments for name in ("intercept", "effect"))

    def analyse(y: Floats, is_present: Any, is_treated: Any) -> Floats:
        sizes = is_present.sum(axis=2)
        means = y.sum(axis=2) / np.maximum(sizes, 1)
        squares = (((y - means[..., None]) * is_present) ** 2).sum(axis=(1, 2))[:, None, None]
        df = np.maximum(sizes - 1, 0).sum(axis=1)[:, None, None]
        sigma = np.sqrt(squares / df) * np.exp(np.linspace(-4.5, 4.5, 9)[:, None] / np.sqrt(2 * df))
        grid: Floats = np.arange(
            0.1, 6, 0.2
        )  # the sd is a multiple of its sinh, so 0 needs no long tail
        tau = 0.1 * np.sqrt(squares / df) * np.sinh(grid)
        log_mass: Any = priors["sigma"].log_density(sigma) + priors["cluster_sd"].log_density(tau)
        log_mass += np.log(np.cosh(grid)) - (df - 1) * np.log(sigma) - squares / (2 * sigma**2)
        weight, score = np.zeros((2, 2, *log_mass.shape))  # of all clusters, and of the treated
        for size, mean, treated in zip(sizes.T, means.T, is_treated, strict=True):
            size, residual = size[:, None, None], (mean - mean_0 - mean_1 * treated)[:, None, None]
            precision = size / (sigma**2 + size * tau**2)
            log_mass += (np.log(np.where(size, precision, 1)) - precision * residual**2) / 2
            weight[: 1 + treated] += precision
            score[: 1 + treated] += precision * residual
        of_intercept = weight[0] + sd_0**-2
        of_effect = weight[1] + sd_1**-2 - weight[1] ** 2 / of_intercept
        shift = (score[1] - weight[1] * score[0] / of_intercept) / of_effect
        log_mass += (score[0] ** 2 / of_intercept + shift**2 * of_effect) / 2
        log_mass -= np.log(of_intercept * of_effect) / 2
        z = (mean_1 + shift) * np.sqrt(of_effect)
        above, below = (logsumexp(log_mass + log_ndtr(s * z), axis=(1, 2)) for s in (1, -1))
        return above - below

    return analyse


def _discrete_logits(problem: Problem) -> Callable[..., Floats]:
    """Return the analysis of a binary outcome or a count, on a grid of each arm's level and the sd.

    The grid suits trials in which an arm's level has a standard error of 0.1 to 0.5.
    """
    priors, is_binary = problem.model.priors, problem.settings.model.family == "logistic"
    truth = _stated(problem, problem.alternative)
    levels = truth["intercept"] + truth["effect"] / 2 + np.arange(-3.5, 3.5, 0.04)
    sds, z = np.arange(0.05, 3.5, 0.1), np.linspace(-6, 6, 161)
    eta = levels[:, None] + sds[:, None, None] * z
    cumulant = np.logaddexp(0, eta) if is_binary else np.exp(eta)
    effect = levels - levels[:, None]
    prior = np.exp(
        priors["intercept"].log_density(levels)[:, None] + priors["effect"].log_density(effect)
    )

    @cache
    def of_cluster(events: int, size: int) -> Floats:
        """Return a cluster's log likelihood by sd and level, with its intercept summed out."""
        return logsumexp(events * eta - size * cumulant - z**2 / 2, axis=2).ravel()

    def of_arm(events: Integers, sizes: Integers) -> Floats:
        totals = [
            sum(map(of_cluster, *each))
            for each in zip(events.tolist(), sizes.tolist(), strict=True)
        ]
        return softmax(totals, axis=1).reshape(-1, len(sds), len(levels))

    def analyse(y: Floats, is_present: Any, is_treated: Any) -> Floats:
        events, sizes = y.sum(axis=2).astype(int), is_present.sum(axis=2)
        control, treated = (
            of_arm(events[:, arm], sizes[:, arm]) for arm in (~is_treated, is_treated)
        )
        control *= np.exp(priors["cluster_sd"].log_density(sds))[:, None]
        control, treated = (each.reshape(-1, len(levels)) for each in (control, treated))
        above, below = (
            ((control @ (prior * np.heaviside(s * effect, 0.5))) * treated)
            .reshape(len(y), -1)
            .sum(1)
            for s in (1, -1)
        )
        return np.log(above + math.ulp(0)) - np.log(below + math.ulp(0))

    return analyse
