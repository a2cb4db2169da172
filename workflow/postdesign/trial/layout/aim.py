"""The aim of a trial: the claims that it must make to succeed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from postdesign.arrays import Floats


@dataclass(frozen=True)
class Aim:
    """A goal of making any of some claims, or all of them.

    Attributes
    ----------
    claims
        The indices of the claims.
    needs_all
        Whether all of them must be made. Otherwise one is enough.
    """

    claims: tuple[int, ...]
    needs_all: bool = False

    def of(self, values: Sequence[Floats] | Floats) -> Floats:
        """Combine a value for each claim into the value for the aim, in each trial.

        This is the maximum over the aim's claims, or the minimum if all are needed. Given whether
        each claim is made, it says whether the aim is met. Given each claim's score, it is the
        aim's score.
        """
        return reduce(
            np.minimum if self.needs_all else np.maximum, (values[j] for j in self.claims)
        )

    def when(self, times: Floats) -> Floats:
        """Return when the aim is met in each trial, given when each claim is made.

        That is the earliest time among the aim's claims, or the latest if all are needed.
        """
        return Aim(self.claims, not self.needs_all).of(times)


@dataclass(frozen=True)
class AnyGroup(Aim):
    """A goal of making all the claims in any one of some groups. `claims` has those of them all."""

    groups: tuple[Aim, ...] = ()

    @classmethod
    def among(cls, groups: Sequence[Sequence[int]]) -> "AnyGroup":
        """Return the aim, given the indices of the claims in each group."""
        each = tuple(Aim(tuple(group), needs_all=True) for group in groups)
        return cls(tuple(j for group in groups for j in group), groups=each)

    def of(self, values: Sequence[Floats] | Floats) -> Floats:
        """Return the highest of the groups' values, each of which is the lowest of its claims'."""
        return reduce(np.maximum, (group.of(values) for group in self.groups))

    def when(self, times: Floats) -> Floats:
        """Return the earliest time at which some group has all its claims made."""
        return reduce(np.minimum, (group.when(times) for group in self.groups))
