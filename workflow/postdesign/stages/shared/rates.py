"""Chances of success at one n and γ, counted in simulated trials."""

import math
from typing import Any

import numpy as np

from postdesign.arrays import Floats, Integers, Mask, Table, six_digits
from postdesign.method.confirm import joint_level, rate_interval
from postdesign.method.criteria import succeeds
from postdesign.method.extensions.claims import Aim, Course
from postdesign.records import Rate, Rates, ScenarioRate
from postdesign.stages.shared.claims.aims import aim, counted
from postdesign.stages.shared.claims.decisions import as_run
from postdesign.stages.shared.looks.columns import any_failed, at_stop, by_analysis, by_claim
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Run
from postdesign.stages.shared.scores import scores
from postdesign.verdicts import MISSED, Finding


def rate_record(problem: Problem, run: Run, table: Table, gamma: float) -> ScenarioRate:
    """As the trials are run."""
    for_target = succeeds(scores(problem, run, table), gamma)
    trials, wanted = as_run(problem, run, table, gamma), counted(problem, run.scenario)
    if is_own := run.scenario.role == "h0" and not problem.study.is_familywise:
        is_strictest = [claim.targets.alpha == problem.targets.alpha for claim in problem.claims]
        wanted = Aim((int(np.argmax(trials.made.mean(axis=1) * is_strictest)),))
    analyses, has_won = problem.schedule.interim + 1, wanted.of(trials.made)

    def by_look(ends: Integers) -> Floats:
        return np.bincount(ends, minlength=analyses) / len(has_won)

    successes = by_look(wanted.when(np.where(trials.made, trials.leaves, analyses))[has_won])
    figures = course(problem, run.n, successes, by_look(trials.ends[trials.is_futile & ~has_won]))
    figures |= _of_claims(problem, run.n, trials) if problem.parts else _in_time(table, trials.ends)
    events = [each["events"].mean() for each in by_claim(table) if "events" in each]
    return ScenarioRate(
        name=run.scenario.name,
        role=run.scenario.role,
        **dict(_rate(has_won, len(problem.claims) if is_own else 1)),
        failures=int(any_failed(table).sum()),
        events=six_digits(np.mean(events)) if events else None,
        ignoring_futility=None if problem.rules.heeds_futility(run.scenario) else _rate(for_target),
        **figures,
    )


def course(problem: Problem, n: int, successes: Floats, futile: Floats) -> dict[str, Any]:
    """What follows from the chances of stopping at each analysis."""
    ending = successes + futile
    ending[-1] = 1 - ending[:-1].sum()
    enrolled, dates = problem.schedule.enrolled(n), [each.time for each in problem.schedule.at(n)]
    return _decisions(problem, successes.sum(), futile.sum()) | {
        "success_by_look": successes.round(10).tolist(),
        "futility_by_look": futile.round(10).tolist(),
        "expected_total": round(float(ending @ enrolled), 3),
        "expected_duration": None if None in dates else six_digits(ending @ dates),
    }


def _decisions(problem: Problem, go: float, no_go: float) -> dict[str, Any]:
    chances = {"go": go, "no_go": no_go, "in_between": max(1 - go - no_go, 0)}
    has_no_go = problem.rules.stated_floors[-1] is not None
    return {name: round(float(chance), 10) for name, chance in chances.items() if has_no_go}


def _of_claims(problem: Problem, n: int, trials: Course) -> dict[str, Any]:
    """The same with several claims, where a trial can also end by one that does not count."""
    analyses = problem.schedule.at(n)
    (controls, treated), dates = np.array([a.arms for a in analyses]).T, [a.time for a in analyses]
    leaves = trials.leaves[:1] if problem.study.has_endpoints else trials.leaves  # by treated arm
    total = controls[trials.ends] + treated[leaves].sum(axis=0)
    duration = None if None in dates else six_digits(np.array(dates)[trials.ends].mean())
    return _decisions(problem, aim(problem).of(trials.made).mean(), trials.is_futile.mean()) | {
        "by_claim": dict(zip(problem.study.parts, trials.made.mean(axis=1).tolist(), strict=True)),
        "expected_total": round(float(total.mean()), 3),
        "expected_duration": duration,
    }


def _in_time(table: Table, ends: Integers) -> dict[str, Any]:
    """The same, where each trial has dates and entries of its own."""
    columns = {
        "expected_total": "enrolled",
        "expected_duration": "time",
        "expected_events": "events",
    }
    if "time" not in table:
        return {}
    analyses = by_analysis(table)
    return {key: six_digits(at_stop(analyses, name, ends).mean()) for key, name in columns.items()}


def _rate(successes: Mask, among: int = 1) -> Rate:
    return _counted_rate(int(successes.sum()), len(successes), among)


def _counted_rate(count: int, replicates: int, among: int) -> Rate:
    """Return a simulated rate, with an interval that holds jointly `among` so many rates."""
    rate, (low, high) = count / replicates, rate_interval(count, replicates, joint_level(among))
    error = math.sqrt(rate * (1 - rate) / replicates)
    return Rate(rate=rate, error=six_digits(error), interval=(six_digits(low), six_digits(high)))


def certain(rate: float) -> Rate:
    return Rate(rate=rate, error=0, interval=(rate, rate))


def own_type1(problem: Problem, records: list[ScenarioRate], replicates: int) -> dict[str, Rate]:
    """Return the type I error of each endpoint that is held alone, in its worst null."""
    if problem.study.is_familywise:
        return {}
    nulls = [record.by_claim for record in records if record.by_claim and record.role == "h0"]
    highest = {name: max(null[name] for null in nulls) for name in problem.study.parts}
    return {
        name: _counted_rate(round(rate * replicates), replicates, len(highest))
        for name, rate in highest.items()
    }


def above_alpha(problem: Problem, records: list[ScenarioRate], replicates: int) -> dict[str, float]:
    """Return the type I error of each endpoint that is held alone, and misses its own α."""
    alphas = {name: part.settings.targets.alpha or 1 for name, part in problem.study.parts.items()}
    return {
        name: own.rate
        for name, own in own_type1(problem, records, replicates).items()
        if Finding("type1", own.rate, own.interval, alphas[name]).verdict == MISSED
    }


def headline(records: list[ScenarioRate], replicates: int) -> Rates:
    (alternative,) = (record for record in records if record.role == "h1")
    nulls = [record.ignoring_futility or record for record in records if record.role == "h0"]
    worst = max(nulls, key=lambda null: null.rate)
    return Rates(
        replicates=replicates,
        power=alternative.rate,
        type1=worst.rate,
        power_interval=alternative.interval,
        type1_interval=worst.interval,
    )
