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
from postdesign.evidence import claim_oracles, linear_oracles, look_oracles, path_oracles
from postdesign.evidence.linear_oracles import Chance
from postdesign.models.base.truth import spread_truth
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Run
from postdesign.stages.simulate import simulate
from postdesign.study.scenarios import Scenario

Oracle = Callable[[int], tuple[float, float]]


def true_optimum(oracle: Oracle, smallest: int, guess: int, *, is_monotone: bool) -> int:
    def works(n: int) -> bool:
        lowest, highest = oracle(n)
        return lowest <= highest

    if not is_monotone:
        return next(filter(works, range(max(smallest, guess // 2), 10 * guess)))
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
    return spread_truth(problem.model, scenario, 20_000)


def noncentral_t(problem: Problem, guess: int) -> Oracle:
    """A flat prior, one bound and no covariates."""
    lower, upper = problem.model.h1.bounds

    def chance(n: int, scenario: Scenario, threshold: float) -> float:
        truth, (control, treated) = _truth(problem, scenario), problem.sizes.arms(n)
        effect, sizes = truth[problem.model.effect], [size for size in (control, treated) if size]
        distance = effect - lower if math.isinf(upper) else upper - effect
        shift = distance / truth["sigma"] / math.sqrt(sum(1 / size for size in sizes))
        df = sum(sizes) - len(sizes)
        critical = np.clip(stats.t.isf(expit(-threshold), df), -50, 50)
        return float(np.nan_to_num(stats.nct.sf(critical, df, shift), nan=critical < 0).mean())

    return _from_chances(problem, chance)


def normal_formula(problem: Problem, guess: int) -> Oracle:
    """Known σ and normal priors: the posterior mean is normal, and its sd is not random."""
    (lower, upper), sigma = problem.model.h1.bounds, problem.settings.model.sigma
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
            bounds = np.array(model.h1.bounds)
            probability = np.diff(posterior("treatment", treated, stats.beta.cdf, bounds))

        def chances(scenario: Scenario) -> Floats:
            truth = _truth(problem, scenario)
            return np.outer(
                stats.binom.pmf(np.arange(control + 1), control, truth.get("control", 0)),
                stats.binom.pmf(np.arange(treated + 1), treated, truth["treatment"]),
            )

        return _from_outcomes(problem, probability, chances)

    return oracle


def two_totals(problem: Problem, guess: int) -> Oracle:
    """Every pair of event counts in a regression with no covariates, and a bound of 1.

    Posteriors are by quadrature over the two arms' linear predictors. In `survival`, with one
    follow-up, a subject who has the event is taken to be at risk for half of it.
    """
    model, family = problem.model, problem.settings.model.family
    middle = float(_truth(problem, problem.nulls[0])["intercept"][0])
    nodes = np.linspace(-6.5, 6.5, 2_001)
    eta, widths = middle + 0.1 * np.sinh(nodes), np.cosh(nodes)
    effect = eta - eta[:, None]
    prior = stats.norm.pdf(eta, *model.priors["intercept"].arguments)[:, None] * np.outer(
        widths, widths
    )
    prior *= stats.norm.pdf(effect, *model.priors["effect"].arguments)
    in_h1 = prior * np.heaviside(effect if math.isinf(model.h1.upper) else -effect, 0.5)
    time = problem.settings.model.follow_up or 1

    def events_in(n: int, level: float) -> Any:
        if family == "counts":
            return stats.poisson(n * math.exp(level))
        chance = expit(level) if family == "logistic" else -math.expm1(-time * math.exp(level))
        return stats.binom(n, chance)

    def arm(n: int, levels: list[float]) -> tuple[Floats, list[Floats]]:
        """The likelihood by count and node, and the chance of each count at each level."""
        laws = [events_in(n, level) for level in levels]
        ends = np.array([law.ppf([1e-9, 1 - 1e-9]) for law in laws])
        events = np.arange(ends.min(), ends.max() + 1)[:, None]
        at_risk = time * (n - events / 2) if family == "survival" else n
        cumulant = np.logaddexp(0, eta) if family == "logistic" else np.exp(eta)
        likelihood = softmax(events * eta - at_risk * cumulant, axis=1)
        return likelihood, [law.pmf(events[:, 0]) for law in laws]

    @cache
    def oracle(n: int) -> tuple[float, float]:
        truths, sizes = [_truth(problem, s) for s in problem.driving], problem.sizes.arms(n)
        control, first = arm(sizes[0], [t["intercept"][0] for t in truths])
        treated, second = arm(sizes[1], [(t["intercept"] + t["effect"])[0] for t in truths])
        probability = (control @ in_h1 @ treated.T) / (control @ prior @ treated.T)
        chances = list(map(np.outer, first, second))
        return _from_outcomes(problem, probability, lambda s: chances[problem.driving.index(s)])

    return oracle


def _from_outcomes(
    problem: Problem, probability: Floats, chances: Callable[[Scenario], Floats]
) -> tuple[float, float]:
    logits = np.round(logit(np.clip(probability.ravel(), 1e-15, 1 - 1e-15)), 7)
    order = np.argsort(-logits)

    def passing(scenario: Scenario, rate: float | None) -> float:
        """The logit at which the outcomes from the top down first hold more than `rate`."""
        return logits[order][np.argmax(np.cumsum(chances(scenario).ravel()[order]) > rate)]

    lowest = _lowest_threshold(problem, lambda null: passing(null, problem.targets.alpha) + 2e-7)
    return lowest, passing(problem.alternative, problem.targets.power)


def each_size(problem: Problem, guess: int, replicates: int = 300_000) -> Oracle:
    """Quantiles of a long simulation at every size asked for: a tiny trial has no trend."""

    @cache
    def oracle(n: int) -> tuple[float, float]:
        def quantile(scenario: Scenario, rate: Any) -> float:
            logits = simulate(problem, Run("oracle", scenario, n), 0, replicates)["logit"]
            return float(np.nanquantile(logits, 1 - rate))

        lowest = _lowest_threshold(problem, lambda null: quantile(null, problem.targets.alpha))
        return lowest, quantile(problem.alternative, problem.targets.power)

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
    "Behrens–Fisher": lambda p, _: _from_chances(p, linear_oracles.behrens_fisher(p)),
    "integration over σ": lambda p, _: _from_chances(p, linear_oracles.one_sample(p)),
    "enumeration": enumeration,
    "two totals": two_totals,
    "brute force": brute_force,
    "brute force, each size": each_size,
    "integration over looks": look_oracles.integration,
    "brute force with looks": look_oracles.brute_force,
    "recursion over looks": path_oracles.two_binary_arms,
    "integration over claims": claim_oracles.integration,
    "enumeration of arms": claim_oracles.binary_arms,
    "brute force with arms": claim_oracles.arms_with_looks,
    "subject by subject": claim_oracles.mean_and_rate,
}
# The oracles under which power rises and falls with n.
LISTING = (
    "enumeration",
    "two totals",
    "recursion over looks",
    "enumeration of arms",
    "subject by subject",
)
