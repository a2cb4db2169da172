"""The power and the type I error over n and γ, as the report and its figures show them.

A `grid` has the columns `n`, `gamma`, `power` and `type1`, and a row for each pair of n and γ.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from postdesign.arrays import Table
from postdesign.records import Summary


def through_check(summary: Summary, grid: Table) -> Table:
    """Return the contours, moved on the normal scale to pass through the check's figures.

    The contours and the check rest on different trials. Left apart, they could put the chosen
    design on different sides of a target. Where the search simulated discrete data size by size,
    each size stands alone, so only the chosen size moves. Exact contours do not move.
    """
    if summary.basis == "exact":
        return grid
    at_size = grid["n"] == summary.n
    at_design = at_size & (grid["gamma"] == summary.gamma)
    is_moved = at_size | (summary.basis != "simulated" or bool(summary.targets.n))
    check, moved = summary.confirmation, dict(grid)
    half_a_trial = 0.5 / check.replicates  # keeps a rate of 0 or 1 finite on the normal scale
    for name, checked in (("power", check.power), ("type1", check.type1)):
        ends = np.clip([grid[name][at_design][0], checked], half_a_trial, 1 - half_a_trial)
        (shift,) = np.diff(ndtri(ends))
        shifted = ndtr(ndtri(grid[name]) + shift)
        moved[name] = np.select([at_design, is_moved], [checked, shifted], grid[name])
    return moved


def power_wanted_under_h1(summary: Summary) -> float | None:
    """Return the power's target, unless that is a target for the detectable effect."""
    return None if summary.detection else summary.targets.power


def holds_anywhere(summary: Summary, grid: Table) -> bool:
    """Tell whether the study has targets, and some design of its contours meets them all."""
    wanted, alpha = power_wanted_under_h1(summary), summary.targets.most_error
    meets = (grid["power"] >= (wanted or 0)) & (grid["type1"] <= (alpha or 1))
    return bool((wanted or alpha) and meets.any())
