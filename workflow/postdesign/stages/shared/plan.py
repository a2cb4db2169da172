"""The state of a design between stages: what has been simulated, and in the end what was chosen."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from postdesign.records import Abandoned, Attempt
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import DESIGN, TooManyFailures, check_purpose

# How n and γ are found: on the paper's lines, on a line through every size simulated, at a
# simulated size itself, from every possible outcome, or at the size that the study gives.
LINES, POOLED, SIMULATED, EXACT, GIVEN = "lines", "pooled", "simulated", "exact", "given"
FLAT_SLOPE = 0.25  # a fifth of what a fixed effect gives at the usual targets
_MAX_ABANDONED = 12


@dataclass(frozen=True)
class Choice:
    n: int
    gamma: float
    basis: str
    fractional_n: int | float
    fractional_gamma: float
    expected: list[float]  # the chance of success in each null, then in H1
    slope: float | None = None  # of the power in log n, on the normal scale, if it is smooth
    n_stable: int | None = None
    lowest_possible: int | None = None  # on a staircase, with the sizes that were not tried
    warnings: list[str] = field(default_factory=list)
    thresholds: list[float] = field(default_factory=list)  # of each claim, if each has its own


@dataclass(frozen=True)
class Plan:
    anchors: list[int]
    counts: list[int]  # the replicates at each anchor
    replicates: int  # m: what the design must be worth at its own size
    check_replicates: int
    theta: float = 0.0  # the median under Ψ1, on the working scale
    variance: float = 0.0  # of the estimate, at n = 1
    search: str = LINES
    pair: list[int] = field(default_factory=list)  # the anchors that carry the lines
    choice: Choice | None = None  # unless the plan is final, it awaits its check
    attempts: list[Attempt] = field(default_factory=list)  # each check so far
    is_final: bool = False
    flanks: list[tuple[str, int, int]] = field(default_factory=list)  # runs for the contours alone
    smallest: int = 1  # raised past sizes at which too many posteriors failed
    abandoned: list[Abandoned] = field(default_factory=list)  # those sizes
    dropped: list[tuple[str, int, int]] = field(default_factory=list)  # the runs given up with them

    @property
    def chosen(self) -> Choice:
        assert self.choice is not None
        return self.choice

    @property
    def refused(self) -> list[Attempt]:
        """The attempts whose trials have become evidence."""
        return self.attempts[:-1] if self.is_final else self.attempts

    @property
    def purpose(self) -> str:
        """Names the random streams of the present choice's check."""
        return check_purpose(len(self.refused))

    def applied_to(self, problem: Problem) -> Problem:
        """Without the sizes given up, and with any thresholds chosen."""
        narrowed = problem.at_least(self.smallest)
        return narrowed.with_thresholds(self.choice.thresholds) if self.choice else narrowed

    def count(self, n: int) -> int:
        return self.counts[self.anchors.index(n)] if n in self.anchors else 0

    def asking(self, wanted: Mapping[int, int]) -> "Plan":
        """With at least so many replicates at each of these sizes."""
        counts = dict(zip(self.anchors, self.counts, strict=True))
        counts |= {n: max(count, self.count(n)) for n, count in wanted.items()}
        return replace(self, anchors=list(counts), counts=list(counts.values()))

    def abandoning(self, failure: TooManyFailures, largest: int) -> "Plan":
        """Give up a size that is too small to fit, and go on above it, if that seems to help."""
        n, earlier = failure.n, self.abandoned
        is_no_better = bool(earlier) and failure.share > 0.9 * earlier[-1].share
        above, smallest = n + max(1, n // 4), n + max(1, n // 20)
        is_hopeless = is_no_better or len(earlier) == _MAX_ABANDONED or above > largest
        if is_hopeless or min(self.anchors) < n or self.search == GIVEN:
            raise failure
        kept = [size for size in self.anchors if size >= smallest] or [above]
        return replace(
            self,
            anchors=kept,
            counts=[max(self.count(size), self.replicates) for size in kept],
            search=LINES,
            choice=None,
            smallest=smallest,
            abandoned=[*earlier, Abandoned(n=n, share=failure.share)],
            dropped=[*self.dropped, *(run for run in self.runs() if run[1] < smallest)],
        )

    def evidence(self) -> Iterator[tuple[str, int, int]]:
        """The purpose, size and replicates of each run that a choice may rest on."""
        yield from ((DESIGN, n, m) for n, m in zip(self.anchors, self.counts, strict=True))
        for index, attempt in enumerate(self.refused):
            if attempt.n >= self.smallest:
                yield check_purpose(index), attempt.n, self.check_replicates

    def runs(self) -> list[tuple[str, int, int]]:
        """The same, with the check of the present choice."""
        check = [(self.purpose, self.choice.n, self.check_replicates)] if self.choice else []
        return [*self.evidence(), *check]

    def to_dict(self) -> dict[str, Any]:
        """With what the workflow must have simulated, since it knows no statistics."""
        needed = {"runs": [*self.runs(), *self.dropped], "purpose": self.purpose}
        return adapter().dump_python(self) | needed

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Plan":
        return adapter().validate_python(data)


@cache
def adapter() -> TypeAdapter[Plan]:
    return TypeAdapter(Plan)
