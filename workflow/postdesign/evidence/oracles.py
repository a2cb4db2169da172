"""True optimal designs, found without the search: by formula, by enumeration or by brute force.

An oracle is a function of the size n. It returns two logits: of the lowest threshold γ that holds
the type I error, and of the highest γ that gives the power. A design (n, γ) truly meets its targets
if the logit of γ lies between them, and the true optimum is the smallest n at which some γ does. If
the study fixes γ, the first logit is that of the fixed γ.

Each function in `ORACLES` builds the oracle of a problem. It also takes `guess`, a size near the
optimum, which only oracles that simulate near that size use. Each suits only the studies that its
docstring names, and does not check that it was given one.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import betaln, expit, log_ndtr, logit, ndtr, softmax

from postdesign.arrays import Floats
from postdesign.evidence import (
    adaptive_oracles,
    claim_oracles,
    cluster_oracles,
    discovery_oracles,
    enrolment_oracles,
    linear_oracles,
    look_oracles,
    loss_oracles,
    metric_oracles,
    path_oracles,
    visit_oracles,
)
from postdesign.evidence.linear_oracles import Chance
from postdesign.families.base.truth import spread_truth
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.simulate import simulate

Oracle = Callable[[int], tuple[float, float]]


def true_optimum(oracle: Oracle, smallest: int, guess: int, *, is_monotone: bool) -> int:
    """Return the smallest n at which the oracle leaves some γ that meets both targets.

    If the power rises steadily with n, the search brackets the answer from `guess` and bisects.
    Otherwise it tries every size from half of `guess` upward. `smallest` is the least size allowed.
    """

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
    """Return the logit of the lowest γ allowed, given the lowest that each null allows.

    It is that of the worst null, but at least that of 0.5. A fixed γ ignores the nulls.
    """
    if problem.targets.gamma is not None:
        return float(logit(problem.targets.gamma))
    return max(0.0, *map(of_null, problem.nulls))


def _from_chances(problem: Problem, chance: Chance) -> Oracle:
    """Return the oracle that solves a continuous chance of success for α and for the power."""

    def threshold(n: int, scenario: Scenario, rate: Any) -> float:
        return float(brentq(lambda at: chance(n, scenario, at) - rate, -30, 30, xtol=1e-9))

    @cache
    def oracle(n: int) -> tuple[float, float]:
        lowest = _lowest_threshold(problem, lambda null: threshold(n, null, problem.targets.alpha))
        return lowest, threshold(n, problem.alternative, problem.targets.power)

    return oracle


def _truth(problem: Problem, scenario: Scenario) -> dict[str, Floats]:
    """Return each parameter's true values in a scenario, spread evenly over any design prior."""
    return spread_truth(problem.model, scenario, 20_000)


def noncentral_t(problem: Problem, guess: int) -> Oracle:
    """Return the oracle of a linear model with a flat prior, one bound and no covariates.

    The decision is then a t-test, whose power comes from the noncentral t distribution.
    """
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
    """Return the oracle of normal means with a known σ and normal priors.

    The posterior's sd is then not random, and its mean is normally distributed. A trial succeeds if
    that mean lies far enough inside H1, which has a chance in closed form.
    """
    (lower, upper), sigma = problem.model.h1.bounds, problem.model.options.sigma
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
    """Return how far inside H1 the posterior mean must be for P(H1) to reach the logit `threshold`.

    The result and `width`, the distance between the bounds of H1, are in posterior sds. If no mean
    is far enough inside, the result is half the width, which leaves no room for a success.
    """

    def excess(inset: float) -> float:
        return -np.logaddexp(log_ndtr(-inset), log_ndtr(inset - width)) - np.logaddexp(0, threshold)

    deepest = min(width / 2, 20)
    return deepest if excess(deepest) < 0 else float(brentq(excess, -20, deepest))


def enumeration(problem: Problem, guess: int) -> Oracle:
    """Return the oracle of a small binomial trial, by listing every outcome.

    Each arm's prior is a beta distribution or a mixture of them. With two arms, H1 must be that the
    treated rate is higher, and its probability is found by Gauss-Legendre quadrature.
    """
    nodes, node_weights = np.polynomial.legendre.leggauss(600)
    rates, model = (nodes + 1) / 2, problem.model

    def posterior(arm: str, n: int, function: Callable[..., Floats], at: Floats) -> Floats:
        """Return the posterior's density or tail, by number of events and by rate in `at`."""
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
        return _from_outcomes(problem, probability, partial(_chances_of_counts, problem, n))

    return oracle


def enumeration_of_losses(problem: Problem, guess: int) -> Oracle:
    """Return the oracle of two small binomial arms that are chosen by their expected loss."""

    @cache
    def oracle(n: int) -> tuple[float, float]:
        scores = loss_oracles.of_two_rates(problem, n)
        return _from_outcomes(problem, expit(scores), partial(_chances_of_counts, problem, n))

    return oracle


def _chances_of_counts(problem: Problem, n: int, scenario: Scenario) -> Floats:
    """Return the chance of each pair of event counts in two binomial arms, control by treated."""
    truth, (control, treated) = _truth(problem, scenario), problem.sizes.arms(n)
    return np.outer(
        stats.binom.pmf(np.arange(control + 1), control, truth.get("control", 0)),
        stats.binom.pmf(np.arange(treated + 1), treated, truth["treatment"]),
    )


def two_totals(problem: Problem, guess: int) -> Oracle:
    """Return the oracle of a regression with no covariates, by listing every pair of event counts.

    The family is `logistic`, `counts` or `survival`, the priors are normal, and H1 has one bound,
    at a ratio of 1. Posteriors are found by quadrature over the two arms' linear predictors. In
    `survival`, all have the same follow-up, and a subject who has the event is taken to be at risk
    for half of it.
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
    time = getattr(problem.model.options, "follow_up", None) or 1

    def events_in(n: int, level: float) -> Any:
        """Return the distribution of the events among n subjects with this linear predictor."""
        if family == "counts":
            return stats.poisson(n * math.exp(level))
        chance = expit(level) if family == "logistic" else -math.expm1(-time * math.exp(level))
        return stats.binom(n, chance)

    def arm(n: int, levels: list[float]) -> tuple[Floats, list[Floats]]:
        """Return the likelihood by count and node, and the counts' chances at each true level."""
        laws = [events_in(n, level) for level in levels]
        ends = np.array([law.ppf([1e-9, 1 - 1e-9]) for law in laws])
        events = np.arange(ends.min(), ends.max() + 1)[:, None]
        at_risk = time * (n - events / 2) if family == "survival" else n
        cumulant = np.logaddexp(0, eta) if family == "logistic" else np.exp(eta)
        likelihood = softmax(events * eta - at_risk * cumulant, axis=1)
        return likelihood, [law.pmf(events[:, 0]) for law in laws]

    @cache
    def oracle(n: int) -> tuple[float, float]:
        truths, sizes = [_truth(problem, s) for s in problem.nulls_and_h1], problem.sizes.arms(n)
        control, first = arm(sizes[0], [t["intercept"][0] for t in truths])
        treated, second = arm(sizes[1], [(t["intercept"] + t["effect"])[0] for t in truths])
        probability = (control @ in_h1 @ treated.T) / (control @ prior @ treated.T)
        chances = list(map(np.outer, first, second))
        return _from_outcomes(
            problem, probability, lambda s: chances[problem.nulls_and_h1.index(s)]
        )

    return oracle


def _from_outcomes(
    problem: Problem, probability: Floats, chances: Callable[[Scenario], Floats]
) -> tuple[float, float]:
    """Return an oracle's two logits at one size, from a list of all the outcomes there.

    `probability` has each outcome's P(H1 | data), and `chances` gives the outcomes' probabilities
    in a scenario, in the same shape. Logits are rounded to seven decimals, so that equal outcomes
    tie.
    """
    logits = np.round(logit(np.clip(probability.ravel(), 1e-15, 1 - 1e-15)), 7)
    order = np.argsort(-logits)

    def passing(scenario: Scenario, rate: float | None) -> float:
        """Return the highest logit of γ at which the chance of success exceeds `rate`."""
        return logits[order][np.argmax(np.cumsum(chances(scenario).ravel()[order]) > rate)]

    lowest = _lowest_threshold(problem, lambda null: passing(null, problem.targets.alpha) + 2e-7)
    return lowest, passing(problem.alternative, problem.targets.power)


def each_size(problem: Problem, guess: int, replicates: int = 300_000) -> Oracle:
    """Return an oracle that takes quantiles of a long simulation at every size asked for.

    It is for tiny trials, whose quantiles follow no trend from one size to the next.
    """

    @cache
    def oracle(n: int) -> tuple[float, float]:
        def quantile(scenario: Scenario, rate: Any) -> float:
            logits = (
                simulate(problem, Run("oracle", scenario, n), 0, replicates)
                .claims[0]
                .final["logit"]
            )
            return float(np.nanquantile(logits, 1 - rate))

        lowest = _lowest_threshold(problem, lambda null: quantile(null, problem.targets.alpha))
        return lowest, quantile(problem.alternative, problem.targets.power)

    return oracle


def brute_force(problem: Problem, guess: int, replicates: int = 1_000_000) -> Oracle:
    """Return an oracle from long simulations at `guess` and at sizes 4% to either side.

    A line in n is fitted through each scenario's quantiles at the three sizes, so the oracle holds
    only near `guess`. It shares the family's simulator and posterior with the design.
    """

    def logits(n: int, scenario: Scenario) -> Floats:
        trials = simulate(problem, Run("oracle", scenario, n), 0, replicates)
        return trials.claims[0].final["logit"]

    return _from_logits(problem, guess, logits)


def _from_logits(
    problem: Problem, guess: int, logits_at: Callable[[int, Scenario], Floats]
) -> Oracle:
    """Return the oracle that joins quantiles of simulated logits, at three sizes around `guess`."""
    step = max(1, round(0.04 * guess))
    sizes = [guess - step, guess, guess + step]

    @cache
    def trend(index: int, rate: float) -> np.poly1d:
        logits = (logits_at(n, problem.nulls_and_h1[index]) for n in sizes)
        return np.poly1d(np.polyfit(sizes, [np.quantile(each, 1 - rate) for each in logits], 1))

    def oracle(n: int) -> tuple[float, float]:
        alpha = problem.targets.alpha
        lowest = _lowest_threshold(problem, lambda null: trend(problem.nulls.index(null), alpha)(n))
        return lowest, trend(len(problem.nulls), problem.targets.power)(n)

    return oracle


# The functions that build oracles, by the names that cases.yaml gives them.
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
    "recursion with follow-up": enrolment_oracles.recursion,
    "trial loop": enrolment_oracles.trial_loop,
    "adaptive trial loop": adaptive_oracles.trial_loop,
    "integration over claims": claim_oracles.integration,
    "enumeration of arms": claim_oracles.binary_arms,
    "brute force with arms": claim_oracles.arms_with_looks,
    "normal errors by arm": claim_oracles.endpoints_in_arms,
    "subject by subject": claim_oracles.mean_and_rate,
    "t-test of clusters": lambda p, _: _from_chances(p, cluster_oracles.t_test(p)),
    "Hussey and Hughes": lambda p, _: _from_chances(p, cluster_oracles.known_wedge(p)),
    "subjects with visits": lambda p, n: _from_logits(p, n, visit_oracles.by_subject(p)),
    "subjects in clusters": lambda p, n: _from_logits(p, n, cluster_oracles.by_subject(p)),
    "unit by unit": metric_oracles.unit_by_unit,
    "losses of normal arms": lambda p, n: _from_logits(p, n, loss_oracles.normal_arms(p)),
    "losses unit by unit": lambda p, n: _from_logits(p, n, loss_oracles.units(p)),
    "generating function": lambda p, _: _from_chances(p, discovery_oracles.closed_form(p)),
    "enumeration of losses": enumeration_of_losses,
}
# The oracles of discrete data, where the power rises and falls with n, so every size must be tried.
LISTING = (
    "enumeration",
    "two totals",
    "recursion over looks",
    "recursion with follow-up",
    "enumeration of arms",
    "enumeration of losses",
    "subject by subject",
)
