"""Past the paper's lines: n and γ from all the trials simulated, and which to simulate next."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Table
from postdesign.method.extensions import pooling, stairs
from postdesign.method.extensions.measurement import Measurement, Trials
from postdesign.stages.fit.threshold import gamma_above, no_design
from postdesign.stages.shared import precision
from postdesign.stages.shared.plan import POOLED, SIMULATED, Choice, Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.simulate import Run, Simulations, finite_logits, stream

_MAX_POOLED_SIZES = 30
_NEARBY = 1.3  # steps at sizes within this factor of n are taken to be there at n too
_SCREENING = 10  # a staircase's sizes get this fraction of m at first
_MOST_ON_STAIRS = 4  # times the most replicates at one size, over all sizes, where m is open


def measure(
    problem: Problem,
    plan: Plan,
    simulations: Simulations,
    runs: Iterable[tuple[str, int, int]] | None = None,
) -> list[Measurement]:
    """The plan's evidence, or these runs, pooled by size and in order of size."""
    by_size = defaultdict(list)
    for purpose, n, replicates in plan.evidence() if runs is None else runs:
        by_size[n].append((purpose, replicates))
    criteria = problem.criteria(plan.replicates)

    def at(n: int) -> Measurement:
        every = []
        for scenario in problem.driving:
            parts = [(Run(purpose, scenario, n), m) for purpose, m in by_size[n]]
            tables = [(run, simulations(run, m)) for run, m in parts]
            logits = np.concatenate([finite_logits(problem, *each) for each in tables])
            is_weighed = scenario is problem.alternative and plan.search != SIMULATED
            if is_weighed and problem.population is not None:
                theta = np.concatenate([table["theta"] for _, table in tables])
                every.append(Trials.stratified(logits, theta, problem.population))
            else:
                every.append(Trials.plain(logits))
        return Measurement(n, problem.sizes.effective(n), every[:-1], every[-1], criteria)

    return [at(n) for n in sorted(by_size)]


def is_near(size: int, n: int) -> bool:
    return n / _NEARBY <= size <= n * _NEARBY


def has_steps(problem: Problem, measured: Iterable[Measurement], n: int) -> bool:
    nearby = (each for each in measured if is_near(each.n, n))
    return problem.model.is_discrete and any(map(stairs.is_stepped, nearby))


def settle(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """A choice, or a request for more trials."""
    measured = measure(problem, plan, simulations)
    if plan.search == SIMULATED:
        return _on_stairs(problem, plan, measured)
    trend = pooling.fit_trend(measured, problem.sizes)
    n = problem.sizes.reaching(math.exp(trend.centre) - 1e-9)
    if has_steps(problem, measured, n):
        return settle(problem, replace(plan, search=SIMULATED), simulations)
    return _on_trend(problem, plan, trend, n)


def resample(
    problem: Problem, plan: Plan, measured: list[Measurement], resamples: int, size: int | None
) -> Table:
    noise = math.sqrt(plan.replicates / size) if size else 1.0
    rng = stream(problem.settings.seed, "bootstrap")
    if plan.search == SIMULATED:
        return stairs.bootstrap(measured, resamples=resamples, noise=noise, rng=rng)
    trend = pooling.fit_trend(measured, problem.sizes)
    return pooling.bootstrap(trend, problem.sizes, resamples=resamples, noise=noise, rng=rng)


def _growth(problem: Problem, plan: Plan, measured: list[Measurement], n: int) -> float | None:
    resamples = resample(problem, plan, measured, precision.resamples_to_judge(problem), None)
    return precision.growth(problem, resamples, n)


def _on_trend(problem: Problem, plan: Plan, trend: pooling.Trend, n: int) -> Plan:
    sizes, m, measured = problem.sizes, plan.replicates, list(trend.measured)
    here, has_room = trend.at(sizes.effective(n)), len(plan.anchors) < _MAX_POOLED_SIZES
    doubtful = pooling.unsupported(trend, n, sizes, m / problem.max_variance)
    wanted = {size: m for size in doubtful if plan.count(size) < m}
    if not wanted and n > sizes.smallest:
        wanted = dict.fromkeys(trend.sizes_for_slope(sizes), m)
    if wanted and has_room:
        return plan.asking(wanted)
    if here.surplus < -3 * here.error:
        raise no_design(problem, measured[-1])

    most = problem.most_replicates(n)
    if has_room and m < most and (growth := _growth(problem, plan, measured, n)):
        further = precision.rounded(plan.count(n) + (growth - 1) * max(here.worth, m), m, most)
        return replace(plan, replicates=further).asking({n: further})

    unshifted = np.zeros((len(measured), 1))
    logits = [trials.logits for trials in here.nearest.scenarios]
    gamma = gamma_above(problem, float(here.thresholds(unshifted)[0]), logits)
    choice = Choice(
        n,
        gamma,
        POOLED,
        min(math.ceil(math.exp(trend.centre) * 100) / 100, sizes.effective(n)),
        problem.targets.gamma or float(expit(max(trend.thresholds(unshifted)[0], 0))),
        expected=[float(rate[0]) for rate in here.rates(logit([gamma]))],
        slope=max(trend.slope, 0.0),
        warnings=[_unsettled(plan)] if wanted else [],
    )
    return replace(plan, choice=choice)


def _on_stairs(problem: Problem, plan: Plan, measured: list[Measurement]) -> Plan:
    m, first = plan.replicates, stairs.first_enough(measured)
    fewest = min(problem.replicates, max(problem.replicates // _SCREENING, _enough_to_see(problem)))
    unseen = stairs.new_sizes(measured, problem.sizes, problem.replicates)
    if unseen and len(plan.anchors) + len(unseen) <= stairs.MAX_SIZES:
        return plan.asking(dict.fromkeys(unseen, fewest))
    if undecided := stairs.open_sizes(measured, m):
        return plan.asking({e.n: _next_count(plan.count(e.n), fewest, m) for e in undecided})
    if first is None:
        raise no_design(problem, measured[-1])

    most = problem.most_replicates(first.n)
    is_spent = problem.is_m_open and sum(plan.counts) >= _MOST_ON_STAIRS * most
    if m < most and not is_spent and _growth(problem, plan, measured, first.n):
        plan = replace(plan, replicates=min(3 * m, most))
        criteria = problem.criteria(plan.replicates)
        return _on_stairs(problem, plan, [replace(e, criteria=criteria) for e in measured])

    *nulls, alternative = logits = [trials.logits for trials in first.scenarios]
    threshold = float(first.null_statistics(np.zeros(1)).max())
    if problem.targets.gamma is None and threshold >= 0:
        threshold = stairs.centred_threshold(threshold, nulls, alternative, first.criteria)
    gamma = gamma_above(problem, threshold, logits)
    expected = [float(trials.rate(logit(gamma))) for trials in first.scenarios]
    warnings = [_unsettled(plan)] if unseen else []
    choice = Choice(first.n, gamma, SIMULATED, first.n, gamma, expected, warnings=warnings)
    return replace(plan, choice=choice)


def _enough_to_see(problem: Problem) -> int:
    return math.ceil(20 / problem.targets.rarest / 100) * 100


def _next_count(count: int, fewest: int, m: int) -> int:
    """About three times as many, in steps that end on m."""
    tripled = max(3 * count, fewest)
    return m if 1.5 * tripled > m else tripled


def _unsettled(plan: Plan) -> str:
    return (
        f"The search did not settle in {len(plan.anchors)} simulated sizes, so a smaller n may do, "
        "and the interval for n may be too narrow. Use more replicates."
    )
