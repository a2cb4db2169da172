"""A warning for a real trial whose size is far enough from the plan to change its error rates.

Throughout, k counts the analyses from 0, and a pair of sizes has the control arm first.
"""

from typing import NamedTuple

from scipy.special import bdtr

from postdesign.analysis.comparison import Comparison, Tally
from postdesign.analysis.sample_ratio import p_value_of_split
from postdesign.families.base.family import Arms, PlannedAnalysis
from postdesign.search.exact.listing import exact_type1
from postdesign.trial.problem import Problem

UNCOUNTED = "The model's data do not show their size. The error rates hold for the planned one."
_SIZE_TOLERANCE = 0.1  # of the planned size; a tenth fewer subjects takes a power of 0.8 to 0.76
# The significance level of the test of the split between the arms. Each arm's losses to dropout are
# tested at a tenth of this.
_TEST_LEVEL = 0.01
# The highest type I error that passes without a warning, as a multiple of the design's type I
# error, or of α if that is higher.
_TYPE1_TOLERANCE = 1.2
_USUAL_ALPHA = 0.025  # stands in for α if the study fixes γ and states no α


class SizeGap(NamedTuple):
    """The size of the data and the planned size, in words, with what follows from the gap."""

    actual: str
    planned: str
    consequence: str = "The design's error rates hold for the planned size."


def is_far(actual: float, planned: float) -> bool:
    """Tell whether a size is off by more than a tenth, and by more than one."""
    return abs(actual - planned) > max(_SIZE_TOLERANCE * planned, 1)


def off_plan(
    problem: Problem, planned: PlannedAnalysis, k: int, gamma: float, comparison: Comparison
) -> SizeGap | None:
    """Compare the size of the data with the `planned` analysis k, and return a gap that matters.

    A gap matters if the number of events or of subjects is far from the plan, if chance does not
    explain the split between the arms, or if the exact type I error is clearly raised. Otherwise
    the result is None. `problem` has only the claim that the data are for.
    """
    data = comparison.tally(problem.model.spec)
    if planned.events and comparison.events is not None:
        gap = SizeGap(f"{comparison.events:,} events", f"{planned.events:,}")
        return gap if is_far(comparison.events, planned.events) else None
    if (layout := problem.model.spec.clusters) and layout.steps:
        found, wanted = (
            comparison.clusters or 0,
            problem.model.spec.total_clusters(planned.arms) or 0,
        )
        return SizeGap(f"{found:,} clusters", f"{wanted:,}") if is_far(found, wanted) else None
    if planned.completed and data.lacks_too_many:  # the table lists all who are enrolled
        actual = data.rows
        planned, gap = (
            planned.completed,
            SizeGap(_in_words(actual, "subjects enrolled"), _in_words(planned.enrolled)),
        )
    elif not any(data.dropout):
        kind = data.unit if data.rows == data.outcomes else "outcomes"
        actual = data.outcomes
        gap = SizeGap(_in_words(data.outcomes, kind), _in_words(planned.arms))
    elif are_outcomes_pending(problem, k) or _has_only_completers(data, planned.arms):
        # The rows include subjects whose outcomes are not yet due, or omit the subjects who dropped
        # out. Either way, only the number of outcomes can be compared with the plan.
        if _dropout_explains(data, planned.arms):
            return None
        control, treated = map(round, data.before_dropout)
        before = f"{_in_words(planned.arms)} before dropout"
        actual, gap = (control, treated), SizeGap(_in_words(data.outcomes, "outcomes"), before)
    else:
        actual, gap = data.rows, SizeGap(_in_words(data.rows, "subjects"), _in_words(planned.arms))
    if is_far(sum(actual), sum(planned.arms)) or _is_split_unlikely(actual, planned.arms):
        return gap
    raised = _raised_type1(problem, actual, planned.arms, gamma)
    return gap._replace(consequence=raised) if raised else None


def are_outcomes_pending(problem: Problem, k: int) -> bool:
    """Tell whether analysis k is a look at which some outcomes are not yet due."""
    return bool(problem.model.spec.outcome_delay) and k < problem.schedule.interim


def _has_only_completers(data: Tally, planned: Arms) -> bool:
    """Tell whether the table is short of rows and lacks no outcome, as if dropouts were removed."""
    is_short = sum(data.rows) < sum(planned) and is_far(sum(data.rows), sum(planned))
    return is_short and data.rows == data.outcomes


def _dropout_explains(data: Tally, planned: Arms) -> bool:
    """Tell whether the planned arms, less their dropouts, could well give these outcomes."""
    return all(
        count <= size and bdtr(count, size, 1 - dropout) > _TEST_LEVEL / 10
        for count, size, dropout in zip(data.outcomes, planned, data.dropout, strict=True)
    )


def _is_split_unlikely(actual: Arms, planned: Arms) -> bool:
    """Tell whether the split between the arms is further from the plan than chance explains.

    An arm must be far from its planned size, and a two-sided binomial test must reject simple
    randomisation in the planned ratio.
    """
    if not (planned[0] and any(map(is_far, actual, planned))):
        return False
    return p_value_of_split(actual, planned[1] / planned[0]) < _TEST_LEVEL


def _raised_type1(problem: Problem, actual: Arms, planned: Arms, gamma: float) -> str | None:
    """Return a sentence that gives the type I error at the actual size, if that is clearly raised.

    With few events, even one subject can raise it. It is checked only if it can be computed
    exactly.
    """
    if actual == planned or not problem.has_test:
        return None
    type1, designed = (exact_type1(problem, arms, gamma) for arms in (actual, planned))
    if type1 is None or designed is None:
        return None
    if type1 <= _TYPE1_TOLERANCE * max(designed, problem.settings.targets.alpha or _USUAL_ALPHA):
        return None
    return (
        f"At the data's size the type I error is {type1:.4f}, where the design has {designed:.4f}."
    )


def _in_words(arms: Arms, kind: str = "") -> str:
    """Describe the arms' sizes, as in "23 control and 46 treated subjects"."""
    text = f"{arms[0]:,} control and {arms[1]:,} treated" if arms[0] else f"{arms[1]:,}"
    return f"{text} {kind}".strip()


def on_size(problem: Problem, k: int, gap: SizeGap | None, named_look: int | None) -> list[str]:
    """Return the warning about a gap in size at analysis k, or no warning if `gap` is None.

    `named_look` is the analysis that the user named, if any. Without one, the data may simply have
    been matched to the wrong look, and the warning says so.
    """
    if not gap:
        return []
    analysis = "the final analysis" if k == problem.schedule.interim else f"look {k + 1}"
    warning = f"The data have {gap.actual}, but {analysis} was planned with {gap.planned}."
    if problem.has_test:
        warning += f" {gap.consequence}"
    if problem.schedule.interim and named_look is None:
        warning += " If this is another look, say which."
    return [warning]
