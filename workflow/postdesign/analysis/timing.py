"""The matching of a real trial's data to one of its planned analyses, which count from 0."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from postdesign.analysis.comparison import Comparison, Tally
from postdesign.errors import StudyError
from postdesign.families.base.abilities import RepeatedVisits, TimeToEvent
from postdesign.families.base.family import Arms, Family, PlannedAnalysis
from postdesign.trial.conduct.rules import Rules
from postdesign.trial.problem import Problem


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
    look, if looks count those.
    """
    analyses, spec = problem.schedule.at(n), problem.model.spec
    if data.events is not None and problem.schedule.by_events:
        return nearest([each.events or 0 for each in analyses], data.events)

    def size(arms: tuple[float, float]) -> float:
        return arms[1] if by_treated else sum(arms)

    planned = [size(each.arms) for each in analyses]
    tally = data.tally(spec)
    if problem.schedule.by_enrolment and tally.lacks_too_many:
        return nearest([size(each.enrolled) for each in analyses], size(tally.rows))
    if any(tally.dropout) and not spec.outcome_delay and size(tally.rows) in planned:
        return planned.index(size(tally.rows))
    return nearest(planned, size(tally.before_dropout))


def _enrolled(planned: PlannedAnalysis, data: Tally) -> Arms:
    """Return the number of subjects in each arm that the data stand for, before dropout.

    The outcomes are scaled up by the dropout that the design allows for. But if there is dropout
    and the rows are exactly as planned, the planned numbers are returned.
    """
    if any(data.dropout) and data.rows == planned.arms:
        return planned.arms
    control, treated = map(round, data.before_dropout)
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
    now = _enrolled(analyses[k], data.tally(rules.model.spec))
    control, treated = map(max, now, analyses[-1].arms)
    analyses[k] = replace(analyses[k], arms=now, due=_due(rules.model, data, (control, treated)))
    analyses[-1] = replace(analyses[-1], arms=(control, treated), due=())
    schedule = copy.copy(rules.schedule)
    schedule.at = lambda _: analyses  # type: ignore[assignment]
    return rules.on_schedule(schedule)
