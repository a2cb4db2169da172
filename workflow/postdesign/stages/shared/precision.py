"""How narrow the intervals must be, and how many more replicates would make them so."""

import math

from postdesign.arrays import Table
from postdesign.method.bootstrap import intervals
from postdesign.stages.shared.problem import Problem

_RESAMPLES = 400
_LEVEL = 0.95
_LARGEST_GROWTH = 8


def tolerance(n: float) -> int:
    """The subjects by which n may be off: 2%, and at least one."""
    return max(1, math.floor(0.02 * n))


def resamples_to_judge(problem: Problem) -> int:
    """The bootstrap's settings move a design only if it asks for a precision."""
    settings = problem.settings
    return settings.bootstrap.resamples if settings.simulation.precision else _RESAMPLES


def too_wide(problem: Problem, resamples: Table, n: int) -> dict[str, tuple[float, float]]:
    """The intervals that are wider than wanted: the width of each, and the width wanted.

    Unless the study asks otherwise, n's must be as narrow as its tolerance. That puts the tolerance
    four standard errors away; or two, where trials of its own would undo the sharing of sizes.
    """
    asked, level = problem.settings.simulation.precision, problem.settings.bootstrap.level
    usual = (tolerance(n) + 0.3) * (2 if problem.settings.simulation.shared_sizes else 1)
    wanted = {"n": asked.n, "gamma": asked.gamma} if asked else {"fractional_n": usual}
    found = intervals(resamples, level if asked else _LEVEL)
    return {
        name: (width, limit)
        for name, limit in wanted.items()
        if limit is not None and not (width := found[name][1] - found[name][0]) <= limit
    }


def growth(problem: Problem, resamples: Table, n: int) -> float | None:
    """By what factor to raise the replicates, if at all. A width falls with the root of m."""
    excess = [
        width / max(wanted, 0.5 if name == "n" else 0)
        for name, (width, wanted) in too_wide(problem, resamples, n).items()
    ]
    if not excess:
        return None
    factor = 1.2 * max(excess) ** 2
    return max(factor, 1.5) if factor < _LARGEST_GROWTH else _LARGEST_GROWTH


def rounded(replicates: float, m: int, most: int) -> int:
    """Up to a round number above m, which also keeps shards whole."""
    unit = 100_000 if m >= 100_000 else 1_000
    return min(most, math.ceil(max(replicates, m + 1) / unit) * unit)
