"""The marginal distributions of outcomes, for the Gaussian copula that correlates endpoints.

Each distribution writes its outcome as a rising function of a standard normal variable, called
`latent`: the outcome is the quantile at Φ(latent). Correlated latent variables then give correlated
outcomes. A distribution's parameters are arrays that broadcast against `latent`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from postdesign.arrays import Floats, Integers, Mask, Table

_GRID = np.linspace(-6, 6, 65)  # latent values between which the steps of a count are found
_MAX_SUMMED_COUNT = 64  # past this count, SciPy's search is quicker than summing probabilities


class Steps(NamedTuple):
    """A discrete outcome as a step function of its latent variable.

    The outcome goes up by `rises` where the latent variable passes `cuts`. Both arrays have shape
    (subjects, steps).
    """

    cuts: Floats
    rises: Floats


@dataclass(frozen=True)
class Normal:
    """The distribution of a normal outcome."""

    mean: Floats
    sd: Floats | float

    def at(self, latent: Floats) -> Floats:
        """Return the outcome at each latent value."""
        return self.mean + self.sd * latent

    def total_at(self, subjects: Integers, latent: Floats) -> Floats:
        """Return the quantile at Φ(latent) of the sum of the outcomes of `subjects` subjects."""
        return subjects * self.mean + self.sd * np.sqrt(subjects) * latent

    def draw_total(self, rng: Generator, subjects: Integers) -> Floats:
        """Draw the sum of the outcomes of `subjects` subjects."""
        return self.total_at(subjects, rng.standard_normal(subjects.shape))

    def draw_given_total(self, rng: Generator, subjects: int, total: float) -> Floats:
        """Draw the outcomes of `subjects` subjects, conditional on their sum being `total`."""
        values = self.sd * rng.standard_normal(subjects)
        return values + (total - values.sum()) / max(subjects, 1)

    def steps(self) -> Steps | None:
        """Return None, since a continuous outcome has no steps."""
        return None


@dataclass(frozen=True)
class Binary:
    """The distribution of an outcome that is 1 with the probability `mean`, and otherwise 0."""

    mean: Floats

    def at(self, latent: Floats) -> Floats:
        """Return whether the event occurs at each latent value."""
        return latent > -ndtri(self.mean)

    def total_at(self, subjects: Integers, latent: Floats) -> Floats:
        """Return the quantile at Φ(latent) of the number of events among `subjects` subjects."""
        from scipy.stats import binom

        return _quantiles(binom, _level(latent), subjects, self.mean)

    def draw_total(self, rng: Generator, subjects: Integers) -> Floats:
        """Draw the number of events among `subjects` subjects."""
        return rng.binomial(subjects, self.mean)

    def draw_given_total(self, rng: Generator, subjects: int, total: float) -> Floats:
        """Draw the outcomes of `subjects` subjects, of whom `total` at random have the event."""
        return (rng.permutation(subjects) < total).astype(float)

    def steps(self) -> Steps | None:
        """Return each subject's single step, from 0 to 1."""
        cuts = -ndtri(self.mean).reshape(-1, 1).clip(-9, 9)
        return Steps(cuts, np.ones_like(cuts))


@dataclass(frozen=True)
class Count:
    """The distribution of a count: Poisson, or negative binomial if it has a `dispersion`.

    The variance is mean + dispersion × mean².
    """

    mean: Floats
    dispersion: Floats | None = None

    def at(self, latent: Floats) -> Floats:
        """Return the count at each latent value.

        A small count is found by summing probabilities from 0 upwards, and a large one by SciPy.
        """
        spread = 0.0 if self.dispersion is None else self.dispersion
        level, mean, spread = (
            x.ravel() for x in np.broadcast_arrays(_level(latent), self.mean, spread)
        )
        counts, is_large = np.zeros(len(level), int), mean > _MAX_SUMMED_COUNT / 2
        rows = np.flatnonzero(~is_large)
        mu, d = mean[rows], spread[rows]
        chance = np.exp(-mu if self.dispersion is None else -np.log1p(d * mu) / d)
        remaining = level[rows] - chance
        for count in range(1, _MAX_SUMMED_COUNT):
            if not len(unfinished := np.flatnonzero(remaining > 0)):
                break
            rows, mu, d = rows[unfinished], mu[unfinished], d[unfinished]
            chance = chance[unfinished] * mu * (1 + d * (count - 1)) / (count * (1 + d * mu))
            counts[rows], remaining = count, remaining[unfinished] - chance
        is_large[rows[remaining > 0]] = True
        if is_large.any():
            law, *parameters = self._law(mean[is_large], spread[is_large])
            counts[is_large] = _quantiles(law, level[is_large], *parameters)
        return counts.reshape(np.broadcast(latent, self.mean).shape)

    def total_at(self, subjects: Integers, latent: Floats) -> Floats:
        """Return the quantile at Φ(latent) of the sum of `subjects` Poisson counts."""
        assert self.dispersion is None
        return Count(subjects * self.mean).at(latent)

    def draw_given_total(self, rng: Generator, subjects: int, total: float) -> Floats:
        """Draw a Poisson count for each subject, conditional on their sum being `total`."""
        assert self.dispersion is None
        shares = np.full(subjects, 1 / max(subjects, 1))
        return rng.multinomial(int(total), shares).astype(float) if subjects else shares

    def steps(self) -> Steps | None:
        """Return each subject's steps, merging those that lie between two points of `_GRID`."""
        mean = self.mean.reshape(-1, 1)
        values = replace(self, mean=mean).at(_GRID)
        middles = np.ceil((values[:, 1:] + values[:, :-1]) / 2) - 1
        law, *parameters = self._law(mean, self.dispersion)
        cuts, rises = -ndtri(law.sf(middles, *parameters)), np.diff(values)
        # The steps of each subject move to the front, and columns with none are left out.
        order = np.argsort(rises == 0, axis=1, kind="stable")[:, : max(1, (rises > 0).sum(1).max())]
        return Steps(*(np.take_along_axis(x, order, 1) for x in (cuts.clip(-9, 9), rises)))

    def tails(self, counts: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return the probabilities below and above each count.

        The probability of the count itself is split: the fraction `shares` of it goes below.
        Uniform shares thus give randomised quantile residuals.
        """
        law, *parameters = self._law(self.mean, self.dispersion)
        at_count = law.pmf(counts, *parameters)
        below, above = law.cdf(counts - 1, *parameters), law.sf(counts, *parameters)
        return below + shares * at_count, above + (1 - shares) * at_count

    def _law(self, mean: Floats, dispersion: Any) -> tuple[Any, ...]:
        """Return SciPy's distribution for these counts, followed by its parameters."""
        from scipy.stats import nbinom, poisson

        if self.dispersion is None:
            return poisson, mean
        return nbinom, 1 / dispersion, 1 / (1 + dispersion * mean)


@dataclass(frozen=True)
class Listed:
    """The distribution of an outcome that is one of some `values`, with these `chances`.

    The values rise along their last axis, and have a row for each replicate or one for them all.
    """

    values: Floats
    chances: Floats

    @property
    def _cuts(self) -> Floats:
        """The latent values at which the outcome passes from one value to the next."""
        return ndtri(np.cumsum(self.chances)[:-1].clip(max=1)).clip(-9, 9)

    def at(self, latent: Floats) -> Floats:
        """Return the outcome at each latent value."""
        return np.take_along_axis(self.values, np.searchsorted(self._cuts, latent), axis=1)

    def steps(self) -> Steps | None:
        """Return the steps between the first row's values."""
        return Steps(self._cuts[None], np.diff(self.values[:1]))


Marginal = Normal | Binary | Count  # those whose totals have a known distribution too


class Subjects(NamedTuple):
    """The subjects of one arm, in each replicate of a batch."""

    y: Floats  # the outcomes, with shape (replicates, subjects)
    given: Mapping[str, Floats]  # the covariates and any exposure, each with that shape
    observed: Integers  # each replicate's number of outcomes; the subjects after those dropped out

    @classmethod
    def of(cls, table: Table) -> "Subjects":
        """Make one replicate from a table of subjects who all have an outcome `y`."""
        given = {name: values[None] for name, values in table.items()}
        return cls(given.pop("y"), given, np.array([len(table["y"])]))

    @property
    def is_observed(self) -> Mask:
        """Whether each subject has an outcome, with shape (replicates, subjects)."""
        return np.arange(self.y.shape[1]) < self.observed[:, None]

    @property
    def total(self) -> Floats:
        """The sum of the observed outcomes in each replicate."""
        is_whole = self.observed.min() == self.y.shape[1]
        return (self.y if is_whole else self.y * self.is_observed).sum(axis=1)


def _level(latent: Floats) -> Floats:
    """Return Φ(latent), kept strictly between 0 and 1."""
    return ndtr(latent.clip(-8, 8))


def _quantiles(law: Any, levels: Floats, *parameters: Floats) -> Integers:
    """Return the quantiles of a discrete SciPy distribution at these probabilities.

    If the parameters are the same throughout, a table of the distribution function is far quicker
    than SciPy's search.
    """
    if not any(map(np.ptp, parameters)):
        shared = law(*(parameter.flat[0] for parameter in parameters))
        low, high = shared.ppf([levels.min(), levels.max()]).astype(int)
        if high - low < 10 * levels.size:
            return low + np.searchsorted(shared.cdf(np.arange(low, high)), levels)
    return law.ppf(levels, *parameters).astype(int)
