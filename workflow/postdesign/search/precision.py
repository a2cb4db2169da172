"""How narrow the bootstrap intervals must be, and how many more trials would make them so.

A study can state the widths that it wants, with `simulation.precision`. Otherwise the aim is an n
that is right to within 2% or one subject, whichever is larger. Throughout, m is the number of
trials for a scenario at one size, and `resamples` is a table with the design of each resample.
"""

import math

from postdesign.arrays import Table
from postdesign.search.intervals import intervals
from postdesign.trial.problem import Problem

# The bootstrap by which precision is judged, unless the study sets `simulation.precision`.
_RESAMPLES = 400
_LEVEL = 0.95
_LARGEST_GROWTH = 8  # the largest factor by which m is asked to grow in one step


def tolerance(n: float) -> int:
    """Return the number of subjects by which n may be off: 2% of n, and at least one."""
    return max(1, math.floor(0.02 * n))


def default_width(n: float) -> float:
    """Return how wide the interval for n may be, which makes the tolerance four standard errors."""
    return tolerance(n) + 0.3


def resamples_to_judge(problem: Problem) -> int:
    """Return the number of bootstrap resamples by which a search judges its precision.

    The study's `bootstrap.resamples` is used only if the study asks for a precision. Otherwise the
    number is fixed, so that this setting cannot move the design.
    """
    settings = problem.settings
    return settings.bootstrap.resamples if settings.simulation.precision else _RESAMPLES


def too_wide(problem: Problem, resamples: Table, n: int) -> dict[str, tuple[float, float]]:
    """Return the width and the wanted width of each interval that is too wide, by column name.

    With `simulation.precision`, the intervals for n and γ are held to the widths that it gives.
    Otherwise the 95% interval for the fractional n may be as wide as the tolerance for n plus 0.3
    of a subject, which makes the tolerance about four standard errors. With `shared_sizes` the
    interval may be twice as wide, which makes the tolerance two standard errors, because trials
    that serve only one design of a sweep would undo the saving from sharing.
    """
    asked, level = problem.settings.simulation.precision, problem.settings.bootstrap.level
    usual = default_width(n) * (2 if problem.settings.simulation.shared_sizes else 1)
    wanted = {"n": asked.n, "gamma": asked.gamma} if asked else {"fractional_n": usual}
    ends = intervals(resamples, level if asked else _LEVEL)
    return {
        name: (width, limit)
        for name, limit in wanted.items()
        if limit is not None and not (width := ends[name][1] - ends[name][0]) <= limit
    }


def worst_ratio(problem: Problem, resamples: Table, n: int) -> float:
    """Return the highest ratio of an interval's width to that wanted, or 0 if none is too wide.

    The wanted width for the whole n is taken to be at least half a subject.
    """
    widths = too_wide(problem, resamples, n).items()
    ratios = (width / max(wanted, 0.5 if name == "n" else 0) for name, (width, wanted) in widths)
    return max(ratios, default=0)


def growth(problem: Problem, resamples: Table, n: int) -> float | None:
    """Return the factor by which to raise m, or None if the intervals are narrow enough.

    A width falls as 1 / √m. So the factor is the square of the `worst_ratio`, with 20% to spare,
    and is kept between 1.5 and 8.
    """
    if not (ratio := worst_ratio(problem, resamples, n)):
        return None
    factor = 1.2 * ratio**2
    return max(factor, 1.5) if factor < _LARGEST_GROWTH else _LARGEST_GROWTH


def rounded(replicates: float, m: int, most: int) -> int:
    """Round a wanted number of trials up to a round number above the present m, at most `most`.

    The unit is 1,000 trials, or 100,000 once m is that large. Round numbers also keep the
    workflow's shards whole.
    """
    unit = 100_000 if m >= 100_000 else 1_000
    return min(most, math.ceil(max(replicates, m + 1) / unit) * unit)
