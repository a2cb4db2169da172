"""The operating characteristics of a design at one n and γ, counted in simulated trials.

They are the chance of success in each scenario, which is the power under `h1` and the type I error
under a null, the chances of stopping at each analysis, and the expected size and duration. A
"figure" here is one field of the record `ScenarioRate`.
"""

import math
from typing import Any

import numpy as np

from postdesign.arrays import Floats, Integers, Mask, six_digits, varies
from postdesign.numerics.binomial import joint_level, rate_interval
from postdesign.records import Estimates, Rate, Rates, ScenarioRate
from postdesign.trial.conduct.decision import Endings
from postdesign.trial.conduct.joint_rule import Course
from postdesign.trial.layout.adaptive.allocation import AdaptiveArms
from postdesign.trial.layout.aim import Aim
from postdesign.trial.problem import Problem
from postdesign.trial.runs import ESTIMATED, Run
from postdesign.trial.scores import check_failures
from postdesign.trial.screening.worth import general_worth, worth
from postdesign.trial.trials import ClaimTrials, Trials
from postdesign.verdicts import MISSED, Finding


def rate_record(problem: Problem, run: Run, trials: Trials, gamma: float) -> ScenarioRate:
    """Return the operating characteristics in one scenario, counted in a run's simulated trials.

    Each trial is followed as it would be run, obeying every rule for stopping. In a null with
    futility that is not binding, the record also has the rate that ignores futility, which is the
    type I error.
    """
    check_failures(problem, run, trials)
    if run.scenario.role == "h0" and not problem.study.is_familywise:
        return _of_worst_endpoint(problem, run, trials, gamma)
    trial_course = problem.conduct.follow(run, trials, gamma)
    record = _as_run(problem, run, trials, trial_course, problem.layout.counted(run.scenario))
    if not problem.conduct.counts_trials:
        rate = _rate(trials, problem.conduct.successes(run, trials, gamma))
        return record.updated(**dict(rate), success_by_look=[rate.rate], true_if_success=None)
    if problem.conduct.rules.heeds_futility(run.scenario):
        return record
    return record.updated(
        ignoring_futility=_rate(trials, problem.conduct.successes(run, trials, gamma))
    )


def _of_worst_endpoint(problem: Problem, run: Run, trials: Trials, gamma: float) -> ScenarioRate:
    """Return the record of a null in which each endpoint has a threshold, and is judged alone.

    The trial's type I error is the highest among the endpoints that share the strictest α. The
    record is that of a trial with only that endpoint, but `by_claim` has every endpoint's error.
    """
    errors, among = problem.conduct.errors_alone(run, trials, gamma), len(problem.claims)
    is_strictest = [claim.targets.alpha == problem.targets.alpha for claim in problem.claims]
    worst = Aim((int(np.argmax(np.where(is_strictest, errors.mean(axis=1), -1))),))
    trial_course = problem.conduct.follow(run, trials, gamma, worst)
    is_heeded = problem.conduct.rules.heeds_futility(run.scenario)
    return _as_run(problem, run, trials, trial_course, worst, among).updated(
        by_claim=problem.layout.by_name(errors.mean(axis=1).tolist()),
        ignoring_futility=None if is_heeded else _rate(trials, worst.of(errors), among),
    )


def _as_run(
    problem: Problem, run: Run, trials: Trials, trial_course: Course, counted: Aim, among: int = 1
) -> ScenarioRate:
    """Return the record of trials that took this course, as one of `among` joint intervals."""
    has_won = counted.of(trial_course.made)
    figures = stopping_figures(
        problem, run.n, _endings(trial_course, counted, problem.schedule.interim)
    )
    figures |= (
        _figures_of_claims(problem, run.n, trial_course)
        if problem.layout.named_claims
        else _means_at_stop(trials.claims[0], trial_course)
    )
    if isinstance(problem.layout, AdaptiveArms):
        by_arm, mean_outcome = problem.layout.enrolment(trials, trial_course.ends)
        figures |= _expected_sizes(by_arm) | {"mean_outcome": six_digits(mean_outcome)}
    if not math.isclose(
        planned := sum(figures["expected_arms"].values()), figures["expected_total"], abs_tol=0.01
    ):
        # The trials recorded their own enrolment, which the arms share as they share the planned.
        growth = figures["expected_total"] / planned
        figures["expected_arms"] = {
            k: round(v * growth, 3) for k, v in figures["expected_arms"].items()
        }
    events = [claim.final["events"].mean() for claim in trials.claims if "events" in claim.final]
    return ScenarioRate(
        name=run.scenario.name,
        role=run.scenario.role,
        **dict(_rate(trials, has_won, among)),
        failures=int(trials.failed.sum()),
        events=six_digits(np.mean(events)) if events else None,
        true_if_success=_true_if_success(problem, run, trials, trial_course),
        **figures,
    )


def _endings(trial_course: Course, counted: Aim, looks: int) -> Endings:
    """Return the shares of the trials that end in each way at each analysis."""
    ends, is_followed = trial_course.ends, trial_course.is_followed
    has_won = counted.of(trial_course.made)

    def by_look(analyses: Integers) -> Floats:
        return np.bincount(analyses, minlength=looks + 1) / len(ends)

    won_at = counted.when(np.where(trial_course.made, trial_course.leaves, looks + 1))
    futile_at = np.where(is_followed, looks, ends)  # a no-go belongs to the final analysis
    return Endings(
        by_look(won_at[has_won]),
        by_look(futile_at[trial_course.is_futile & ~has_won]),
        by_look(ends[is_followed]),
        by_look(ends[is_followed & ~has_won]),
    )


def _true_if_success(
    problem: Problem, run: Run, trials: Trials, trial_course: Course
) -> Rate | None:
    """Return the share of the trials with any claim in which every claim that was made is true.

    It is None in a null, if no trial makes a claim, and if the true effects are the same in every
    trial, as they are without a design prior.
    """
    thetas, made = [claim.theta for claim in trials.claims], trial_course.made
    if run.scenario.role == "h0" or not any(map(varies, thetas)) or not made.any():
        return None
    pairs = zip(problem.claims, thetas, strict=True)
    is_true = np.array([claim.model.h1.contains(theta) for claim, theta in pairs])
    claiming = np.flatnonzero(made.any(axis=0))
    return _rate(trials[claiming], ~(made & ~is_true).any(axis=0)[claiming])


def stopping_figures(problem: Problem, n: int, endings: Endings) -> dict[str, Any]:
    """Return the figures that follow from the chances of ending in each way at each analysis.

    The expected size and duration use the planned enrolment and date of each analysis.
    """
    successes, futile, closed, failed = endings
    ending = successes + futile + failed
    ending[-1] = 1 - ending[:-1].sum()
    by_look = {"success_by_look": successes, "futility_by_look": futile}
    if problem.schedule.may_stop_enrolling:
        by_look |= {"stop_enrolling_by_look": closed, "failure_after_stop_by_look": failed}
    dates = [each.time for each in problem.schedule.fits(n)]
    at_each_fit = np.append(ending - closed, closed)[: len(dates)]
    return _go_and_no_go(problem, successes.sum(), futile.sum()) | {
        **{key: chances.round(10).tolist() for key, chances in by_look.items()},
        **_expected_sizes(_sizes_by_arm(problem, n, ending, problem.schedule.enrolled(n))),
        "expected_duration": None if None in dates else six_digits(at_each_fit @ dates),
    }


def _sizes_by_arm(problem: Problem, n: int, ending: Floats, totals: list[int]) -> dict[str, float]:
    """Return each arm's expected size, given the chance of ending at each analysis, and its total.

    Those who are still waiting for an outcome are shared among the arms as the others are.
    """
    spec = problem.model.spec
    by_arm = [spec.subjects_by_arm(each.enrolled) for each in problem.schedule.at(n)]
    sizes = np.array([list(each.values()) for each in by_arm], float)
    sizes *= np.c_[totals] / np.maximum(sizes.sum(axis=1, keepdims=True), 1)
    return dict(zip(by_arm[0], (ending @ sizes).tolist(), strict=True))


def _expected_sizes(by_arm: dict[str, float]) -> dict[str, Any]:
    """Return the figures of the expected size of each arm, and of the whole trial."""
    return {
        "expected_total": round(sum(by_arm.values()), 3),
        "expected_arms": {arm: round(size, 3) for arm, size in by_arm.items()},
    }


def _go_and_no_go(problem: Problem, go: float, no_go: float) -> dict[str, Any]:
    """Return the chances of a go, a no-go and neither, if the study has a rule for a no-go."""
    chances = {"go": go, "no_go": no_go, "in_between": max(1 - go - no_go, 0)}
    is_go_no_go = problem.conduct.rules.stated_floors[-1] is not None
    return {name: round(float(chance), 10) for name, chance in chances.items() if is_go_no_go}


def _figures_of_claims(problem: Problem, n: int, trial_course: Course) -> dict[str, Any]:
    """Return the figures of a trial with named claims, including each claim's chance.

    They replace some of the figures from `stopping_figures`, which assumes that a trial ends
    only by a counted success or by futility. Here a claim that does not count can end it too, and
    each treated arm stops enrolling when it leaves the trial.
    """
    analyses = problem.schedule.at(n)
    sizes = [problem.model.spec.subjects_by_arm(each.enrolled) for each in analyses]
    dates = [a.time for a in problem.schedule.fits(n)]
    # This is keyed by the treated arm, so the one arm of several endpoints is counted once.
    leaves = {"control": trial_course.ends}
    leaves |= {c.labels.arm: trial_course.leaves[c.index] for c in problem.claims}
    by_arm = {arm: float(np.take([at[arm] for at in sizes], k).mean()) for arm, k in leaves.items()}
    # Unless all stop at once, there is no rate of accrual, and so nobody is waiting for an outcome.
    waiting = np.subtract(problem.schedule.enrolled(n), [sum(at.values()) for at in sizes])
    growth = 1 + waiting[trial_course.ends].mean() / sum(by_arm.values())
    last_fits = trial_course.ends + trial_course.is_followed * len(analyses)
    duration = None if None in dates else six_digits(np.array(dates)[last_fits].mean())
    return _go_and_no_go(
        problem, problem.layout.aim.of(trial_course.made).mean(), trial_course.is_futile.mean()
    ) | {
        "by_claim": problem.layout.by_name(trial_course.made.mean(axis=1).tolist()),
        **_expected_sizes({arm: size * growth for arm, size in by_arm.items()}),
        "expected_duration": duration,
    }


def _means_at_stop(claim: ClaimTrials, trial_course: Course) -> dict[str, Any]:
    """Return the mean enrolment, date and number of events at the analysis that ends each trial.

    These vary between trials that follow their subjects over time, so the simulated values replace
    the planned ones. The dict is empty for a family without follow-up, whose trials record none of
    the three.
    """
    columns = {
        "expected_total": "enrolled",
        "expected_duration": "time",
        "expected_events": "events",
    }
    if "time" not in claim.final:
        return {}
    stop = trial_course.ends, trial_course.is_followed
    return {key: six_digits(claim.at_stop(name, *stop).mean()) for key, name in columns.items()}


def _rate(trials: Trials, successes: Mask, among: int = 1) -> Rate:
    """Return the share of trials that succeed, as one of `among` rates with joint intervals."""
    return counted_rate(int(successes.sum()), len(successes), among, worth(trials, successes))


def counted_rate(count: int, replicates: int, among: int, effective: int = 0) -> Rate:
    """Return the rate of `count` successes, with its standard error and Clopper-Pearson interval.

    The interval is widened by Bonferroni's method, so that the intervals of `among` rates hold
    jointly with 95% confidence. If the replicates are worth only an `effective` number of
    independent trials, the interval is that of so many trials, as Korn and Graubard propose.
    """
    rate, effective = count / replicates, effective or replicates
    low, high = rate_interval(count * effective / replicates, effective, joint_level(among))
    error = math.sqrt(rate * (1 - rate) / effective)
    return Rate(rate=rate, error=six_digits(error), interval=(six_digits(low), six_digits(high)))


def exact_rate(rate: float) -> Rate:
    """Return the record of an exact rate, which has no simulation error."""
    return Rate(rate=rate, error=0, interval=(rate, rate))


def own_type1(problem: Problem, records: list[ScenarioRate], replicates: int) -> dict[str, Rate]:
    """Return each endpoint's type I error in its worst null, by the endpoint's name.

    Each record was counted in `replicates` trials. The dict is empty unless the endpoints have
    separate thresholds.
    """
    if problem.study.is_familywise:
        return {}
    nulls = [record.by_claim for record in records if record.by_claim and record.role == "h0"]
    highest = {name: max(null[name] for null in nulls) for name in nulls[0]}
    return {
        name: counted_rate(round(rate * replicates), replicates, len(highest))
        for name, rate in highest.items()
    }


def above_alpha(problem: Problem, records: list[ScenarioRate], replicates: int) -> dict[str, float]:
    """Return the type I error of each endpoint that has a separate threshold and misses its α."""
    alphas = problem.layout.by_name(claim.targets.alpha or 1 for claim in problem.claims)
    return {
        name: type1.rate
        for name, type1 in own_type1(problem, records, replicates).items()
        if Finding("type1", type1.rate, type1.interval, alphas[name]).verdict == MISSED
    }


def power_and_type1(records: list[ScenarioRate], replicates: int) -> Rates:
    """Return the power and the highest type I error, from the records of a design's scenarios.

    The type I error ignores any stops for futility that are not binding.
    """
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


def rate_with_estimates(problem: Problem, run: Run, trials: Trials, gamma: float) -> ScenarioRate:
    """Return a scenario's rates at γ, with how well each claim's θ is estimated.

    Only the first `ESTIMATED` trials of a check have estimates of θ.
    """
    first_trials = trials[:ESTIMATED]
    trial_course = problem.conduct.follow(run, first_trials, gamma)
    weight = general_worth(first_trials) / len(first_trials)
    by_claim = (
        _estimates(claim, ends, trial_course.is_followed, weight)
        for claim, ends in zip(first_trials.claims, trial_course.leaves, strict=True)
    )
    record = rate_record(problem, run, trials, gamma)
    if problem.layout.named_claims:
        return record.updated(estimates=problem.layout.by_name(by_claim))
    return record.updated(**dict(next(by_claim)))


def _estimates(claim: ClaimTrials, ends: Integers, is_followed: Mask, weight: float) -> Estimates:
    """Return how well the posterior median and the central 95% credible interval estimate θ.

    Each trial is read at the analysis where the claim stopped, which `ends` gives, or at the one
    after it if it `is_followed` to the end. A trial with no estimate is left out. Each counts as
    `weight` trials, which is under 1 in a screened run.
    """
    at_stop = [claim.at_stop(name, ends, is_followed) for name in ("estimate", "lower", "upper")]
    theta, estimate, lower, upper = np.array([claim.theta, *at_stop])[:, np.isfinite(at_stop[0])]
    return Estimates(
        estimated=round(weight * len(theta)),
        bias=six_digits(np.mean(estimate - theta)),
        mse=six_digits(np.mean((estimate - theta) ** 2)),
        coverage=six_digits(np.mean((lower <= theta) & (theta <= upper))),
        width=six_digits(np.mean(upper - lower)),
    )
