"""The units from which a metric's trials are drawn, and what a treatment does to them.

A population is a few weighted rows that represent a file of past units, or a distribution.
`study/data/units/representatives.py` says how they are chosen.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from postdesign.arrays import Floats, Table
from postdesign.families.metric.posterior import ArmMoments
from postdesign.families.metric.sums import MetricColumns, transformed
from postdesign.study.data.units.past_units import OUTCOME, PER, PastUnits
from postdesign.study.data.units.representatives import quantile, representatives
from postdesign.study.distributions import Distribution

# A distribution is first laid on these normal scores. Their ends are rarer than 1 in 10¹³ units.
_SCORES = np.linspace(-7.5, 7.5, 30_001)
_CAP_DIGITS = 4  # significant digits of a distribution's cap, which a protocol must quote
# A population's sums are those of this many units, so that dividing by n − 1 changes nothing.
_COUNTLESS = 1e15


class OutcomeChange(NamedTuple):
    """What a treatment does in each trial: y becomes factor × y + shift × its denominator."""

    factor: Floats
    shift: Floats


NO_CHANGE = OutcomeChange(np.ones(1), np.zeros(1))


@dataclass(frozen=True, eq=False)
class Population:
    """Weighted rows that stand for all the units which a trial might enrol.

    Attributes
    ----------
    values
        The rows' values by column, before any cap.
    weights
        The rows' probabilities, in increasing order. A multinomial draw subtracts each from the
        rest in turn, and would lose the smallest to rounding if they came last.
    cap
        The highest outcome that counts, in either arm.
    """

    values: Table
    weights: Floats
    cap: float = math.inf

    @classmethod
    def of_rows(cls, values: Table, weights: Floats, cap: float) -> "Population":
        """Return the population of these rows, whose weights may have any order and any sum."""
        order = np.argsort(weights, kind="stable")
        return cls({k: v[order] for k, v in values.items()}, weights[order] / weights.sum(), cap)

    @classmethod
    def of_file(cls, units: PastUnits) -> "Population":
        """Return the population that a file's representative rows stand for."""
        values = {name: np.array(column) for name, column in units.values.items()}
        return cls.of_rows(values, np.array(units.weights), units.cap[1] if units.cap else math.inf)

    @cached_property
    def columns(self) -> MetricColumns:
        """The columns that the units have."""
        return MetricColumns.among(self.values)

    def units(self, factor: float = 1, shift: float = 0) -> Table:
        """Return the rows under one change, before the cap."""
        outcomes = factor * self.values[OUTCOME] + shift * self.values.get(PER, 1)
        return self.values | {OUTCOME: outcomes}

    def capped(self, units: Table) -> Table:
        """Return any units with their outcomes capped."""
        return units | {OUTCOME: np.minimum(units[OUTCOME], self.cap)}

    @cached_property
    def products(self) -> Floats:
        """The products of each untreated row's columns, as in `MetricColumns.products`."""
        return self.columns.products(self.capped(self.values))

    def sums_after(self, change: OutcomeChange, counts: Floats, untreated: Floats) -> Floats:
        """Return the sums of each trial's units after a change.

        `counts` says how often each trial drew each row, and `untreated` has the sums without the
        change. Only under a cap must they be added up again.
        """
        if math.isinf(self.cap):
            return transformed(untreated, self.columns, *change)
        sums, factors = untreated.copy(), np.broadcast_to(change.factor, len(counts))
        for factor in np.unique(factors[factors != 1]):
            products = self.columns.products(self.capped(self.units(factor)))
            sums[..., factors == factor] = products @ counts[factors == factor].T
        return sums

    def expected_sums(self, change: OutcomeChange = NO_CHANGE) -> Floats:
        """Return the sums of an arm so large that it has the population's moments, as one trial."""
        counts = _COUNTLESS * self.weights[None]
        return self.sums_after(change, counts, self.products @ counts.T)

    @cached_property
    def moments(self) -> ArmMoments:
        """The untreated mean, or ratio of totals, with the moments of one unit."""
        return ArmMoments.of(self.expected_sums(), self.columns)

    @property
    def mean(self) -> float:
        """The untreated mean outcome, or ratio of totals, after any cap."""
        return float(self.moments.mean[0])

    @cached_property
    def residuals(self) -> Floats:
        """Each untreated row's part in the error of its arm's mean, after any covariate."""
        units, moments = self.capped(self.values), self.moments
        per = units.get(PER, np.ones(len(self.weights)))
        residuals = (units[OUTCOME] - self.mean * per) / (per @ self.weights)
        if self.columns.before is None or not moments.covariate_variance > 0:
            return residuals
        slope = moments.covariance / moments.covariate_variance
        return residuals - slope * (units[self.columns.names[-1]] - moments.covariate)

    @property
    def variance(self) -> float:
        """n times the variance of an untreated arm's mean, after any covariate."""
        return float(self.residuals**2 @ self.weights)

    @property
    def skewness(self) -> float:
        """The skewness of the residuals. That of an arm's mean is this over √n."""
        return float(self.residuals**3 @ self.weights) / self.variance**1.5

    def variance_in_farthest(self, share: float) -> float:
        """Return the part of the variance that comes from this share of the farthest units."""
        order = np.argsort(-np.abs(self.residuals))
        weights = np.append(0, np.cumsum(self.weights[order]))
        variances = np.append(0, np.cumsum((self.weights * self.residuals**2)[order]))
        return float(np.interp(share, weights, variances) / variances[-1])

    @property
    def can_be_shifted(self) -> bool:
        """Whether adding to each outcome makes sense. It does not with a cap, or a floor at 0."""
        return math.isinf(self.cap) and self.values[OUTCOME].min() != 0

    def factor_for(self, lifts: Floats) -> Floats:
        """Return the factor on each outcome that gives the metric these lifts, or NaN if none does.

        Under a cap, the factor is further from 1 than the lift says, since capped outcomes stay.
        """
        if math.isinf(self.cap):
            return 1 + lifts
        y = self.values[OUTCOME]
        # The capped mean is linear in the factor, between the factors at which a row meets the cap.
        knots = np.unique([0, 1, *(self.cap / y[y > 0])])
        means = np.minimum(knots[:, None] * y, self.cap) @ self.weights
        rising = slice(np.argmax(means) + 1)
        return np.interp(
            1 + lifts, means[rising] / means[knots == 1], knots[rising], np.nan, np.nan
        )

    def resampled(self, rng: Generator, rows: int) -> "Population":
        """Return the population of a bootstrap resample of a file with so many rows."""
        return replace(self, weights=rng.multinomial(rows, self.weights) / rows)


@lru_cache(maxsize=256)
def population_of(outcome: Distribution, cap_level: float | None) -> Population:
    """Return the population that represents a distribution, capped at any quantile."""
    by_part = [_on_grid(part) for _, part in outcome.parts]
    values, kinds = np.unique(
        np.concatenate([values for values, _ in by_part]), return_inverse=True
    )
    shares = [weight * own for (weight, _), (_, own) in zip(outcome.parts, by_part, strict=True)]
    weights = np.bincount(kinds, np.concatenate(shares))
    is_possible = (weights > 0) & (np.abs(values) < 1e100)
    values, weights = values[is_possible], weights[is_possible]
    cap = (
        float(f"{quantile(values, weights, cap_level):.{_CAP_DIGITS}g}") if cap_level else math.inf
    )
    picked, weights = representatives([np.minimum(values, cap)[None]], weights)
    return Population.of_rows({OUTCOME: values[picked]}, weights, cap)


def _on_grid(distribution: Distribution) -> tuple[Floats, Floats]:
    """Return very many values of a plain distribution, with their probabilities."""
    if distribution.name == "bernoulli":
        (chance,) = distribution.arguments
        return np.array([0.0, 1.0]), np.array([1 - chance, chance])
    density = np.exp(-(_SCORES**2) / 2)
    return distribution.from_uniform(ndtr(_SCORES)), density / density.sum()
