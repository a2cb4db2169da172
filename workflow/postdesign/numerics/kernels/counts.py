"""Random counts, drawn by looking up uniform numbers in a table of the distribution function.

A guide says where in the table to start for each short range of the uniform numbers, so that a draw
takes one or two comparisons (Chen and Asau 1974). Counts have a row for each category, and a column
for each trial.
"""

import math

import numpy as np

from postdesign.arrays import Floats, Integers
from postdesign.numerics.kernels.compiler import entry_point, helper

_GUIDE_SIZE = 2_048  # a power of two, so that multiplying by it is exact


@helper
def _fill_guide(cumulative: Floats, guide: Integers) -> None:
    """Scale the cumulative weights to end at 1, and note where each range starts among them."""
    for k in range(len(cumulative)):
        cumulative[k] /= cumulative[-1]
    entry = 0
    for part in range(_GUIDE_SIZE):
        while cumulative[entry] <= part / _GUIDE_SIZE:
            entry += 1
        guide[part] = entry


@helper
def _looked_up(uniform: float, cumulative: Floats, guide: Integers) -> int:
    """Return the first entry whose cumulative probability is above a number in [0, 1)."""
    entry: int = guide[int(uniform * _GUIDE_SIZE)]
    while cumulative[entry] <= uniform:
        entry += 1
    return entry


@entry_point("i8[:, ::1](f8[::1], f8[:, ::1])")
def poisson_counts(means: Floats, uniforms: Floats) -> Integers:
    """Return a Poisson count for each uniform number, with one mean under 700 for each row."""
    counts, guide = np.empty(uniforms.shape, np.int64), np.empty(_GUIDE_SIZE, np.int64)
    for row, mean in enumerate(means):
        cumulative = np.empty(int(mean + 10 * math.sqrt(mean)) + 20)  # leaves out under 10⁻²⁰
        chance = cumulative[0] = math.exp(-mean)
        for count in range(1, len(cumulative)):
            chance *= mean / count
            cumulative[count] = cumulative[count - 1] + chance
        _fill_guide(cumulative, guide)
        for trial, uniform in enumerate(uniforms[row]):
            counts[row, trial] = _looked_up(uniform, cumulative, guide)
    return counts


@entry_point("void(i8[:, ::1], f8[::1], i8[::1], f8[::1])")
def add_single_draws(counts: Integers, weights: Floats, draws: Integers, uniforms: Floats) -> None:
    """Add so many draws of a category to each trial's counts, using one uniform number for each."""
    cumulative, guide = np.cumsum(weights), np.empty(_GUIDE_SIZE, np.int64)
    _fill_guide(cumulative, guide)
    used = 0
    for trial, number in enumerate(draws):
        for uniform in uniforms[used : used + number]:
            counts[_looked_up(uniform, cumulative, guide), trial] += 1
        used += number
