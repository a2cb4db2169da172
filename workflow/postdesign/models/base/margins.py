"""The distribution of an outcome, as a rising function of a standard normal `latent`.

Parameters are arrays that broadcast against it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from postdesign.arrays import Floats, Integers, Mask, Table

_GRID = np.linspace(-6, 6, 65)
_MOST_WALKED = 64  # counts, past which a library's search is quicker than adding up their chances


class Steps(NamedTuple):
    """A discrete outcome, by subject and step: where in the latent it rises, and by how much."""

    cuts: Floats
    rises: Floats


@dataclass(frozen=True)
class Normal:
    mean: Floats
    sd: Floats | float

    def at(self, latent: Floats) -> Floats:
        return self.mean + self.sd * latent

    def total_at(self, subjects: Integers, latent: Floats) -> Floats:
        return subjects * self.mean + self.sd * np.sqrt(subjects) * latent

    def adding_up(self, rng: Generator, subjects: int, total: float) -> Floats:
        """Outcomes, given their total."""
        values = self.sd * rng.standard_normal(subjects)
        return values + (total - values.sum()) / max(subjects, 1)

    def steps(self) -> Steps | None:
        return None


@dataclass(frozen=True)
class Binary:
    mean: Floats

    def at(self, latent: Floats) -> Floats:
        return latent > -ndtri(self.mean)

    def total_at(self, subjects: Integers, latent: Floats) -> Floats:
        from scipy.stats import binom

        return _quantiles(binom, _level(latent), subjects, self.mean)

    def adding_up(self, rng: Generator, subjects: int, total: float) -> Floats:
        return (rng.permutation(subjects) < total).astype(float)

    def steps(self) -> Steps | None:
        cuts = -ndtri(self.mean).reshape(-1, 1).clip(-9, 9)
        return Steps(cuts, np.ones_like(cuts))


@dataclass(frozen=True)
class Count:
    """With a variance of mean + dispersion × mean²."""

    mean: Floats
    dispersion: Floats | None = None

    def at(self, latent: Floats) -> Floats:
        spread = 0.0 if self.dispersion is None else self.dispersion
        level, mean, spread = (
            x.ravel() for x in np.broadcast_arrays(_level(latent), self.mean, spread)
        )
        counts, is_large = np.zeros(len(level), int), mean > _MOST_WALKED / 2
        rows = np.flatnonzero(~is_large)
        mu, d = mean[rows], spread[rows]
        chance = np.exp(-mu if self.dispersion is None else -np.log1p(d * mu) / d)
        left = level[rows] - chance
        for count in range(1, _MOST_WALKED):
            if not len(on := np.flatnonzero(left > 0)):
                break
            rows, mu, d = rows[on], mu[on], d[on]
            chance = chance[on] * mu * (1 + d * (count - 1)) / (count * (1 + d * mu))
            counts[rows], left = count, left[on] - chance
        is_large[rows[left > 0]] = True
        if is_large.any():
            law, *parameters = self._law(mean[is_large], spread[is_large])
            counts[is_large] = _quantiles(law, level[is_large], *parameters)
        return counts.reshape(np.broadcast(latent, self.mean).shape)

    def total_at(self, subjects: Integers, latent: Floats) -> Floats:
        assert self.dispersion is None
        return Count(subjects * self.mean).at(latent)

    def adding_up(self, rng: Generator, subjects: int, total: float) -> Floats:
        assert self.dispersion is None
        shares = np.full(subjects, 1 / max(subjects, 1))
        return rng.multinomial(int(total), shares).astype(float) if subjects else shares

    def steps(self) -> Steps | None:
        """Many small ones are taken together."""
        mean = self.mean.reshape(-1, 1)
        values = replace(self, mean=mean).at(_GRID)
        middles = np.ceil((values[:, 1:] + values[:, :-1]) / 2) - 1
        law, *parameters = self._law(mean, self.dispersion)
        cuts, rises = -ndtri(law.sf(middles, *parameters)), np.diff(values)
        # The steps of each subject move to the front, and columns with none are left out.
        order = np.argsort(rises == 0, axis=1, kind="stable")[:, : max(1, (rises > 0).sum(1).max())]
        return Steps(*(np.take_along_axis(x, order, 1) for x in (cuts.clip(-9, 9), rises)))

    def tails(self, counts: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return the chances below and above each count, with a share of its own going below."""
        law, *parameters = self._law(self.mean, self.dispersion)
        own = law.pmf(counts, *parameters)
        below, above = law.cdf(counts - 1, *parameters), law.sf(counts, *parameters)
        return below + shares * own, above + (1 - shares) * own

    def _law(self, mean: Floats, dispersion: Any) -> tuple[Any, ...]:
        """SciPy's distribution, and its parameters."""
        from scipy.stats import nbinom, poisson

        if self.dispersion is None:
            return poisson, mean
        return nbinom, 1 / dispersion, 1 / (1 + dispersion * mean)


Margin = Normal | Binary | Count


class Subjects(NamedTuple):
    """One arm's, by replicate and subject."""

    y: Floats
    given: Mapping[str, Floats]  # covariates, and any exposure
    observed: Integers  # how many of the first have an outcome

    @classmethod
    def of(cls, table: Table) -> "Subjects":
        """Of one trial, in which all have an outcome."""
        given = {name: values[None] for name, values in table.items()}
        return cls(given.pop("y"), given, np.array([len(table["y"])]))

    @property
    def is_observed(self) -> Mask:
        return np.arange(self.y.shape[1]) < self.observed[:, None]

    @property
    def total(self) -> Floats:
        is_whole = self.observed.min() == self.y.shape[1]
        return (self.y if is_whole else self.y * self.is_observed).sum(axis=1)


def _level(latent: Floats) -> Floats:
    return ndtr(latent.clip(-8, 8))


def _quantiles(law: Any, levels: Floats, *parameters: Floats) -> Integers:
    """Where all have one distribution, a table of it is far quicker than a search."""
    if not any(map(np.ptp, parameters)):
        one = law(*(each.flat[0] for each in parameters))
        low, high = one.ppf([levels.min(), levels.max()]).astype(int)
        if high - low < 10 * levels.size:
            return low + np.searchsorted(one.cdf(np.arange(low, high)), levels)
    return law.ppf(levels, *parameters).astype(int)
