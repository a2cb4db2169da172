"""The widths of the credible intervals at one size, and how they compare with their target.

The target is for a figure: the mean width, or the width that a given share of the trials stay
within. The search works on that figure's excess,

    excess = log(figure / target),

so a size is large enough if its excess is at most 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import ndtr, ndtri

from postdesign.arrays import Floats
from postdesign.numerics.probits import probit_variance
from postdesign.records import Ends, Rate
from postdesign.trial.problem import Problem
from postdesign.trial.rates import counted_rate
from postdesign.trial.runs import Run
from postdesign.trial.scores import MAX_FAILED_SHARE, check_failures
from postdesign.trial.success import exact_fraction
from postdesign.trial.trials import Trials
from postdesign.verdicts import Finding

# A width that is over its target by no more than this share of it counts as within.
_ROUNDING = 1e-9
# A width counts as at most this multiple of the target, and at least this fraction of it. With no
# events, the interval of a ratio can overflow.
_FARTHEST = 1e100
_STEP_ERRORS = 3  # a step is seen if it puts a quantile this many standard errors off a curve
_FEWEST_BEYOND = 20  # trials; steps are not sought further out in a tail


def interval_widths(problem: Problem, run: Run, trials: Trials) -> Floats:
    """Return the width of each 95% interval on the estimand's natural scale, by claim and trial.

    It is NaN if there is no interval: the posterior failed, or its data do not vary.
    `TooManyFailures` is raised if too many posteriors failed.
    """
    check_failures(problem, run, trials)
    lower, upper = (np.array([c.final[end] for c in trials.claims]) for end in ("lower", "upper"))
    if problem.model.h1.is_ratio:
        lower, upper = (np.exp(end.clip(max=math.log(_FARTHEST))) for end in (lower, upper))
    return np.where([claim.failed for claim in trials.claims], np.nan, upper - lower)


@dataclass(frozen=True)
class WidthSample:
    """The intervals of some simulated trials of one size.

    Attributes
    ----------
    n, size
        The size, and the effective size, which allows for the rounding of the treated arm.
    widths
        The widths by claim and trial, with NaN where there is no interval.
    target, chance
        The widest interval wanted, and the chance with which it is wanted. With no `chance`, the
        target is for the mean width.
    is_discrete
        Whether many trials may have the same width.
    """

    n: int
    size: float
    widths: Floats
    target: float
    chance: float | None
    is_discrete: bool

    @classmethod
    def of(cls, problem: Problem, runs: Sequence[tuple[Run, Trials]]) -> "WidthSample":
        """Pool the trials of some runs that all have one size."""
        targets, n = problem.settings.targets, runs[0][0].n
        assert targets.width is not None
        widths = np.hstack([interval_widths(problem, *each) for each in runs])
        widths = widths.clip(targets.width / _FARTHEST, targets.width * _FARTHEST)
        is_discrete = problem.layout.traits.is_discrete
        return cls(n, problem.sizes.effective(n), widths, targets.width, targets.power, is_discrete)

    def __len__(self) -> int:
        return self.widths.shape[1]

    @cached_property
    def widest(self) -> Floats:
        """Each trial's widest interval, in increasing order. One that is lacking is widest."""
        return np.sort(np.nan_to_num(self.widths.max(axis=0), nan=self.target * _FARTHEST))

    @property
    def within(self) -> int:
        """The number of trials in which every interval meets the target."""
        return int(np.searchsorted(self.widest, self.target * (1 + _ROUNDING), side="right"))

    @cached_property
    def lacking(self) -> int:
        """The number of trials that lack an interval."""
        return int(np.isnan(self.widths).any(axis=0).sum())

    @property
    def has_mean(self) -> bool:
        """Whether so few trials lack an interval that the mean of the others can stand for all."""
        return self.lacking <= MAX_FAILED_SHARE * len(self)

    @cached_property
    def mean(self) -> tuple[float, float]:
        """The highest of the claims' mean widths, and its standard error.

        Trials with no interval are left out. If there are too many, the mean counts as endless.
        """
        if not self.has_mean:
            return self.target * _FARTHEST, 0.0
        own = self.widths[np.argmax(np.nanmean(self.widths, axis=1))]
        own = own[np.isfinite(own)]
        return float(own.mean()), float(own.std() / math.sqrt(len(own)))

    def quantile(self, share: float, errors: float = 0.0) -> float:
        """Return the width that this share of the trials stay within.

        `errors` moves the rank of that order statistic by so many of its standard errors.
        """
        m = len(self)
        rank = math.ceil(m * exact_fraction(share)) + errors * math.sqrt(m * share * (1 - share))
        return float(self.widest[min(max(round(rank), 1), m) - 1])

    def figure(self, errors: float = 0.0) -> float:
        """Return the figure that the target is for, moved by so many of its standard errors."""
        if self.chance:
            return self.quantile(self.chance, errors)
        mean, error = self.mean
        return mean * math.exp(errors * error / mean)

    def excess(self, errors: float = 0.0) -> float:
        """Return log(figure / target), with the figure moved by so many of its standard errors."""
        return math.log(self.figure(errors) / self.target) - _ROUNDING

    @property
    def error(self) -> float:
        """The standard error of the excess."""
        return (self.excess(2) - self.excess(-2)) / 4

    @property
    def chance_within(self) -> Rate:
        """The chance that every interval of a trial meets the target."""
        return counted_rate(self.within, len(self), among=1)

    @property
    def mean_interval(self) -> Ends:
        """The 95% interval of the mean width."""
        mean, error = self.mean
        factor = math.exp(ndtri(0.975) * error / mean)
        return mean / factor, mean * factor

    @property
    def finding(self) -> Finding:
        """The chance of a narrow interval, or else the mean width, beside its target."""
        if self.chance:
            within = self.chance_within
            return Finding("narrow", within.rate, within.interval, self.chance)
        return Finding("mean_width", self.mean[0], self.mean_interval, self.target)

    @cached_property
    def step_height(self) -> float:
        """The height of the steps in which discrete data move the excess, or 0 if none is seen.

        With few events, one more changes the width by a visible amount. So the sorted widths rise
        in steps, and their quantile jumps from one step to the next as n changes. The height is the
        range of the log widths about a cubic in their normal scores, within one score of the
        quantile. A mean has no steps.
        """
        if not (self.chance and self.is_discrete):
            return 0.0
        m, centre = len(self), float(ndtri(self.chance))
        ranks = np.unique(np.linspace(m * ndtr(centre - 1), m * ndtr(centre + 1), 400).astype(int))
        ranks = ranks[(ranks >= _FEWEST_BEYOND) & (ranks < m - self.lacking - _FEWEST_BEYOND)]
        if len(ranks) < 10:
            return 0.0
        scores, logs = ndtri((ranks + 0.5) / m), np.log(self.widest[ranks])
        cubic = Polynomial.fit(scores, logs, 3)
        residuals = logs - cubic(scores)
        # The standard error that each of these quantiles would have if the widths were continuous.
        slopes = np.maximum(cubic.deriv()(scores), np.ptp(logs) / np.ptp(scores))
        noise = slopes * np.sqrt(probit_variance(scores, m))
        is_seen = (np.abs(residuals) > _STEP_ERRORS * noise + _ROUNDING).any()
        return float(np.ptp(residuals)) if is_seen else 0.0
