"""The true optimum of a skewed metric, from trials in which every unit's outcome is drawn.

It uses neither the family's representative rows nor its posterior. The study must have a flat
prior, one bound on the lift, and an outcome that is 0 or else has one plain distribution.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator, default_rng
from scipy.special import log_ndtr

from postdesign.arrays import Floats
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem

_TRIALS, _AT_ONCE = 600_000, 20_000  # for a scenario at each size, and in one array
_SIZES = (0.92, 1, 1.08)  # as multiples of the first guess


def unit_by_unit(problem: Problem, guess: int) -> Callable[[int], tuple[float, float]]:
    """Return the logits of the lowest γ that holds α, and the highest that gives the power.

    The critical z of each is simulated at three sizes, and joined by a line in √n.
    """
    sizes, rng, (null,) = [round(k * guess) for k in _SIZES], default_rng(0), problem.nulls
    roots = np.sqrt([problem.sizes.effective(n) for n in sizes])

    def line(scenario: Scenario, rate: float) -> Floats:
        by_size = [np.quantile(_z_scores(problem, scenario, n, rng), 1 - rate) for n in sizes]
        return np.polyfit(roots, by_size, 1)

    lines = line(null, problem.targets.alpha or 0), line(problem.alternative, problem.targets.power)

    def oracle(n: int) -> tuple[float, float]:
        lowest, highest = (
            np.polyval(each, math.sqrt(problem.sizes.effective(n))) for each in lines
        )
        return log_ndtr(lowest) - log_ndtr(-lowest), log_ndtr(highest) - log_ndtr(-highest)

    return oracle


def _z_scores(problem: Problem, scenario: Scenario, n: int, rng: Generator) -> Floats:
    """Return the z of many trials in favour of H1, by the test of μ₁ = (1 + bound) μ₀."""
    lower, upper = problem.model.h1.bounds
    sign, ratio = (1, 1 + lower) if math.isinf(upper) else (-1, 1 + upper)
    factor, scores = 1 + scenario.own["lift"].arguments[0], []  # type: ignore[union-attr]
    for _ in range(_TRIALS // _AT_ONCE):
        (m0, v0), (m1, v1) = (means_of_units(problem, size, rng) for size in problem.sizes.arms(n))
        scores.append(sign * (factor * m1 - ratio * m0) / np.sqrt(factor**2 * v1 + ratio**2 * v0))
    return np.concatenate(scores)


def means_of_units(problem: Problem, n: int, rng: Generator) -> tuple[Floats, Floats]:
    """Return the means of many untreated arms of n units, and the estimated variance of each."""
    share, spend = problem.model.options.outcome.parts[-1]
    arm = np.repeat(np.arange(_AT_ONCE), rng.binomial(n, share, _AT_ONCE))
    y = spend.draw(rng, len(arm))
    mean, squares = (np.bincount(arm, each, _AT_ONCE) / n for each in (y, y**2))
    return mean, (squares - mean**2) / (n - 1)
