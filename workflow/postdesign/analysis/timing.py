"""The matching of a real trial's data to one of its planned analyses, which count from 0."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from postdesign.analysis.comparison import Comparison, Tally
from postdesign.analysis.size import is_far
from postdesign.errors import StudyError
from postdesign.families.base.abilities import RepeatedVisits, TimeToEvent
from postdesign.families.base.family import Arms, Family, PlannedAnalysis
from postdesign.trial.conduct.rules import Rules
from postdesign.trial.problem import Problem

_LOOK_OR_END = (
    "look: is required, since the size of these data does not tell an interim look from the final "
    "analysis of a trial that stopped enrolling. Give the look's number, or `final`."
)


def nearest(planned: Sequence[float], size: float) -> int:
    """Return the index of the analysis whose planned size is nearest to `size`.

    A size midway between two is taken for the earlier. If several analyses are planned at the
    nearest size, as a custom model's may be, a StudyError asks the user to name the look.
    """
    index = int(np.abs(np.array(planned) - size).argmin())
    if planned.count(planned[index]) > 1:
        raise StudyError(
            "look: is required, since several analyses are planned with data of this size. Give "
            "the look's number, or `final`."
        )
    return index


def look_of(problem: Problem, n: int, data: Comparison, *, by_treated: bool = False) -> int:
    """Return the index of the planned analysis that is nearest in size to the data.

    An event-driven trial is matched by its events. Any other is matched by its outcomes, scaled up
    for the planned dropout, in both arms together or, with `by_treated`, in the treated arm alone.
    But if there is dropout and no delay in the outcomes, a number of rows that is exactly as
    planned for an analysis settles the matter. So does a row for everyone who is enrolled by a
    look, if looks count those. A trial that has stopped enrolling, and been followed to the end,
    is at its final analysis.
    """
    analyses, spec = problem.schedule.at(n), problem.model.spec
    if data.events is not None and problem.schedule.by_events:
        return nearest([each.events or 0 for each in analyses], data.events)

    def size(arms: tuple[float, float]) -> float:
        return arms[1] if by_treated else sum(arms)

    planned = [size(each.arms) for each in analyses]
    tally = data.tally(spec)
    if problem.schedule.may_stop_enrolling:
        return _look_or_end(problem, analyses, tally)
    if problem.schedule.by_enrolment and tally.lacks_too_many:
        return nearest([size(each.enrolled) for each in analyses], size(tally.rows))
    if any(tally.dropout) and not spec.outcome_delay and size(tally.rows) in planned:
        return planned.index(size(tally.rows))
    return nearest(planned, size(tally.before_dropout))


def _look_or_end(problem: Problem, analyses: Sequence[PlannedAnalysis], data: Tally) -> int:
    """Return the analysis that the data are for, in a trial that may stop enrolling."""
    seen = [sum(look.arms) for look in analyses[:-1]]
    enrolled = [sum(each.enrolled) for each in analyses]
    if not data.lacks_too_many:
        has_dropouts = any(data.dropout) and data.rows != data.outcomes
        size = sum(data.rows if has_dropouts else data.before_dropout)
        return look_or_end(seen, enrolled, size)
    k, due = nearest(enrolled, sum(data.rows)), sum(data.before_dropout)
    if k < problem.schedule.interim and abs(due - enrolled[k]) <= abs(due - seen[k]):
        raise StudyError(_LOOK_OR_END)
    return k


def look_or_end(looks: Sequence[float], ends: Sequence[float], size: float) -> int:
    """Return the index of the look that has data of this size, or else of the final analysis.

    `ends` has the sizes at which the trial can end. To take a look for the end could declare a
    success too soon, so a StudyError asks the user unless the size fits only one of the two.
    """
    fits_a_look, fits_an_end = (size in planned for planned in (looks, ends))
    if not (fits_a_look or fits_an_end):
        fits_a_look, fits_an_end = (
            not all(is_far(size, each) for each in planned) for planned in (looks, ends)
        )
    if fits_a_look == fits_an_end and not (size > ends[-1]):
        raise StudyError(_LOOK_OR_END)
    return len(looks) if fits_an_end or size > ends[-1] else nearest(looks, size)


def as_planned(problem: Problem, n: int, data: Comparison) -> list[PlannedAnalysis]:
    """Return the planned analyses, where the final one is the possible end nearest to the data.

    A trial that may stop enrolling can end at the size of any look that has that rule.
    """
    *looks, final = problem.schedule.at(n)
    rules = zip(looks, problem.conduct.rules.at(n), strict=False)
    ends = [look.completed for look, rule in rules if look.completed and rule.enough] + [final]
    size = sum(data.tally(problem.model.spec).rows)
    return [*looks, min(ends, key=lambda end: abs(sum(end.arms) - size))]


def _enrolled(planned: PlannedAnalysis, data: Tally) -> Arms:
    """Return the number of subjects in each arm that the data stand for, before dropout.

    The outcomes are scaled up by the dropout that the design allows for. But if there is dropout
    and the rows are exactly as planned, the planned numbers are returned.
    """
    if any(data.dropout) and data.rows == planned.arms:
        return planned.arms
    control, treated = map(round, data.before_dropout)
    return control, treated


def _with_pending(due: Arms, data: Tally, planned: Arms, model: Family) -> Arms:
    """Return the number enrolled in each arm at a look, of whom the outcomes of so many are due.

    It is the number of rows, unless the table leaves out those whose outcomes are still to come.
    It is then taken to be as planned.
    """
    lists_everyone = data.lacks_too_many or not model.spec.outcome_delay
    control, treated = map(max, due, data.rows if lists_everyone else planned)
    return control, treated


def _due(model: Family, data: Comparison, final: Arms) -> tuple[tuple[float, float], ...]:
    """Return the subjects that the outcomes at any visits stand for, before dropout."""
    if not isinstance(model, RepeatedVisits):
        return ()
    due = np.array([visit.outcomes for visit in data.visits]) / model.retention.T
    return tuple((control, treated) for control, treated in np.minimum(due, final).tolist())


def rules_at(rules: Rules, n: int, k: int, data: Comparison) -> Rules:
    """Return the rules with the actual size of the data in place of the planned size at look k.

    A predictive probability needs this, to count the subjects who are really still to come. An arm
    that has already passed its final size has none to come. The thresholds stay as planned. The
    rules are returned unchanged for the final analysis, and for a survival trial.
    """
    analyses = list(rules.schedule.at(n))
    if k == rules.schedule.interim or isinstance(rules.model, TimeToEvent):
        return rules
    tally = data.tally(rules.model.spec)
    now = enrolled = _enrolled(analyses[k], tally)
    if completed := analyses[k].completed:
        enrolled = _with_pending(now, tally, completed.arms, rules.model)
        analyses[k] = replace(analyses[k], completed=replace(completed, arms=enrolled))
    control, treated = map(max, enrolled, analyses[-1].arms)
    analyses[k] = replace(analyses[k], arms=now, due=_due(rules.model, data, (control, treated)))
    analyses[-1] = replace(analyses[-1], arms=(control, treated), due=())
    schedule = copy.copy(rules.schedule)
    schedule.at = lambda _: analyses  # type: ignore[assignment]
    return rules.on_schedule(schedule)
