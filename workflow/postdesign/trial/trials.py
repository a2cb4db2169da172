"""Simulated trials: what each analysis of each claim found in each of them.

They hold no decisions. The rules are applied when the trials are read, so the same trials serve
any threshold, and any change to the rules that asks no new question of the data.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from postdesign.arrays import Floats, Integers, Mask, Table, concatenate
from postdesign.trial.answers import TRIAL, follow_up, has_failed


@dataclass(frozen=True)
class ClaimTrials:
    """One claim's part in some simulated trials. Every array has a value for each trial.

    Attributes
    ----------
    theta
        The true value of the estimand, on the family's working scale.
    analyses
        The answers at each interim look in turn, and last those of the final analysis. Every trial
        has them all, as if it had never stopped. `answers.py` describes their columns.
    """

    theta: Floats
    analyses: tuple[Table, ...]

    def __len__(self) -> int:
        return len(self.theta)

    def __getitem__(self, trials: slice | Integers) -> "ClaimTrials":
        analyses = ({name: v[trials] for name, v in each.items()} for each in self.analyses)
        return ClaimTrials(self.theta[trials], tuple(analyses))

    @property
    def looks(self) -> tuple[Table, ...]:
        """The answers at the interim looks."""
        return self.analyses[:-1]

    @property
    def final(self) -> Table:
        """The answers of the final analysis."""
        return self.analyses[-1]

    @property
    def follow_ups(self) -> list[Table]:
        """The answers of the final analysis after a stop to enrolment at each look, if any."""
        return list(filter(None, map(follow_up, self.looks)))

    @property
    def fits(self) -> list[Table]:
        """The answers of all the analyses, followed by the `follow_ups`."""
        return [*self.analyses, *self.follow_ups]

    @property
    def failed(self) -> Mask:
        """Whether a posterior failed at any analysis, for each trial."""
        return np.logical_or.reduce([has_failed(answers) for answers in self.fits])

    def at_stop(self, column: str, ends: Integers, is_followed: Mask | bool = False) -> Floats:
        """Return each trial's value in a column, at the analysis that `ends` gives for it.

        A trial that `is_followed` stopped enrolling there, and is read at the analysis that
        follows.
        """
        values = np.array([answers[column] for answers in self.fits], float)
        return values[ends + is_followed * len(self.analyses), np.arange(len(ends))]

    @classmethod
    def joined(cls, parts: Sequence["ClaimTrials"]) -> "ClaimTrials":
        """Return the trials of all these parts, one part after another."""
        if len(parts) == 1:
            return parts[0]
        by_analysis = zip(*(part.analyses for part in parts), strict=True)
        theta = np.concatenate([part.theta for part in parts])
        return cls(theta, tuple(map(concatenate, by_analysis)))


@dataclass(frozen=True)
class Trials:
    """Simulated trials, by claim. Slicing selects trials, and `len` counts them."""

    claims: tuple[ClaimTrials, ...]

    def __len__(self) -> int:
        return len(self.claims[0])

    def __getitem__(self, trials: slice | Integers) -> "Trials":
        return Trials(tuple(claim[trials] for claim in self.claims))

    @property
    def failed(self) -> Mask:
        """Whether a posterior failed for any claim at any analysis, for each trial."""
        return np.logical_or.reduce([claim.failed for claim in self.claims])

    @property
    def is_screened(self) -> bool:
        """Whether they come from a screened run, in which one trial may stand for several."""
        return TRIAL in self.claims[0].final

    @property
    def numbers(self) -> Integers:
        """The number by which each of a run's first trials can be replayed."""
        return self.claims[0].final[TRIAL] if self.is_screened else np.arange(len(self))

    def distinct(self) -> "Trials":
        """Return each trial that was fitted once, however many replicates it stands for."""
        return self[np.unique(self.numbers, return_index=True)[1]] if self.is_screened else self

    def with_columns(self, columns: Table) -> "Trials":
        """Return the same trials, with further columns in each claim's final analysis."""
        return Trials(
            tuple(ClaimTrials(c.theta, (*c.looks, c.final | columns)) for c in self.claims)
        )

    def of_claim(self, index: int) -> "Trials":
        """Return the same trials as if they had only one of their claims."""
        return Trials((self.claims[index],))

    def without_looks(self) -> "Trials":
        """Return the same trials as if they had only their final analysis."""
        return Trials(tuple(ClaimTrials(claim.theta, (claim.final,)) for claim in self.claims))

    def with_answers(self, change: Callable[[Table], Table]) -> "Trials":
        """Return the same trials, with a function applied to the answers of every analysis."""
        return Trials(
            tuple(
                ClaimTrials(each.theta, tuple(map(change, each.analyses))) for each in self.claims
            )
        )

    @classmethod
    def joined(cls, parts: Sequence["Trials"]) -> "Trials":
        """Return the trials of all these parts, one part after another."""
        by_claim = zip(*(part.claims for part in parts), strict=True)
        return cls(tuple(map(ClaimTrials.joined, by_claim)))
