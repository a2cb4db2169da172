"""A pilot simulation that estimates the variance of θ, for a family with no formula for it."""

import math

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table, concatenate
from postdesign.errors import SimulationError
from postdesign.families.base.family import Arms, Family, Truth
from postdesign.families.base.truth import repeated

_PILOT_REPLICATES = 10  # trials at each size


def pilot_variance(
    model: Family, truth: Truth, *, of_logarithm: bool = False, reaching: float = 0
) -> float:
    """Estimate n times the variance of the estimate of θ, at a truth with one replicate.

    The posterior's precision is about (the prior's precision) + n / v, where v is the variance that
    is wanted. The prior cancels in the difference between two sizes, so v = 3n / (precision at 4n −
    precision at n). While the precision does not even double from n to 4n, the prior dominates, and
    the pilot moves to larger sizes. It also does so until 4n is at least `reaching`.

    With `of_logarithm`, the variance is that of log θ. The result is 0 if the truth is outside H1
    and the posterior collapses to a point.
    """
    rng, spec = np.random.default_rng(model.study.settings.seed), model.spec

    def precision(n: int) -> float:
        fits = _pilot_fits(model, truth, rng, n)
        with np.errstate(all="ignore"):
            widths = (
                np.log(fits["upper"] / fits["lower"])
                if of_logarithm
                else fits["upper"] - fits["lower"]
            )
        if np.isnan(widths).all() and n > 4 * first:
            raise SimulationError(
                f"Every posterior of the pilot failed (n = {n}, replicates 0 to "
                f"{_PILOT_REPLICATES - 1} of scenario h1 or h0). {fits.get('failure', [''])[0]}\n"
                f"Replay one with: postdesign replay STUDY --scenario h1 --n {n} --replicate 0"
            )
        width = np.median(np.nan_to_num(widths, nan=np.inf))
        # A normal's 95% interval is 3.92 standard deviations wide.
        return (3.92 / width) ** 2 if width else math.inf

    n = first = _first_size(model)
    try:
        smaller = precision(n)
        while sum(_arms(model, 4 * n)) <= model.traits.most_subjects:
            larger = precision(4 * n)
            if larger == math.inf and not model.h1.lower < model.theta(truth)[0] < model.h1.upper:
                return 0.0  # a spike in the prior has taken the whole posterior
            is_large = 4 * n >= reaching or sum(_arms(model, 16 * n)) > model.traits.most_subjects
            if is_large and smaller > 0 and 2 * smaller < larger < math.inf:
                return 3 * n / (larger - smaller)
            n, smaller = 4 * n, larger
    except SimulationError:
        # A model written for a fixed n may fail at other sizes. Its prior then counts as data.
        if not (fixed := model.study.settings.targets.n) or not (at_fixed := precision(fixed)):
            raise
        return fixed / at_fixed
    fault = f"the posterior hardly narrows up to n = {n:,}. Does `simulate` use n?"
    raise model.study.error("model.file" if spec.file else "model", fault)


def is_like_a_ratio(model: Family, truth: Truth) -> bool:
    """Tell whether θ and its bounds are positive, and its posterior is less skewed in logs."""
    lower, upper = model.h1.bounds
    if not (lower > 0 or (lower == -math.inf and upper > 0)) or model.theta(truth)[0] <= 0:
        return False
    rng = np.random.default_rng(model.study.settings.seed)
    fits = _pilot_fits(model, truth, rng, model.study.settings.targets.n or _first_size(model))
    quantiles = np.array([fits["lower"], fits["estimate"], fits["upper"]])
    quantiles = quantiles[:, np.isfinite(quantiles).all(axis=0)]
    if not quantiles.size or (quantiles <= 0).any():
        return False

    def skewness(low: Floats, median: Floats, high: Floats) -> float:
        return float(np.median(np.abs(low + high - 2 * median) / (high - low + 1e-300)))

    return skewness(*np.log(quantiles)) < skewness(*quantiles)


def _pilot_fits(model: Family, truth: Truth, rng: Generator, n: int) -> Table:
    """Simulate a few trials of size n, and return their posteriors with θ's quantiles."""
    trials = model.trials(rng, repeated(truth, _PILOT_REPLICATES), _arms(model, n))
    return concatenate([model.analyse(batch, rng, quantiles=True) for batch in trials])


def _first_size(model: Family) -> int:
    """Return the n at which a pilot starts, which leaves a few subjects in the treated arm."""
    return max(30, math.ceil(4 / model.spec.allocation))


def _arms(model: Family, n: int) -> Arms:
    return n * (model.spec.arms - 1), round(n * model.spec.allocation)
