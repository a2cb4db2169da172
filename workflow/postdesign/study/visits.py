"""True values for an outcome that is measured at several visits: lists, and correlations.

A bad value raises a ValueError whose message is worded to follow the name of the key.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats
from postdesign.study.distributions import Distribution
from postdesign.study.values import parse_distribution, parse_number, rejoined

_AR1 = re.compile(r"\s*ar_?1\s*\((.*)\)\s*", re.IGNORECASE | re.DOTALL)
_LEAST_EIGENVALUE = 1e-8  # of a correlation matrix; below it, one visit follows from the others


@dataclass(frozen=True)
class ByVisit:
    """A value for each visit: a number, or a design prior that is independent of the others."""

    ingredients: tuple[Distribution, ...]

    def draw(self, rng: Generator, count: int) -> Floats:
        """Draw the values of `count` replicates, with shape (replicate, visit)."""
        return self.as_array([each.draw(rng, count) for each in self.ingredients])

    def as_array(self, by_visit: list[Floats]) -> Floats:
        """Return values of shape (replicate, visit), from values of the `ingredients`."""
        return np.column_stack(by_visit)

    def __str__(self) -> str:
        """Write the value as a study would."""
        return f"[{', '.join(map(str, self.ingredients))}]"


@dataclass(frozen=True)
class Autoregressive:
    """A correlation of `neighbours` to the power k between two visits that are k apart."""

    neighbours: Distribution

    @property
    def ingredients(self) -> tuple[Distribution, ...]:
        """The one number or design prior that the correlations follow from."""
        return (self.neighbours,)

    def draw(self, rng: Generator, count: int) -> Floats:
        """Draw the correlation of neighbouring visits, with shape (replicate, 1)."""
        return self.as_array([self.neighbours.draw(rng, count)])

    def as_array(self, values: list[Floats]) -> Floats:
        """Return the correlation of neighbouring visits, with shape (replicate, 1)."""
        return values[0][:, None]

    def __str__(self) -> str:
        """Write the value as a study would."""
        return f"ar1({self.neighbours})"


@dataclass(frozen=True)
class CorrelationMatrix:
    """The correlation of each pair of visits, as `rows` of fixed numbers."""

    rows: tuple[tuple[float, ...], ...]

    @property
    def ingredients(self) -> tuple[Distribution, ...]:
        """The lowest correlation, which stands for them all, since none has a design prior."""
        return (Distribution.constant(min(map(min, self.rows))),)

    def draw(self, rng: Generator, count: int) -> Floats:
        """Return the matrix for each of `count` replicates."""
        return self.as_array([np.empty(count)])

    def as_array(self, values: list[Floats]) -> Floats:
        """Return the matrix once for each replicate of `values`, along a first axis."""
        return np.broadcast_to(self.rows, (len(values[0]), len(self.rows), len(self.rows)))

    def __str__(self) -> str:
        """Write the value as a study would."""
        return "[[" + "], [".join(", ".join(f"{x:.8g}" for x in row) for row in self.rows) + "]]"


OverVisits = ByVisit | Autoregressive | CorrelationMatrix


def as_matrices(drawn: Floats, visits: int) -> Floats:
    """Return each replicate's correlation matrix, from draws of a correlation in any form."""
    if drawn.ndim == 3:  # from a `CorrelationMatrix`
        return drawn
    apart = np.abs(np.arange(visits) - np.arange(visits)[:, None])
    correlation = np.clip(drawn.reshape(-1, 1, 1), -1 + _LEAST_EIGENVALUE, 1 - _LEAST_EIGENVALUE)
    if drawn.ndim == 2:  # from an `Autoregressive`
        return correlation**apart
    return np.where(apart, correlation, 1.0)


def parse_over_visits(value: object) -> OverVisits | None:
    """Return a matrix, an `ar1(…)` or a list that has a design prior, or None for any other value.

    A list of plain numbers may also be the probabilities of levels, so only its family can tell.
    """
    if isinstance(value, OverVisits):
        return value
    if isinstance(value, str) and (written := _AR1.fullmatch(value)):
        return Autoregressive(parse_distribution(written[1]))
    if not isinstance(value, list) or len(value) < 2:
        return None
    if all(isinstance(row, list) for row in value):
        return _matrix([tuple(map(parse_number, row)) for row in value])
    values = tuple(map(parse_distribution, rejoined(value)))
    return None if all(each.is_constant for each in values) else ByVisit(values)


def _matrix(rows: list[tuple[float, ...]]) -> CorrelationMatrix:
    """Return rows of numbers as a correlation matrix, if they can be one."""
    if any(len(row) != len(rows) for row in rows):
        raise ValueError(
            f"has {len(rows)} rows, so as a matrix it needs that many numbers in each."
        )
    matrix = np.array(rows)
    if not (np.isfinite(matrix).all() and np.allclose(np.diag(matrix), 1, rtol=0, atol=1e-9)):
        raise ValueError("must have 1 on its diagonal, as it has correlations and not covariances.")
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-9):
        raise ValueError(
            f"must be symmetric, but row {i + 1} has {matrix[i, j]:g} in column {j + 1}, and row "
            f"{j + 1} has {matrix[j, i]:g} in column {i + 1}."
        )
    if np.linalg.eigvalsh(matrix).min() < _LEAST_EIGENVALUE:
        raise ValueError("has correlations that cannot hold together: it is not positive definite.")
    return CorrelationMatrix(tuple(rows))
