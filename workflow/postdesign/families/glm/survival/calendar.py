"""A survival trial in calendar time: the events expected by a date, and the data seen on a date.

A "date" is measured from the start of accrual, and a subject's "time" from that subject's entry.
"""

from dataclasses import dataclass, replace

import numpy as np

from postdesign.arrays import Floats, Mask
from postdesign.families.glm.survival.entry import Entry
from postdesign.families.glm.survival.hazards import Hazards

# The Gauss-Legendre rule, moved to the interval from 0 to 1.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_FOR_EVER = 1e15  # a date that stands for unlimited follow-up
_LIVES_WAITED = 1_000


def _quadrature(lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """Return nodes and weights, of shape (interval, node), that integrate over each interval."""
    widths = (highs - lows)[:, None]
    return lows[:, None] + widths * _NODES, widths * _WEIGHTS


@dataclass(frozen=True)
class ExpectedCourse:
    """The expected numbers of entries and events in a trial, as functions of the date.

    The trial is a mixture of kinds of subject, each with hazards of its own.
    """

    hazards: Hazards
    numbers: Floats  # how many subjects are of each kind; they need not be whole
    entry: Entry
    dropout_hazard: float  # the constant hazard of being censored by dropout

    @property
    def most_events(self) -> float:
        """The number of events that can be expected however long the trial waits.

        A cured fraction is stated as a tiny hazard in the last period. The wait is therefore cut
        off at many times the life that the earlier periods would give, so that the cured add none.
        """
        if not (last := self.hazards.starts[-1]):
            return self.events_by(_FOR_EVER)
        life = last / (self.hazards.cumulative(np.array([last])).mean() + 1e-300)
        return self.events_by(min(self.entry.length + last + _LIVES_WAITED * life, _FOR_EVER))

    def may_wait_for_the_cured(self, events: int) -> bool:
        """Return whether a trial may well reach this many events only by those of the cured."""
        most = self.most_events
        spread = np.sqrt(most * max(1 - most / self.numbers.sum(), 0))
        return bool(events > most - 3 * spread and self.events_by(_FOR_EVER) > most + 1)

    def events_by(self, date: float) -> float:
        """Return the expected number of events by this date.

        Each subject is followed to the date, or until dropping out if that comes first. The chance
        of an event is integrated over the time of entry and the time of dropout.
        """
        # The integrand has a corner wherever the rate of entry or the hazard changes.
        corners = np.append(self.entry.shares, self.entry.entered(date - self.hazards.starts))
        edges = np.unique(np.minimum(corners, self.entry.entered(date)))
        shares, weights = (each.ravel() for each in _quadrature(edges[:-1], edges[1:]))
        times = date - self.entry.date_of(shares)
        if self.dropout_hazard:
            times, weights = self._cut_short_by_dropout(times, weights)
        return float(self.numbers @ -np.expm1(-self.hazards.cumulative(times)) @ weights)

    def _cut_short_by_dropout(self, times: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Turn a weighted list of times of follow-up into one that allows for dropping out first.

        A subject may leave in any whole period of the hazard before their time, or in the part of
        one that leads up to it. Each is integrated over the chance of having left.
        """
        starts, leaving = self.hazards.starts, self.dropout_hazard
        period = np.searchsorted(starts, times, side="right") - 1
        by_start, by_time = -np.expm1(-leaving * starts), -np.expm1(-leaving * times)
        outlasting = (period > np.arange(len(starts) - 1)[:, None]) @ weights
        chances, parts = _quadrature(
            np.append(by_start[period], by_start[:-1]), np.append(by_time, by_start[1:])
        )
        with np.errstate(divide="ignore"):  # all have left by a period that starts very late
            earlier = -np.log1p(-chances) / leaving
        of_leavers = parts * np.append(weights, outlasting)[:, None]
        return np.append(times, earlier), np.append(weights * (1 - by_time), of_leavers)

    def followed_beyond(self, time: float, date: float) -> float:
        """Return how many subjects are expected to have been followed past `time` by `date`."""
        if time >= date:
            return 0
        cumulative = self.hazards.cumulative(np.array([time]))[:, 0] + self.dropout_hazard * time
        return float(self.numbers @ np.exp(-cumulative) * self.entry.entered(date - time))

    def date_of(self, events: float) -> float:
        """Return the date by which this many events are expected.

        The number is capped at 99.9% of all the events that can be expected, so the date is finite.
        """
        from scipy.optimize import brentq

        wanted = min(events, 0.999 * self.most_events)
        return float(
            np.exp(brentq(lambda x: self.events_by(np.exp(x)) - wanted, -35, 35, xtol=1e-7))
        )


@dataclass(frozen=True)
class Cohort:
    """The complete course of a batch of trials, in arrays of shape (replicate, subject).

    The controls come first, in reverse order of entry, and then the treated in order of entry. So
    the subjects who have entered by any date are an unbroken range around the middle.
    """

    entries: Floats  # the date of entry; infinite for a subject who gives no data
    times: Floats  # from entry to the event or to dropout
    is_event: Mask  # whether that time ends in the event

    def dates_of(self, events: list[int]) -> Floats:
        """Return the date on which each trial reaches each number of events.

        The shape is (number, replicate). A trial that never has that many events gets the date on
        which its last subject has the event or drops out.
        """
        exits = self.entries + self.times
        ordered = np.sort(np.where(self.is_event, exits, np.inf), axis=1)
        dates = ordered[:, np.minimum(events, exits.shape[1]) - 1].T
        if np.isinf(dates).any():
            dates = np.minimum(dates, exits.max(axis=1, where=np.isfinite(exits), initial=0))
        return dates

    def enrolled_by(self, date: float) -> "Cohort":
        """Return the same trials as if nobody entered after this date."""
        if np.isinf(date):
            return self
        return replace(self, entries=np.where(self.entries <= date, self.entries, np.inf))

    def seen_at(self, dates: Floats) -> tuple[Mask, Floats]:
        """Return whether each subject's event is seen by its trial's date, and the time followed.

        The time is 0 for a subject who has not yet entered.
        """
        has_ended = self.entries + self.times <= dates[:, None]
        followed = np.minimum(dates[:, None] - self.entries, self.times)
        return self.is_event & has_ended, np.maximum(followed, 0, out=followed)
