"""The chosen design under another dropout or accrual than it was planned for.

These are keys of `model`, since the plan depends on them: its number of events, its information
fractions and its predictions. Here only the world changes. Trials are drawn under the new value,
and are then judged by the rules and the number of events that were planned.
"""

import copy
from dataclasses import replace

from postdesign.errors import StudyError
from postdesign.outputs.what_if.unlisted import scenario_rate
from postdesign.records import ScenarioRate
from postdesign.search.plan import Plan
from postdesign.study.distributions import Distribution
from postdesign.study.shares import LevelShares
from postdesign.study.source import Source
from postdesign.study.stepwise import Stepwise
from postdesign.study.study import build_study
from postdesign.study.true_values import is_fixed
from postdesign.study.what_if.sensitivity import Change
from postdesign.trial.problem import Problem
from postdesign.trial.rates import rate_record
from postdesign.trial.screening.rounds import replicates_of

CIRCUMSTANCES = ("dropout", "dropout_hazard", "retention", "accrual", "accrual_rate")
_SAME_THING = {"accrual": "accrual_rate", "accrual_rate": "accrual"}


def with_circumstance(planned: Problem, change: Change, n: int | None = None) -> Problem:
    """Return the problem with one key of `model` changed, or raise a StudyError if it cannot be.

    Given the design's n, an event-driven trial keeps the number of events that was planned for it.
    """
    written = _as_written(change)
    data = copy.deepcopy({key: v for key, v in planned.study.data.items() if key != "sensitivity"})
    sections = data.get("endpoints", {change.endpoint: data})
    for name, section in sections.items():
        # Endpoints are outcomes of the same subjects, who can enter at only one rate.
        if name == change.endpoint or change.parameter in _SAME_THING:
            section["model"].pop(_SAME_THING.get(change.parameter), None)
            section["model"][change.parameter] = written
    if n and (events := planned.schedule.at(n)[-1].events):
        data["targets"] |= {"n": n, "events": events}
    study = build_study(planned.study.name, data, Source(""), planned.study.model_file)
    return Problem(study)


def _as_written(change: Change) -> object:
    """Return a change's value in the form that its key of `model` takes."""
    value = change.value
    if change.parameter == "retention":
        if not isinstance(value, LevelShares) or value.is_dirichlet:
            raise StudyError("must be a list of lists by visit, as in [[1, 0.9], [1, 0.7]].")
        return list(value.numbers)
    is_ramp = isinstance(value, Stepwise) and change.parameter == "accrual_rate"
    if not (is_fixed(value) and (is_ramp or isinstance(value, Distribution))):
        raise StudyError("must be a number.")
    return value.arguments[0] if isinstance(value, Distribution) else value


def rates_in_circumstance(
    planned: Problem, plan: Plan, change: Change, replicates: int
) -> list[ScenarioRate]:
    """Return the planned design's rates in the nulls and then in `h1`, under another circumstance.

    A StudyError is raised if the trial can no longer hold its looks, or reach its number of events.
    """
    n, gamma = plan.chosen.n, plan.chosen.gamma
    actual = with_circumstance(planned, change, n).with_thresholds(
        planned.conduct.chosen_thresholds
    )
    try:
        actual.schedule.at(n)
    except StudyError:
        if not (events := planned.schedule.at(n)[-1].events):
            raise
        raise StudyError(f"the trial would not reach its {events:,} events.") from None
    if planned.schedule.by_enrolment:
        actual.conduct.check(n)
    label = f"with {change.key[2:]!r} at {change.value!r}"  # names the random streams
    scenarios = [replace(each, id=f"{each.id} {label}") for each in actual.nulls_and_h1]
    if not planned.schedule.interim:  # the one rule is then γ itself, and the rates may be exact
        return [scenario_rate(actual, plan, each, "sensitivity", replicates) for each in scenarios]
    judged = actual.with_conduct(planned.conduct.at_pace_of(actual.conduct))
    runs = [plan.run_of_design("sensitivity", scenario) for scenario in scenarios]
    return [
        rate_record(judged, run, replicates_of(actual, run, 0, replicates)[:replicates], gamma)
        for run in runs
    ]
