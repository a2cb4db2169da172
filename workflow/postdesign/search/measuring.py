"""The trials simulated so far, gathered into one `Measurement` for each size.

A size can have several runs: one for the search, one for each check of a choice, and one for the
contour plot. They are independent, so their trials can be pooled. This module reads and scores the
trials. `pooling` fits a trend through the measurements, and `stairs` scans them size by size.

A trial's score is the logit of the highest threshold γ at which it succeeds. An argument
`by_scenario` has the runs at one size, for each null and last for H1.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from postdesign.search import stairs
from postdesign.search.bases import SIMULATED
from postdesign.search.goal import simulated_goal
from postdesign.search.measurement import Measurement, ScoreSample
from postdesign.search.peak import up_to_the_peak
from postdesign.search.plan import Plan
from postdesign.trial.conduct.decision import CERTAIN
from postdesign.trial.layout.claim import Claim
from postdesign.trial.limits import may_peak
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run, Simulations
from postdesign.trial.scores import finite_scores
from postdesign.trial.success import MAX_THRESHOLD, TIE_TOLERANCE
from postdesign.trial.trials import Trials

ScenarioRuns = list[tuple[Run, Trials]]  # one scenario's runs at one size, with their trials

# Steps in the power that are seen at a size within this factor of n are taken to exist at n too.
_NEARBY_RATIO = 1.3


def measure(
    problem: Problem,
    plan: Plan,
    simulations: Simulations,
    runs: Iterable[tuple[str, int, int]] | None = None,
    *,
    as_chosen: bool = False,
) -> list[Measurement]:
    """Return a measurement for each simulated size, in increasing order of size.

    Parameters
    ----------
    runs
        The purpose, size and replicates of each run to pool. The default is the plan's evidence.
        With that default, if the power can peak, the sizes well past the first that meets the
        target are left out.
    as_chosen
        This matters only if each claim is calibrated to a separate α. By default the claims'
        thresholds are then calibrated anew at each size. If it is true, the trials are instead
        scored with the thresholds that `problem` holds, as is needed to describe a chosen design.
    """
    by_size = defaultdict(list)
    for purpose, n, replicates in plan.evidence() if runs is None else runs:
        by_size[n].append((purpose, replicates))

    def runs_at(n: int) -> list[ScenarioRuns]:
        wanted = (
            [(Run(purpose, s, n), m) for purpose, m in by_size[n]] for s in problem.nulls_and_h1
        )
        return [[(run, simulations(run, m)) for run, m in parts] for parts in wanted]

    sizes = sorted(by_size)
    if as_chosen or not problem.conduct.has_own_thresholds:
        measured = [_at_one_size(problem, plan, runs_at(n)) for n in sizes]
    else:
        separate = _with_smoothed_thresholds(
            problem, plan, [_each_claim_alone(problem, plan, runs_at(n)) for n in sizes]
        )
        measured = [
            _claims_together(problem, plan, runs_at(claims[0].n), claims) for claims in separate
        ]
    return up_to_the_peak(measured) if runs is None and may_peak(problem) else measured


def _at_one_size(problem: Problem, plan: Plan, by_scenario: list[ScenarioRuns]) -> Measurement:
    """Score the trials at one size, and return them as a measurement.

    If `h1` has a design prior, its trials are post-stratified by their true θ, except in the search
    of a staircase, and in screened runs, whose fits are too few for so many strata.
    """
    samples, n = [], by_scenario[0][0][0].n
    is_screened = by_scenario[0][0][0].is_screened
    lead = problem.layout.lead.at_size(problem.sizes.arms(n))
    for runs in by_scenario:
        logits = np.concatenate([finite_scores(problem, *each) for each in runs])
        may_stratify = runs is by_scenario[-1] and plan.search != SIMULATED and not is_screened
        if may_stratify and lead.population is not None:
            theta = np.concatenate([trials.claims[lead.index].theta for _, trials in runs])
            samples.append(ScoreSample.stratified(logits, theta, lead.population))
        else:
            samples.append(ScoreSample.plain(logits))
    size, goal = problem.sizes.effective(n), simulated_goal(problem, plan.replicates)
    measurement = Measurement(
        n, size, samples[:-1], samples[-1], goal, may_peak(problem), is_screened=is_screened
    )
    return _with_further_criteria(problem, measurement, by_scenario[-1])


def _each_claim_alone(
    problem: Problem, plan: Plan, by_scenario: list[ScenarioRuns]
) -> list[Measurement]:
    """Return a measurement for each claim at one size, as if it were the trial's only claim.

    The treated arms share an endpoint's threshold, and so its measurement in one of them.
    """

    def alone(claim: Claim) -> Measurement:
        of_claim = [
            [(run, trials.of_claim(claim.index)) for run, trials in runs] for runs in by_scenario
        ]
        measurement = _at_one_size(problem.alone(claim), plan, of_claim)
        return replace(measurement, goal=simulated_goal(problem, plan.replicates, claim))

    by_endpoint = {each.labels.endpoint: alone(each) for each in problem.layout.separate_endpoints}
    return [by_endpoint[claim.labels.endpoint] for claim in problem.claims]


def _with_smoothed_thresholds(
    problem: Problem, plan: Plan, by_size: list[list[Measurement]]
) -> Iterable[Sequence[Measurement]]:
    """Smooth each continuous endpoint's threshold over the sizes, in the search of a staircase.

    That search takes the first size that works, which favours a size whose threshold is low by
    chance. A continuous endpoint's threshold has no steps, so the sizes nearby can correct it. Both
    `by_size` and the result hold measurements by size and then by claim.
    """
    if plan.search != SIMULATED:
        return by_size
    by_claim = zip(problem.claims, zip(*by_size, strict=True), strict=True)
    smoothed = (
        measured if claim.model.traits.is_discrete else stairs.with_smoothed_thresholds(measured)
        for claim, measured in by_claim
    )
    return zip(*smoothed, strict=True)


def _claims_together(
    problem: Problem, plan: Plan, by_scenario: list[ScenarioRuns], by_claim: Sequence[Measurement]
) -> Measurement:
    """Return the measurement of the whole trial, where each claim has a separate threshold.

    `by_claim` has the measurement of each claim alone, which gives that claim's threshold. The
    trials under H1 are scored against all of these thresholds. γ is the threshold of the reference
    claim, so the nulls are taken from that claim alone. Every claim's scores are also kept among
    the further criteria, where `stairs` looks for steps.
    """
    logits = [min(alone.threshold, MAX_THRESHOLD) for alone in by_claim]
    whole = _at_one_size(problem.with_thresholds(expit(logits).tolist()), plan, by_scenario)
    criteria = [
        (sample, 1 - float(sample.rate(alone.threshold)))
        for alone in by_claim
        for sample in alone.scenarios
    ]
    reference = by_claim[problem.layout.reference.index]
    return replace(
        whole,
        nulls=reference.nulls,
        floor=reference.floor,
        further_criteria=[*whole.further_criteria, *criteria],
        by_claim=by_claim,
    )


def _with_further_criteria(
    problem: Problem, measurement: Measurement, under_h1: ScenarioRuns
) -> Measurement:
    """Add any further criteria (`hypothesis.also`) to a measurement, with a floor under γ.

    Such criteria can hold the type I error to α by themselves. The calibrated γ would then fall to
    0.5, and the threshold for H1 would mean nothing. The floor keeps γ as near to 1 − α as it can
    be at no cost in power. It lies just under the logit of 1 − α, or just under the lowest score of
    a trial under H1 that can succeed, whichever is lower.
    """
    criteria = []
    for index in problem.layout.counted(problem.alternative).claims:
        for prefix, _, probability in problem.claims[index].also:
            logits = np.concatenate(
                [trials.claims[index].final[prefix + "logit"] for _, trials in under_h1]
            )
            sample = ScoreSample.plain(logits[np.isfinite(logits)])
            criteria.append((sample, 1 - float(sample.rate(logit(probability)))))
    if not criteria:
        return measurement
    passing = measurement.alternative.logits[measurement.alternative.logits > -CERTAIN]
    floor = passing.min(initial=logit(problem.targets.naive_gamma)) - 2 * TIE_TOLERANCE
    return replace(measurement, floor=float(floor), further_criteria=criteria)


def is_near(size: int, n: int) -> bool:
    """Tell whether a simulated size is close enough to n to show how the power behaves there."""
    return n / _NEARBY_RATIO <= size <= n * _NEARBY_RATIO


def has_steps(problem: Problem, measured: Iterable[Measurement], n: int) -> bool:
    """Tell whether the data are discrete, and the trials at some size near n show a staircase."""
    nearby = (each for each in measured if is_near(each.n, n))
    return problem.layout.traits.is_discrete and any(map(stairs.is_stepped, nearby))
