"""True optima, found with no lines: by formula, by enumeration or by brute force.

An oracle gives, for a size n, the logits of the lowest γ that holds the type I error and of the
highest γ that gives the power. A design (n, γ) truly meets its targets if γ is between them.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import betaln, expit, log_ndtr, logit, ndtr, softmax

from postdesign.arrays import Floats
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import Run, simulate
from postdesign.study.distributions import spread
from postdesign.study.study import Scenario

Oracle = Callable[[int], tuple[float, float]]
Chance = Callable[[int, Scenario, float], float]  # of success at a size and the logit of γ


def true_optimum(oracle: Oracle, smallest: int, guess: int, *, is_monotone: bool) -> int:
    def works(n: int) -> bool:
        lowest, highest = oracle(n)
        return lowest <= highest

    if not is_monotone:
        return next(filter(works, range(smallest, 10 * guess)))
    short, enough = guess, guess
    while not works(enough):
        enough = math.ceil(1.1 * enough)
    while short >= smallest and works(short):
        short = math.floor(short / 1.1)
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if works(middle) else (middle, enough)
    return enough


def _lowest_threshold(problem: Problem, of_null: Callable[[Scenario], float]) -> float:
    if problem.targets.gamma is not None:
        return float(logit(problem.targets.gamma))
    return max(0.0, *map(of_null, problem.nulls))


def _from_chances(problem: Problem, chance: Chance) -> Oracle:
    def threshold(n: int, scenario: Scenario, rate: Any) -> float:
        return float(brentq(lambda at: chance(n, scenario, at) - rate, -30, 30, xtol=1e-9))

    @cache
    def oracle(n: int) -> tuple[float, float]:
        lowest = _lowest_threshold(problem, lambda null: threshold(n, null, problem.targets.alpha))
        return lowest, threshold(n, problem.alternative, problem.targets.power)

    return oracle


def _truth(problem: Problem, scenario: Scenario) -> dict[str, Floats]:
    distributions = problem.model.truth_of(scenario)
    is_fixed = all(each.is_constant for each in distributions.values())
    return problem.model.resolve(spread(distributions, 1 if is_fixed else 4_000))


def noncentral_t(problem: Problem, guess: int) -> Oracle:
    """A flat prior, one bound and no covariates."""
    lower, upper = problem.model.lower, problem.model.upper

    def chance(n: int, scenario: Scenario, threshold: float) -> float:
        truth, (control, treated) = _truth(problem, scenario), problem.sizes.arms(n)
        distance = truth["effect"] - lower if math.isinf(upper) else upper - truth["effect"]
        shift = distance / truth["sigma"] / math.sqrt(1 / control + 1 / treated)
        df = control + treated - 2
        critical = np.clip(stats.t.isf(expit(-threshold), df), -50, 50)
        return float(np.nan_to_num(stats.nct.sf(critical, df, shift), nan=critical < 0).mean())

    return _from_chances(problem, chance)


def normal_formula(problem: Problem, guess: int) -> Oracle:
    """Known σ and normal priors: the posterior mean is normal, and its sd is not random."""
    lower, upper, sigma = problem.model.lower, problem.model.upper, problem.settings.model.sigma
    assert sigma is not None

    def chance(n: int, scenario: Scenario, threshold: float) -> float:
        truth = _truth(problem, scenario)
        mean, sampling, posterior = 0.0, 0.0, 0.0
        for arm, size, sign in zip(
            ("control", "treatment"), problem.sizes.arms(n), (-1, 1), strict=True
        ):
            if size:
                prior_mean, prior_sd = problem.model.priors[arm].arguments
                variance = 1 / (1 / prior_sd**2 + size / sigma**2)
                mean += sign * variance * (prior_mean / prior_sd**2 + size * truth[arm] / sigma**2)
                sampling, posterior = sampling + variance**2 * size / sigma**2, posterior + variance
        sd = math.sqrt(posterior)
        inset = sd * _inset((upper - lower) / sd, threshold)
        ends = (np.array([[lower + inset], [upper - inset]]) - mean) / math.sqrt(sampling)
        return float(np.maximum(ndtr(ends[1]) - ndtr(ends[0]), 0).mean())

    return _from_chances(problem, chance)


def _inset(width: float, threshold: float) -> float:
    """How far inside H1 a standard normal's mean must be for the logit of P(H1) to be reached."""

    def excess(inset: float) -> float:
        return -np.logaddexp(log_ndtr(-inset), log_ndtr(inset - width)) - np.logaddexp(0, threshold)

    deepest = min(width / 2, 20)
    return deepest if excess(deepest) < 0 else float(brentq(excess, -20, deepest))


def enumeration(problem: Problem, guess: int) -> Oracle:
    """Every outcome of a small binomial trial. With two arms, H1 is that treatment is higher."""
    nodes, node_weights = np.polynomial.legendre.leggauss(600)
    rates, model = (nodes + 1) / 2, problem.model

    def posterior(arm: str, n: int, function: Callable[..., Floats], at: Floats) -> Floats:
        events = np.arange(n + 1)[:, None]
        weights, values = [], []
        for weight, part in model.priors[arm].parts:
            a, b = part.arguments[0] + events, part.arguments[1] + n - events
            weights.append(np.log(weight) + betaln(a, b) - betaln(*part.arguments))
            values.append(function(at, a, b))
        return (softmax(weights, axis=0) * values).sum(axis=0)

    @cache
    def oracle(n: int) -> tuple[float, float]:
        control, treated = problem.sizes.arms(n)
        if control:
            density = posterior("control", control, stats.beta.pdf, rates) * node_weights / 2
            probability = density @ posterior("treatment", treated, stats.beta.sf, rates).T
        else:
            bounds = np.array([model.lower, model.upper])
            probability = np.diff(posterior("treatment", treated, stats.beta.cdf, bounds))
        logits = np.round(logit(np.clip(probability.ravel(), 1e-15, 1 - 1e-15)), 7)
        order = np.argsort(-logits)

        def passing(scenario: Scenario, rate: float | None) -> float:
            """The logit at which the outcomes from the top down first hold more than `rate`."""
            truth = _truth(problem, scenario)
            chances = np.outer(
                stats.binom.pmf(np.arange(control + 1), control, truth.get("control", 0)),
                stats.binom.pmf(np.arange(treated + 1), treated, truth["treatment"]),
            )
            return logits[order][np.argmax(np.cumsum(chances.ravel()[order]) > rate)]

        lowest = _lowest_threshold(
            problem, lambda null: passing(null, problem.targets.alpha) + 2e-7
        )
        return lowest, passing(problem.alternative, problem.targets.power)

    return oracle


def brute_force(problem: Problem, guess: int, replicates: int = 1_000_000) -> Oracle:
    """Quantiles of a long simulation at three sizes close around `guess`, smoothed locally."""
    step = max(1, round(0.04 * guess))
    sizes = [guess - step, guess, guess + step]

    @cache
    def trend(index: int, rate: float) -> np.poly1d:
        runs = (Run("oracle", problem.driving[index], n) for n in sizes)
        logits = (simulate(problem, run, 0, replicates)["logit"] for run in runs)
        return np.poly1d(np.polyfit(sizes, [np.quantile(each, 1 - rate) for each in logits], 1))

    def oracle(n: int) -> tuple[float, float]:
        alpha = problem.targets.alpha
        lowest = _lowest_threshold(problem, lambda null: trend(problem.nulls.index(null), alpha)(n))
        return lowest, trend(len(problem.nulls), problem.targets.power)(n)

    return oracle


ORACLES: dict[str, Callable[[Problem, int], Oracle]] = {
    "noncentral t": noncentral_t,
    "normal formula": normal_formula,
    "enumeration": enumeration,
    "brute force": brute_force,
}
