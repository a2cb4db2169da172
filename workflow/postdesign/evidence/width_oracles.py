"""Whether a size meets a study's `targets.width`, with no simulation.

Each oracle takes a problem, and returns a function that tells whether a size n meets its targets.
None uses the package's posteriors.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special, stats

from postdesign.arrays import Floats
from postdesign.trial.problem import Problem

Works = Callable[[int], bool]
_MIDPOINTS = (np.arange(2_000) + 0.5) / 2_000  # at which a design prior is integrated


def by_chi_square(problem: Problem) -> Works:
    """Judge the t interval of one mean or of a difference, under the linear model's flat prior.

    Its width is a multiple of the sample's standard deviation, whose square has a χ² distribution.
    σ may have a design prior. With `alpha`, the one-sided t-test must have its power too.
    """
    targets, truth = problem.settings.targets, problem.alternative
    width, sigma = targets.width or 0, (truth.shared | truth.own)["sigma"]
    sigmas = np.asarray(sigma.from_uniform(_MIDPOINTS))  # type: ignore[union-attr]
    effect = problem.layout.reference.typical_theta()

    def works(n: int) -> bool:
        arms = [size for size in problem.sizes.arms(n) if size]
        df, errors = sum(arms) - len(arms), sigmas * math.sqrt(sum(1 / size for size in arms))
        at_sigma = 2 * stats.t.ppf(0.975, df) * errors  # the width if the sample's sd were σ
        if not targets.power:
            return bool(at_sigma.mean() * special.poch(df / 2, 0.5) / math.sqrt(df / 2) <= width)
        chance = stats.chi2.cdf(df * (width / at_sigma) ** 2, df).mean()
        if chance >= targets.power and targets.alpha:
            chance = stats.nct.sf(stats.t.isf(targets.alpha, df), df, effect / errors).mean()
        return bool(chance >= targets.power)

    return works


def by_listing(problem: Problem) -> Works:
    """Judge the interval of one rate with a beta prior, by listing the numbers of events."""
    a, b = problem.model.priors["treatment"].arguments
    rate = problem.layout.reference.typical_theta()

    def works(n: int) -> bool:
        events = _likely_counts(n, rate)
        lower, upper = (special.betaincinv(a + events, b + n - events, p) for p in (0.025, 0.975))
        return _meets(problem, upper - lower, stats.binom.pmf(events, n, rate))

    return works


def by_gamma_ratio(problem: Problem) -> Works:
    """Judge the interval of the ratio of two Poisson rates, whose priors are all but flat.

    With flat priors on the log rates, the ratio's posterior is a scaled beta prime distribution.
    The arms must be equal, and all but certain to have events.
    """
    truth = problem.layout.reference.typical_truth(problem.alternative)
    rates = np.exp([truth["intercept"][0], truth["intercept"][0] + truth["effect"][0]])

    def works(n: int) -> bool:
        counts = [np.arange(*stats.poisson.interval(1 - 1e-7, n * rate)) for rate in rates]
        if not (counts[0].size and counts[0][0] and counts[1][0]):
            return False
        control, treated = np.meshgrid(*counts)
        lower, upper = (stats.betaprime.ppf(p, treated, control) for p in (0.025, 0.975))
        chances = stats.poisson.pmf(control, n * rates[0]) * stats.poisson.pmf(
            treated, n * rates[1]
        )
        return _meets(problem, (upper - lower).ravel(), chances.ravel())

    return works


def _likely_counts(n: int, rate: float) -> Floats:
    low, high = stats.binom.interval(1 - 1e-10, n, rate)
    return np.arange(low, high + 1)


def _meets(problem: Problem, widths: Floats, chances: Floats) -> bool:
    """Tell whether outcomes with these widths and these chances meet the target."""
    targets = problem.settings.targets
    assert targets.width is not None
    if targets.power:
        return bool(chances[widths <= targets.width].sum() >= targets.power)
    return bool(chances @ widths <= targets.width)


WIDTH_ORACLES = {
    "χ² law of the width": by_chi_square,
    "enumeration of widths": by_listing,
    "enumeration of rate ratios": by_gamma_ratio,
}
