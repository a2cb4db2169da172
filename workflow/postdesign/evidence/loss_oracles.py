"""The expected losses of simulated or listed trials, by code that shares nothing with a design's.

A trial's score is log(limit / expected loss), so it succeeds if that is at least 0. Every study
here has H1: higher is better.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import default_rng
from scipy import stats
from scipy.special import ndtr

from postdesign.arrays import Floats
from postdesign.evidence.metric_oracles import means_of_units
from postdesign.families.base.truth import spread_truth
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem

_TRIALS = 600_000
Scores = Callable[[int, Scenario], Floats]  # of many trials of a size, in a scenario


def _scores(problem: Problem, losses: Floats) -> Floats:
    return np.log((problem.settings.targets.expected_loss or 0) / losses.clip(min=1e-300))


def normal_arms(problem: Problem) -> Scores:
    """Return the scores of equal arms of `means` with vague priors, and any looks.

    A trial succeeds if any treated arm is chosen at any analysis, so all must be true claims.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    weights, sigma = weights / weights.sum(), problem.model.options.sigma

    def expected_highest(means: Floats) -> Floats:
        """Return the mean of the highest of independent normals, each with an sd of 1."""
        total = np.zeros(means.shape[1])
        for arm, own in enumerate(means):
            for node, weight in zip(nodes, weights, strict=True):
                others_below = ndtr(own + node - np.delete(means, arm, axis=0)).prod(axis=0)
                total += weight * (own + node) * others_below
        return total

    def scores(n: int, scenario: Scenario) -> Floats:
        rng, least = default_rng(n), np.full(_TRIALS, np.inf)
        truths = [spread_truth(c.model, scenario.of(c.index), _TRIALS) for c in problem.claims]
        effects = [np.broadcast_to(t["treatment"] - t["control"], _TRIALS) for t in truths]
        true_means, totals, so_far = np.array([np.zeros(_TRIALS), *effects]) / sigma, 0.0, 0
        for size in (each.arms[0] for each in problem.schedule.at(n)):
            totals += rng.normal((size - so_far) * true_means, np.sqrt(size - so_far))
            means, so_far = totals / np.sqrt(size), size
            losses = expected_highest(means) - means[1:].max(axis=0)
            least = np.minimum(least, losses * sigma / np.sqrt(size))
        return _scores(problem, least)

    return scores


def units(problem: Problem) -> Scores:
    """Return the scores of a lift in `metric` with a flat prior, drawing every unit's outcome."""

    def batch(n: int, factor: float, seed: int) -> Floats:
        rng = default_rng([n, seed])
        (m0, v0), (m1, v1) = (means_of_units(problem, size, rng) for size in problem.sizes.arms(n))
        gain, sd = factor * m1 - m0, np.sqrt(factor**2 * v1 + v0)
        return (sd * stats.norm.pdf(gain / sd) - gain * stats.norm.sf(gain / sd)) / m0

    def scores(n: int, scenario: Scenario) -> Floats:
        factor = 1 + scenario.own["lift"].arguments[0]  # type: ignore[union-attr]
        return _scores(problem, np.concatenate([batch(n, factor, seed) for seed in range(30)]))

    return scores


def of_two_rates(problem: Problem, n: int) -> Floats:
    """Return the score of each pair of event counts, control by treated, under beta priors."""
    nodes, weights = np.polynomial.legendre.leggauss(600)
    rates = (nodes + 1) / 2

    def below(arm: str, size: int) -> Floats:
        (a, b), events = problem.model.priors[arm].arguments, np.arange(size + 1)[:, None]
        return stats.beta.cdf(rates, a + events, b + size - events)

    control, treated = map(below, ("control", "treatment"), problem.sizes.arms(n))
    return _scores(problem, ((1 - control) * weights / 2) @ treated.T)
