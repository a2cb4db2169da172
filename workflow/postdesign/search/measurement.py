"""Estimates of the threshold and the power from the trials at one size, with no line through them.

Each simulated trial is reduced to a score: the logit of the highest threshold γ at which it
succeeds. With one analysis and one claim, that is the logit of P(H1 | data), so the code calls the
scores `logits`, and a "threshold" is the logit of γ.

Among the m scores under a null, ξ0 is the ⌈m(1 − α)⌉-th smallest, and a threshold just above it
holds the type I error to α. The surplus says how the power at that threshold compares with its
target:

    surplus = Φ⁻¹(power) − Φ⁻¹(target).

A size is large enough if its surplus is at least 0. Rates are put on this probit (normal) scale
because there the power is a smooth and nearly straight function of log n.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit, ndtri

from postdesign.arrays import Floats, Integers
from postdesign.numerics.probits import probit_variance
from postdesign.search.goal import Goal
from postdesign.trial.success import TIE_TOLERANCE

_TRIALS_PER_STRATUM = 50  # on average; more once there are `_MAX_STRATA` strata
_MAX_STRATA = 2_048


@dataclass(frozen=True)
class ScoreSample:
    """The scores of one scenario's trials at one size, from which chances of success are estimated.

    Attributes
    ----------
    logits
        The scores, in increasing order.
    strata
        Each trial's stratum of the true θ, in the same order. It is None if all the trials have the
        same weight.
    shares
        The design prior's probability of each stratum, which its trials share equally.
    """

    logits: Floats
    strata: Integers | None = None
    shares: Floats | None = None

    @classmethod
    def plain(cls, logits: Floats) -> "ScoreSample":
        """Return a sample in which every trial has the same weight."""
        return cls(np.sort(logits))

    @classmethod
    def stratified(cls, logits: Floats, theta: Floats, population: Floats) -> "ScoreSample":
        """Return a sample that is post-stratified to the design prior's distribution of θ.

        Under a wide design prior, most of the noise in the estimated power comes from which values
        of θ happened to be drawn. Their distribution is known, so that part can be removed. θ is
        cut into strata of about equal probability, and each stratum is weighted by its probability
        instead of by its number of trials. A stratum with no trials gets no weight.

        `theta` is each trial's true θ. `population` stands for the design prior: it has very many
        values of θ, spread evenly over that distribution, in increasing order.
        """
        count = min(len(logits) // _TRIALS_PER_STRATUM, _MAX_STRATA)
        edges = np.unique(population[np.arange(1, count) * len(population) // count])
        order = np.argsort(logits)
        strata = np.searchsorted(edges, theta, side="right")[order]
        shares = np.diff(np.searchsorted(population, edges), prepend=0, append=len(population))
        shares = shares * (np.bincount(strata, minlength=len(shares)) > 0)
        return cls(logits[order], strata, shares / shares.sum())

    def __len__(self) -> int:
        return len(self.logits)

    @cached_property
    def _counts(self) -> Integers:
        """The number of trials in each stratum, raised to 1 where there are none."""
        assert self.strata is not None and self.shares is not None
        return np.bincount(self.strata, minlength=len(self.shares)).clip(1)

    @cached_property
    def _weight_from(self) -> Floats:
        """The total weight of the trials from each index on, with a final 0."""
        assert self.shares is not None
        weights = (self.shares / self._counts)[self.strata]
        return np.append(np.cumsum(weights[::-1])[::-1], 0)

    def rate(self, thresholds: Floats | float) -> Floats:
        """Return the chance of success at each threshold: that of a score at or above it."""
        below = np.searchsorted(self.logits, thresholds)
        return 1 - below / len(self) if self.strata is None else self._weight_from[below]

    def probit(self, thresholds: Floats | float) -> Floats:
        """Return Φ⁻¹ of the chance of success at each threshold.

        The chance is kept half a trial away from 0 and 1, so that the result is finite.
        """
        return ndtri(np.clip(self.rate(thresholds), 0.5 / len(self), 1 - 0.5 / len(self)))

    def probit_variance(self, threshold: float) -> float:
        """Return the simulation variance of `probit` at this threshold.

        With strata, the binomial variance is scaled down to the part that lies within strata.
        """
        variance = probit_variance(float(self.probit(threshold)), len(self))
        if self.strata is None or self.shares is None:
            return float(variance)
        passing = self.strata[np.searchsorted(self.logits, threshold) :]
        rates = np.bincount(passing, minlength=len(self.shares)) / self._counts
        within = self.shares**2 @ (rates * (1 - rates) / (self._counts - 1).clip(1))
        overall, least = self.shares @ rates, 1 / len(self)
        return float(variance * (within * len(self) + least) / (overall * (1 - overall) + least))


@dataclass(frozen=True)
class Measurement:
    """The trials of every scenario at one size, and the threshold and power that they give.

    Several methods take a `shift`: an array of numbers of standard errors by which to move an
    estimate. Fixed shifts give confidence bounds, and standard normal shifts give bootstrap
    resamples. The result has a column for each shift, and a row for each null, or one row if γ is
    fixed.

    Attributes
    ----------
    n
        The size that was simulated.
    size
        The effective size: the n that would be as precise if the treated arm were not rounded.
    nulls, alternative
        The scores under each null, and under H1.
    goal
        The power, and the α or the fixed γ, that a design must meet.
    may_peak
        Whether the power can reach a peak and then fall as n grows.
    floor
        A lower limit on ξ0. It is finite if success also needs further criteria
        (`hypothesis.also`), so that below some γ no more trials would succeed.
    further_criteria
        For each further criterion, and each claim that has a separate threshold, its logits and the
        share of them that fall below its threshold.
    by_claim
        The measurement of each claim alone, if every claim has a separate threshold.
    is_screened
        Whether one fitted trial may stand for several, which ties their scores.
    """

    n: int
    size: float
    nulls: Sequence[ScoreSample]
    alternative: ScoreSample
    goal: Goal
    may_peak: bool = False
    floor: float = -math.inf
    further_criteria: Sequence[tuple[ScoreSample, float]] = ()
    by_claim: Sequence["Measurement"] = ()
    is_screened: bool = False

    @property
    def has_kinks(self) -> bool:
        """Whether the power can have a kink in n, where one criterion takes over from another."""
        return self.floor > -math.inf

    @property
    def replicates(self) -> int:
        """The number of simulated trials in each scenario, m."""
        return len(self.alternative)

    @property
    def scenarios(self) -> list[ScoreSample]:
        """The scores under each null, and last under H1."""
        return [*self.nulls, self.alternative]

    def null_statistics(self, shift: Floats) -> Floats:
        """Return ξ0 of each null, or the logit of γ if that is fixed.

        A shift moves the rank of the order statistic, in units of its binomial standard error.
        """
        if self.goal.gamma is not None:
            return np.full((1, len(shift)), logit(self.goal.gamma))
        m = self.replicates
        rank = self.goal.null_rank(m)
        ranks = np.rint(rank + shift * math.sqrt(rank * (m + 1 - rank) / m)).clip(1, m)
        return np.maximum([null.logits[ranks.astype(int) - 1] for null in self.nulls], self.floor)

    def thresholds(self, shift: Floats) -> Floats:
        """Return the logit of the lowest γ that each null allows, or of the fixed γ.

        A calibrated threshold lies strictly above ξ0, since a trial exactly on the threshold
        succeeds. It is never below γ = 0.5.
        """
        statistics = self.null_statistics(shift)
        is_fixed = self.goal.gamma is not None
        return statistics if is_fixed else np.maximum(statistics + TIE_TOLERANCE, 0)

    def surpluses(self, null_shift: Floats, power_shift: Floats) -> Floats:
        """Return Φ⁻¹(power) − Φ⁻¹(target) at the threshold that each null allows.

        `null_shift` moves the threshold, and `power_shift` moves the estimated power.
        """
        power = self.alternative.probit(self.thresholds(null_shift))
        return self.goal.margin(power + power_shift * self.power_error)

    def surplus(self, optimism: float = 0.0) -> float:
        """Return the surplus under the worst null, raised by about `optimism` standard errors.

        A positive `optimism` gives an upper confidence bound, and a negative one a lower bound. If
        γ is calibrated, the threshold and the power have independent errors, so each is moved by
        `optimism` / √2.
        """
        shift = np.array([optimism if self.goal.gamma is not None else optimism / math.sqrt(2)])
        return float(self.surpluses(-shift, shift).min()) + 1e-12

    @cached_property
    def threshold(self) -> float:
        """The logit of the lowest γ that holds α in every null, or of the fixed γ."""
        return float(self.thresholds(np.zeros(1)).max())

    @cached_property
    def power_error(self) -> float:
        """The standard error of Φ⁻¹(power), if the threshold is taken as known."""
        return math.sqrt(self.alternative.probit_variance(self.threshold))

    @cached_property
    def variance(self) -> float:
        """The variance of the surplus, from the trials under H1 and those that set the threshold.

        The threshold's part is found by moving it two standard errors each way, so that the surplus
        changes by four of its standard errors.
        """
        low, high = self.surpluses(np.array([2.0, -2.0]), np.zeros(2)).min(axis=0)
        return self.power_error**2 + float(high - low) ** 2 / 16
