"""The state of the search for a design: what must be simulated, and what has been chosen.

Each step of the search reads a `Plan` and returns the next one. A plan holds no trials. It only
names the runs that the next step will read, so the workflow can store it as JSON and simulate those
runs in between. The names of the fields of `Plan` and `Choice` are the keys of that JSON.

A run is written here as (purpose, n, replicates), and stands for that many trials of size n in each
null and under H1. The purpose, such as "design" or "confirmation", selects the random streams, so
runs with different purposes are independent.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from postdesign.records import Abandoned, Attempt, Optimised
from postdesign.search import failed_sizes
from postdesign.search.anchor_counts import AnchorCounts
from postdesign.search.bases import EXACT, GIVEN, LINES
from postdesign.search.width.plan import WidthPlan
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem
from postdesign.trial.runs import DESIGN, Run, TooManyFailures, confirmation_purpose
from postdesign.trial.screened_runs import screened_if

# The power counts as nearly flat if Φ⁻¹(power) rises by less than this for each unit of log n. It
# is a fifth of the slope that a fixed effect gives at the usual targets.
FLAT_SLOPE = 0.25


@dataclass(frozen=True)
class Choice:
    """A design that a search has chosen, with the rates that the search expects of it.

    Attributes
    ----------
    n, gamma
        The sample size, and the threshold that P(H1 | data) must reach.
    basis
        How the design was found: `LINES`, `POOLED`, `SIMULATED`, `EXACT` or `GIVEN`.
    fractional_n, fractional_gamma
        The effective size at which the targets are just met, before n is rounded up, and the γ at
        that size. They repeat `n` and `gamma` unless the design was read from lines or a trend.
    expected
        The predicted chance of success in each null, and last under H1.
    slope
        The rise of Φ⁻¹(power) for each unit of log n. It is None unless the design was read from
        lines or a trend, which take the power to be smooth in n.
    n_stable
        The size from which all larger sizes meet the targets too. Only an exact search for n gives
        it.
    lowest_possible
        The smallest n that may work, counting the sizes that were not simulated. Only the search of
        a staircase gives it, and the interval for n is extended down to it.
    warnings
        Sentences for the user about how the search went.
    thresholds
        The γ of each claim, if each is calibrated to a separate α. Otherwise it is empty.
    """

    n: int
    gamma: float
    basis: str
    fractional_n: int | float
    fractional_gamma: float
    expected: list[float]
    slope: float | None = None
    n_stable: int | None = None
    lowest_possible: int | None = None
    warnings: list[str] = field(default_factory=list)
    thresholds: list[float] = field(default_factory=list)

    @property
    def is_exact(self) -> bool:
        """Whether the design's error rates come from a list of every outcome."""
        return self.basis == EXACT


@dataclass(frozen=True)
class Plan(AnchorCounts):
    """Everything that one step of the search hands to the next.

    Attributes
    ----------
    anchors
        The sizes at which the search has asked for trials, in the order in which it first asked.
        The first two are the paper's n0 and n1, unless sizes were abandoned.
    counts
        The number of trials for each scenario at each anchor, in the same order.
    replicates
        m, the full number of trials for a scenario at one size. The design should be about as
        precise as m trials at its n would make it. A search may raise m.
    check_replicates
        The number of fresh trials for each scenario with which a choice is checked.
    theta, variance
        The figures behind n0: the median of θ under the design prior of `h1` (the paper's Ψ1), and
        the variance of the estimate of θ at n = 1. Both are on the family's working scale. They are
        0 if the study fixes n, or has named claims.
    search
        The search that takes the next step: `LINES`, `POOLED`, `SIMULATED` or `GIVEN`.
    pair
        The two anchors through which the paper's lines are drawn, or empty if there are none yet.
    choice
        The chosen design, or None while the search goes on. Unless the plan is final, the choice
        still awaits its check.
    attempts
        Each choice that has been checked so far, with what its check found.
    is_final
        Whether the search is over, so that `choice` is the design.
    flanks
        The runs that only the contour plot needs. They are set when the plan becomes final.
    smallest
        A lower limit on n, which is raised past any size at which too many posteriors failed.
    abandoned
        Each size that was given up for that reason, with the share of its posteriors that failed.
    dropped
        The runs that were given up with those sizes. No choice rests on them, but `to_dict` still
        lists them for the workflow.
    optimised
        The rules that were chosen for the study's `optimise`, which every later step needs.
    width
        The state of the search for `targets.width`, if the study has that. The other fields are
        about the test. They are empty until the width has a size, and stay so if there is no test.
    is_screened, saving
        Whether the runs are screened, and how many replicates each of their fits has stood for.
    """

    replicates: int
    check_replicates: int
    theta: float = 0.0
    variance: float = 0.0
    search: str = LINES
    pair: list[int] = field(default_factory=list)
    choice: Choice | None = None
    attempts: list[Attempt] = field(default_factory=list)
    is_final: bool = False
    flanks: list[tuple[str, int, int]] = field(default_factory=list)
    smallest: int = 1
    abandoned: list[Abandoned] = field(default_factory=list)
    dropped: list[tuple[str, int, int]] = field(default_factory=list)
    optimised: Optimised | None = None
    width: WidthPlan | None = None
    is_screened: bool = False
    saving: float = 1.0

    @property
    def n(self) -> int:
        """The chosen size, whether or not the study has a test."""
        return self.width.chosen.n if self.width and not self.choice else self.chosen.n

    @property
    def chosen(self) -> Choice:
        """The plan's choice, for callers that know that it has one."""
        assert self.choice is not None
        return self.choice

    @property
    def refused(self) -> list[Attempt]:
        """The attempts that a check turned down. The trials of those checks are now evidence."""
        return self.attempts[:-1] if self.is_final else self.attempts

    @property
    def purpose(self) -> str:
        """The purpose of the runs that check the present choice. Each attempt has a new one."""
        return self.named(confirmation_purpose(len(self.refused)))

    def named(self, purpose: str) -> str:
        """Return a purpose as this plan's runs have it, which says whether they are screened."""
        return screened_if(self.is_screened, purpose)

    def run_of_design(self, purpose: str, scenario: Scenario) -> Run:
        """Return a further run of the chosen design, which is screened if the search's runs are."""
        return Run(self.named(purpose), scenario, self.chosen.n, self.chosen.gamma)

    def without_screen(self, replicates: int) -> "Plan":
        """Return a plan that starts the search again from its first size, and fits every trial."""
        return replace(
            self,
            anchors=self.anchors[:1],
            counts=[replicates],
            replicates=replicates,
            search=GIVEN if self.search == GIVEN else LINES,
            pair=[],
            choice=None,
            attempts=[],
            dropped=[*self.dropped, *self.runs()],
            is_screened=False,
            saving=1.0,
        )

    def applied_to(self, problem: Problem) -> Problem:
        """Return the problem without the abandoned sizes, and with any thresholds chosen."""
        narrowed = problem.at_least(self.smallest)
        if self.search == GIVEN:
            narrowed = narrowed.at_size(self.anchors[0])
        return narrowed.with_thresholds(self.choice.thresholds) if self.choice else narrowed

    def abandoning(self, failure: TooManyFailures, largest: int) -> "Plan":
        """Return a plan that gives up a size at which too many posteriors failed.

        Fits often fail because a trial is too small for its model. So the lower limit on n is put
        about 5% above the failed size, and the search starts again on lines, with the anchors that
        remain. If none remain, it starts about 25% above the failed size.

        The failure is raised again if a larger size seems unlikely to help, or is not allowed. That
        is so in any of these cases:

        * the share of failures is over 90% of the share at the size that was last abandoned;
        * too many sizes have been given up already;
        * the size 25% above would pass `largest`, the largest n allowed;
        * the plan has a smaller anchor than the size that failed;
        * the study fixes n.
        """
        n, earlier = failure.n, self.abandoned
        above, smallest = failed_sizes.restart_after(n), failed_sizes.smallest_after(n)
        is_no_better = failed_sizes.is_no_better(failure, earlier)
        is_hopeless = is_no_better or failed_sizes.has_no_size_left(n, earlier, largest)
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
        """Yield the purpose, size and replicates of each run on which a choice may rest.

        These are the runs at the anchors, and the checks that turned down earlier choices.
        """
        yield from (
            (self.named(DESIGN), n, m) for n, m in zip(self.anchors, self.counts, strict=True)
        )
        for index, attempt in enumerate(self.refused):
            if attempt.n >= self.smallest:
                yield self.named(confirmation_purpose(index)), attempt.n, self.check_replicates

    def runs(self) -> list[tuple[str, int, int]]:
        """Return the runs of `evidence`, followed by the check of the present choice, if any."""
        check = [(self.purpose, self.choice.n, self.check_replicates)] if self.choice else []
        return [*self.evidence(), *check]

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as a dict to be stored as JSON.

        The workflow knows no statistics, so keys are added for it. `runs` lists what it must
        have simulated before the next step, and `purpose` names the present choice's check.
        `width_runs` lists the runs for a width, which are under `h1` alone, and end with its check.
        """
        needed = {"runs": [*self.runs(), *self.dropped], "purpose": self.purpose}
        of_width = {"width_runs": self.width.runs()} if self.width else {}
        return plan_adapter().dump_python(self) | needed | of_width

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Plan":
        """Return the plan that `to_dict` stored, ignoring the keys added for the workflow."""
        return plan_adapter().validate_python(data)


@cache
def plan_adapter() -> TypeAdapter[Plan]:
    """Return pydantic's converter between a plan and a dict, which is built on first use."""
    return TypeAdapter(Plan)
