"""When the subjects of a survival trial enter it. A date is measured from the start of accrual."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers
from postdesign.families.base.family import Arms
from postdesign.study.accrual import AccrualRate


@dataclass(frozen=True)
class Entry:
    """The distribution of a subject's date of entry, which is uniform within each of some periods.

    `dates` has the ends of the periods, from 0 to the last entry, and `shares` has the share of the
    subjects who have entered by each. If both dates are 0, all enter at once.
    """

    dates: tuple[float, ...]
    shares: tuple[float, ...] = (0.0, 1.0)

    @classmethod
    def at_rate(cls, rate: AccrualRate, subjects: int) -> "Entry":
        """Return the entry of this many subjects at a rate that may change with time."""
        last = rate.date_of(subjects)
        starts = [start for start in rate.starts if start < last]
        return cls((*starts, last), (*(rate.entering(0, s) / subjects for s in starts), 1.0))

    @property
    def length(self) -> float:
        """The length of the accrual period."""
        return self.dates[-1]

    @property
    def is_uniform(self) -> bool:
        """Whether subjects enter at one rate throughout."""
        return len(self.dates) == 2

    def entered(self, dates: Any) -> Any:
        """Return the share of the subjects who have entered by a date, or by each of some."""
        if not self.length:
            return np.greater_equal(dates, 0) * 1.0
        return np.interp(dates, self.dates, self.shares)

    def date_of(self, shares: Any) -> Any:
        """Return the date by which a share of the subjects has entered, or each of some shares."""
        if self.is_uniform:  # the usual case, which is far quicker than interpolating
            return shares * self.length
        return np.interp(shares, self.shares, self.dates)

    def until(self, share: float) -> "Entry":
        """Return the entry of only this first share of the subjects."""
        earlier = [k for k, entered in enumerate(self.shares) if entered < share]
        dates = *(self.dates[k] for k in earlier), float(self.date_of(share))
        return Entry(dates, (*(self.shares[k] / share for k in earlier), 1.0))

    def draw(self, rng: Generator, arms: Arms, kept: tuple[Integers, Integers]) -> Floats:
        """Draw dates of entry, with shape (replicate, subject).

        The controls come first, in reverse order of entry, and then the treated in order of entry.
        `kept` has, for each arm, the number of subjects who give data in each replicate. The others
        get an infinite date. No sorting is needed, because ordered uniform variables are
        distributed as the running sums of exponential gaps, divided by their total.
        """
        sides = []
        for size, count in zip(arms, kept, strict=True):
            sums = rng.standard_exponential((len(count), size + 1)).cumsum(axis=1)
            entries = self.date_of(sums[:, :-1] / sums[np.arange(len(count)), count][:, None])
            entries[np.arange(size) >= count[:, None]] = np.inf
            sides.append(entries)
        return np.hstack([sides[0][:, ::-1], sides[1]])
