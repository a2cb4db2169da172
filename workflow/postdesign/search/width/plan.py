"""The state of the search for the n that a width needs, which is a part of the whole `Plan`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from postdesign.records import Abandoned, WidthAttempt
from postdesign.search.anchor_counts import AnchorCounts
from postdesign.trial.runs import WIDTH


@dataclass(frozen=True)
class WidthChoice:
    """A size that meets the target for the width, as the search found it.

    Attributes
    ----------
    n, fractional_n
        The size, and the effective size at which the target is just met.
    basis
        "lines", "simulated" if the sizes were tried one by one, or "given" if the study fixes n.
    ends
        The interval for `fractional_n` that simulation error leaves. None is an open end.
    slope
        The change in the log width for each unit of log n, if n was read from a line.
    warnings
        Sentences for the user about how the search went.
    """

    n: int
    fractional_n: int | float
    basis: str
    ends: tuple[float, float | None]
    slope: float | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class WidthPlan(AnchorCounts):
    """What one step of the search for a width hands to the next.

    Attributes
    ----------
    anchors, counts
        The sizes at which trials have been asked for under `h1`, in order, and their numbers.
    check_replicates
        The number of fresh trials with which a choice is checked.
    smallest
        A lower limit on n: the size that a test needs, or one past those at which fits failed.
    choice, is_settled
        The chosen size if there is one yet, and whether it has had its last check.
    attempts
        Each check so far.
    alone
        The first choice that was settled, before any test raised `smallest`.
    abandoned
        Each size that was given up because too many of its posteriors failed.
    """

    check_replicates: int
    smallest: int = 1
    choice: WidthChoice | None = None
    is_settled: bool = False
    attempts: list[WidthAttempt] = field(default_factory=list)
    alone: WidthChoice | None = None
    abandoned: list[Abandoned] = field(default_factory=list)

    @property
    def chosen(self) -> WidthChoice:
        """The plan's choice, for callers that know that it has one."""
        assert self.choice is not None
        return self.choice

    def from_size(self, n: int) -> "WidthPlan":
        """Return the plan of a new search for the first size from n on, with the same trials."""
        return replace(self, smallest=n, choice=None, is_settled=False)

    def evidence(self) -> Iterator[tuple[str, int, int]]:
        """Yield the purpose, size and replicates of each run on which a choice may rest.

        These are the runs at the anchors, and every check but that of a settled choice.
        """
        yield from ((WIDTH, n, m) for n, m in zip(self.anchors, self.counts, strict=True))
        for k, attempt in enumerate(self._earlier):
            yield check_purpose(attempt.n, self.attempts[:k]), attempt.n, self.check_replicates

    @property
    def check(self) -> tuple[str, int, int]:
        """The purpose, size and replicates of the run that checks the present choice."""
        return check_purpose(self.chosen.n, self._earlier), self.chosen.n, self.check_replicates

    def runs(self) -> list[tuple[str, int, int]]:
        """Return the runs of `evidence`, followed by the check of the present choice, if any."""
        return [*self.evidence(), *([self.check] if self.choice else [])]

    @property
    def _earlier(self) -> list[WidthAttempt]:
        return self.attempts[:-1] if self.is_settled else self.attempts


def check_purpose(n: int, earlier: Sequence[WidthAttempt]) -> str:
    """Return the purpose of a check at n. A size that is checked again gets new random numbers."""
    repeats = sum(attempt.n == n for attempt in earlier)
    return f"{WIDTH}_check{repeats + 1 if repeats else ''}"
