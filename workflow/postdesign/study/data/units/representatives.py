"""Reducing many units to a few weighted ones, whose sums have nearly the same distribution.

The sum of n units that are drawn from a file needs only the number of times that each row is drawn.
Those numbers are multinomial, so they cost the same at any n, but a million rows are too many. A
hundred will do, if they are chosen and weighted in two steps:

1. Rows are picked by systematic sampling. A row is the likelier to be picked the more common it is,
   and the more it matters to a tail. So the largest values are all kept, and a long tail is covered
   evenly on a logarithmic scale.
2. The weights are calibrated, as in a survey (Deville and Särndal 1992). Each metric then has
   exactly the file's share of zeros and its moments up to the third. It has nearly the same means
   and covariances among the less extreme rows, which are all that a small arm sees.

Every representative is a real row. So a small arm has the zeros and the outliers that it would have
in the file, and the columns depend on each other as they do there.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement

import numpy as np

from postdesign.arrays import Floats, Integers

# The rows to pick for a column's tails, and for being common, in multiples of the first number that
# depend on how many columns its metric has. docs/validation.md gives the error that they leave.
_ROWS, _MULTIPLES = 40, {1: 1, 2: 3, 3: 4}
_CENTRAL_WIDTHS = (0.25, 1, 4)  # in standard deviations, of the central parts that are calibrated
_SLACK = 3e-4  # in those parts' moments, which are so alike that exactness would strain the weights
# More rows are picked if calibration multiplies a weight by more than this, or less than that.
_MOST_RAISED, _MOST_LOWERED = 8, 0.002
_NEWTON_STEPS = 30
_TOLERANCE = 1e-10  # of a calibrated total, relative to the sum of its terms' sizes


def representatives(metrics: Sequence[Floats], weights: Floats) -> tuple[Integers, Floats]:
    """Return the indices of the representative rows in order, and the weights that they then have.

    Each metric is an array of shape (columns, rows) whose last column is its outcome. The rows
    should be distinct, and `weights` are their probabilities. Nothing here is random.
    """
    standardised = [_standardised(columns, weights) for columns in metrics]
    coordinates = [coordinate for of_metric in standardised for coordinate in of_metric]
    for_tails = [_MULTIPLES[len(of_metric)] for of_metric in standardised for _ in of_metric]
    importances = [_importance(coordinate, weights) for coordinate in coordinates]
    rows = _ROWS
    while coordinates and rows * (max(for_tails) + sum(for_tails)) < len(weights):
        chances = _in_proportion(weights, rows * max(for_tails))
        for importance, multiple in zip(importances, for_tails, strict=True):
            chances = np.minimum(chances + _in_proportion(importance, rows * multiple), 1)
        picked = _picked(np.arcsinh(coordinates), chances)
        # The rows that were sure to be picked stand only for themselves, and keep their weights.
        is_sampled, to_match = chances[picked] < 1, np.where(chances < 1, weights, 0)
        picked_weights, sampled = weights[picked] / chances[picked], picked[is_sampled]
        moments = _moments(metrics, standardised, rows=len(picked))
        by_moment = ((each[sampled], each @ to_match, slack) for each, slack in moments)
        terms, totals, slacks = map(np.array, zip(*by_moment, strict=True))
        calibrated = _calibrated(picked_weights[is_sampled], terms, totals, slacks)
        if calibrated is not None:
            picked_weights[is_sampled] = calibrated
            return picked, picked_weights
        rows += rows // 4
    return np.arange(len(weights)), weights


def _standardised(columns: Floats, weights: Floats) -> list[Floats]:
    """Return each column less its regression on the earlier ones, with a variance of 1.

    The outcome's is then close to the residual that the analysis works on. A column that adds
    nothing to the earlier ones is left out.
    """
    coordinates: list[Floats] = []
    for column in columns:
        residual = column - column @ weights
        for earlier in coordinates:
            residual -= (residual * earlier) @ weights * earlier
        if (variance := residual**2 @ weights) > 1e-24 * (column**2 @ weights):
            coordinates.append(residual / np.sqrt(variance))
    return coordinates


def _picked(points: Floats, chances: Floats) -> Integers:
    """Pick rows systematically, so that each has about its chance and no region is left out.

    `points` has shape (coordinates, rows). The rows are put in order by halving them again and
    again, each time across the coordinate in which they are most spread, until a part is due one
    pick.
    """
    waiting, order = [np.flatnonzero(chances < 1)], []
    while waiting:
        rows = waiting.pop()
        own, own_chances = points[:, rows], chances[rows]
        if (total := own_chances.sum()) > 0:
            spreads = own**2 @ own_chances - (own @ own_chances) ** 2 / total
            rows = rows[np.argsort(own[np.argmax(spreads)], kind="stable")]
        if total < 1.5:
            order.append(rows)
        else:
            half = max(1, int(np.searchsorted(np.cumsum(chances[rows]), total / 2)))
            waiting += [rows[half:], rows[:half]]
    rows = np.concatenate(order)
    is_picked = np.diff(np.floor(np.cumsum(chances[rows]) + 0.5), prepend=0) > 0
    return np.sort(np.append(np.flatnonzero(chances == 1), rows[is_picked]))


def _importance(coordinate: Floats, weights: Floats) -> Floats:
    """Return how much each row matters to a coordinate's tails, as the sum of two equal parts.

    A trial seldom sees a unit that is rarer than one in n. So whatever n is, one part is a row's
    share of the variance among the rows that are no more extreme, with the central half as one
    group. The other is its share of the weight among the rows that are at least as extreme. That
    reaches the very end of a tail, which calibration could otherwise match only by bending the
    rest.
    """
    order = np.argsort(np.abs(coordinate), kind="stable")
    terms = weights * coordinate**2
    truncated = np.cumsum(terms[order])
    central = truncated[np.searchsorted(np.cumsum(weights[order]), 0.5)]
    of_variance = terms[order] / np.maximum(truncated, max(central, 1e-12))
    of_tail = weights[order] / np.cumsum(weights[order][::-1])[::-1]
    importance = np.empty_like(terms)
    importance[order] = of_variance / of_variance.sum() + of_tail / of_tail.sum()
    return importance


def _in_proportion(sizes: Floats, count: int) -> Floats:
    """Return chances that are in proportion to the sizes, at most 1, and add up to `count`."""
    is_certain = np.zeros(len(sizes), bool)
    while (rest := sizes[~is_certain].sum()) > 0:
        chances = np.where(is_certain, 1, sizes * ((count - is_certain.sum()) / rest))
        if chances.max() <= 1:
            return chances
        is_certain = chances >= 1
    return is_certain.astype(float)


def _moments(
    metrics: Sequence[Floats], standardised: list[list[Floats]], rows: int
) -> Iterator[tuple[Floats, float]]:
    """Yield each function of a row whose mean is to be kept, with the slack that it may have.

    The correlations between metrics are among them, unless there are too many for so few `rows`.
    """
    yield np.ones(metrics[0].shape[1]), 0
    for columns, coordinates in zip(metrics, standardised, strict=True):
        if not coordinates:
            continue
        yield (columns[-1] == 0).astype(float), 0
        yield from ((each, 0) for each in _powers(coordinates, 3))
        squared_distance = sum(np.square(each) for each in coordinates)
        for width in _CENTRAL_WIDTHS:
            window = np.square(1 / (1 + squared_distance / width**2))
            yield from ((window * each, _SLACK) for each in (1, *_powers(coordinates, 2)))
    pairs = [(a, b) for one, other in combinations(standardised, 2) for a in one for b in other]
    if 3 * len(pairs) <= rows:
        yield from ((a * b, 0) for a, b in pairs)


def _powers(coordinates: list[Floats], highest: int) -> Iterator[Floats]:
    """Yield every product of the coordinates, from each alone up to this degree."""
    for degree in range(1, highest + 1):
        for factors in combinations_with_replacement(coordinates, degree):
            yield np.prod(factors, axis=0)


def _calibrated(weights: Floats, terms: Floats, totals: Floats, slacks: Floats) -> Floats | None:
    """Return weights near these, with which each row of `terms` has its total; or else None.

    Each step of Newton's method makes the least relative changes that would reach the totals. They
    are made on the log scale, so that no weight becomes negative. To miss a total by its share
    `slacks` costs as much as to change one weight by a factor of e.
    """
    sizes = np.abs(terms) @ weights + np.abs(totals) + 1e-300
    terms, totals, changes = terms * weights / sizes[:, None], totals / sizes, np.ones(len(weights))
    misses = np.diag(slacks)[:, slacks > 0]
    for _ in range(_NEWTON_STEPS):
        if np.abs(gaps := totals - terms @ changes).max() < _TOLERANCE:
            is_mild = _MOST_LOWERED < changes.min() <= changes.max() < _MOST_RAISED
            return weights * changes if is_mild else None
        step = np.linalg.lstsq(np.hstack([terms * changes, misses]), gaps, rcond=1e-12)[0]
        step /= max(1, np.abs(step[: len(weights)]).max())
        changes *= np.exp(step[: len(weights)])
        totals -= misses @ step[len(weights) :]
    return None


def quantile(values: Floats, weights: Floats, level: float) -> float:
    """Return the smallest of the values at or below which the share `level` of the weight lies."""
    order = np.argsort(values, kind="stable")
    cumulative = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(cumulative, level * cumulative[-1] * (1 - 1e-12))]])
