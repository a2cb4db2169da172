"""Simulating survival trials: each subject's entry, event and loss, and what an analysis sees.

There are two kinds of dropout. `model.dropout_hazard` censors subjects as they go, whereas
`model.dropout` is the share who enter but give no data at all.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Mask, Table, length
from postdesign.families.base.abilities import TimeToEvent
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth, observed
from postdesign.families.base.truth import batches
from postdesign.families.glm.family import Glm
from postdesign.families.glm.posterior import GlmTrials
from postdesign.families.glm.subjects import GlmSubjects
from postdesign.families.glm.survival.calendar import Cohort
from postdesign.families.glm.survival.hazards import Hazards, has_periods
from postdesign.families.glm.survival.timing import Timing

NO_TIME = 1e-300  # stands for 0: it has a logarithm, and no effect on a likelihood


@dataclass(frozen=True)
class DatedTrials(GlmTrials):
    """A batch of survival trials as one analysis sees them, each at its own date."""

    time: Floats  # (replicate,): the date of the analysis
    enrolled: Floats  # (replicate,): the subjects who have entered, with or without data


class SurvivalTrials(GlmSubjects, TimeToEvent):
    """A regression whose trials follow each subject until an event, a loss or the analysis.

    A row's outcome is 1 for an event and 0 for a censored time, and its offset is the log of the
    time for which the subject was followed.

    Attributes
    ----------
    timing
        When subjects enter and the analyses are held, at any size.
    arms, after_last_entry
        In a copy from `at_size`, the sizes of its arms and the length of its follow-up. The
        original has no size, and its `arms` are None.
    """

    timing: Timing
    arms: Arms | None = None
    after_last_entry = 0.0

    def at_size(self, arms: Arms) -> Self:
        """Return a copy of the model with the accrual and follow-up of a trial of this size."""
        sized = copy.copy(self)
        sized.arms, sized.after_last_entry = arms, self.timing.after_last_entry(arms)
        return sized

    def timetable(
        self, planned: list[PlannedAnalysis], fractions: list[Fraction]
    ) -> list[PlannedAnalysis]:
        """Return the planned analyses with their dates and their shares of the information."""
        return self.timing.timetable(planned, fractions)

    def last_entry(self, arms: Arms) -> float:
        """Return the length of accrual in a trial of this size."""
        return self.timing.entry(arms).length

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[GlmTrials]:
        """Simulate batches of trials with one analysis, at the end of this size's follow-up."""
        return Glm.trials(self.at_size(arms), rng, truth, arms)

    def outcomes(
        self, rng: Generator, eta: Floats, truth: Truth, arms: Arms
    ) -> tuple[Floats, Floats]:
        """Draw whether each subject has the event by the trial's end, and the log time observed."""
        log_event = np.log(rng.standard_exponential(eta.shape)) - eta
        if has_periods(truth):
            log_event = np.log(_times_at(np.exp(log_event), truth, arms))
        elif "shape" in truth:
            log_event /= truth["shape"][:, None]
        censoring = self._time_to_end(rng.random(eta.shape))
        if hazard := self.timing.dropout_hazard:
            censoring = np.minimum(censoring, rng.standard_exponential(eta.shape) / hazard)
        log_censoring = np.log(censoring)
        return log_event <= log_censoring, np.minimum(log_event, log_censoring)

    def _time_to_end(self, shares: Floats) -> Floats:
        """Return the time to the end for subjects who enter after these shares of the others."""
        assert self.arms is not None
        entry = self.timing.entry(self.arms)
        return entry.length - entry.date_of(shares) + self.after_last_entry

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        """Return the chance of an observed event, which is one subject's information about η.

        `eta` has a row for each arm. The chance is averaged over the times of entry and of dropout.
        """
        midpoints = (np.arange(24) + 0.5) / 24
        times = self._time_to_end(midpoints)[:, None]
        if hazard := self.timing.dropout_hazard:
            times = np.minimum(times, -np.log(midpoints) / hazard)
        curves = np.array([arm.cumulative(times.ravel()) for arm in _at_level_1(truth)])
        return -np.expm1(-np.exp(eta)[..., None] * curves).mean(axis=-1)

    def sequential_trials(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[GlmTrials]]:
        """Simulate batches of trials in calendar time, each as a list of what every analysis sees.

        An analysis is held on its planned date or, if the trial is event-driven, on the date at
        which that trial reaches the planned number of events.
        """
        arms = schedule[-1].arms
        entry, events = self.timing.entry(arms), [each.events for each in schedule if each.events]
        for batch in batches(truth, sum(arms)):
            count = length(batch)
            x = self.draw_covariates(rng, count, sum(arms))
            times, is_event = self._lifetimes(rng, self.predictor(batch, x, arms), batch, arms)
            kept = observed(rng, arms, count, self.spec.dropout)
            cohort = Cohort(entry.draw(rng, arms, kept), times, is_event)
            planned = np.array([np.full(count, each.time) for each in schedule])
            dates = cohort.dates_of(events) if events else planned
            last_entries = [each.last_entry for each in schedule]
            entered = entry.entered(np.minimum(dates, np.c_[last_entries]))
            without_data = (sum(arms) - sum(kept)) * entered
            yield [
                self._seen_at(cohort.enrolled_by(last), x, arms, *each)
                for last, *each in zip(last_entries, dates, without_data, strict=True)
            ]

    def _lifetimes(
        self, rng: Generator, eta: Floats, truth: Truth, arms: Arms
    ) -> tuple[Floats, Mask]:
        """Draw each subject's time to the event or to dropout, and whether the event came first."""
        with np.errstate(over="ignore"):
            times = rng.standard_exponential(eta.shape) * np.exp(-eta)
            if has_periods(truth):
                times = _times_at(times, truth, arms)
            elif "shape" in truth:
                times = times ** (1 / truth["shape"][:, None])
        if not (hazard := self.timing.dropout_hazard):
            return times, np.ones(eta.shape, bool)
        leaving = rng.standard_exponential(eta.shape) / hazard
        return np.minimum(times, leaving), times <= leaving

    def _seen_at(
        self, cohort: Cohort, x: Floats, arms: Arms, dates: Floats, without_data: Floats
    ) -> DatedTrials:
        """Return the data that an analysis sees, when it is held on each trial's given date.

        `without_data` is the expected number of subjects who have entered by then but will give no
        data. They count only towards `enrolled`.
        """
        y, times = cohort.seen_at(dates)
        controls, treated = _sums_by_arm(times > 0, arms, int).T
        if self.totals_suffice:
            events, at_risk = (_sums_by_arm(values, arms, float) for values in (y, times))
            rows = self.arm_totals(events, np.log(np.maximum(at_risk, NO_TIME)))
        else:
            offset, is_treated = np.log(np.maximum(times, NO_TIME)), np.repeat([0.0, 1.0], arms)
            rows = GlmTrials(x, is_treated, y, offset, arms[0] - controls, arms[0] + treated)
        return DatedTrials(**vars(rows), time=dates, enrolled=controls + treated + without_data)

    def analyse(self, trials: GlmTrials, rng: Generator, *, quantiles: bool) -> Table:
        """Analyse a batch, adding the columns `events` and, if dated, `time` and `enrolled`."""
        table = super().analyse(trials, rng, quantiles=quantiles)
        table["events"] = trials.total(trials.y)
        if isinstance(trials, DatedTrials):
            table |= {"time": trials.time, "enrolled": trials.enrolled}
        return table


def _at_level_1(truth: Truth) -> list[Hazards]:
    """Return the hazards in each arm of a subject whose linear predictor is 0."""
    at_zero = truth | dict.fromkeys(["intercept", "effect"], np.zeros(length(truth)))
    return [Hazards.in_arm(at_zero, is_treated=is_treated) for is_treated in (False, True)]


def _times_at(cumulative: Floats, truth: Truth, arms: Arms) -> Floats:
    """Return when each subject's cumulative hazard would reach a value, were their predictor 0."""
    by_arm = zip(_at_level_1(truth), np.split(cumulative, arms[:1], axis=1), strict=True)
    return np.hstack([hazards.time_at(values) for hazards, values in by_arm])


def _sums_by_arm(values: Floats, arms: Arms, dtype: type) -> Floats:
    """Sum an array of shape (replicate, subject) within each arm. An empty control sums to 0."""
    return np.add.reduceat(values, [0, arms[0]], axis=1, dtype=dtype) * np.greater(arms, 0)
