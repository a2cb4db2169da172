"""A forecast of n and of the time, from a pilot of a few seconds. No design depends on it."""

import math
import time
from dataclasses import dataclass, replace

from numpy.random import default_rng
from scipy.special import logit

from postdesign.arrays import length
from postdesign.errors import SimulationError
from postdesign.method.bootstrap import intervals
from postdesign.method.contours import GRID_SIZES
from postdesign.method.criteria import MAX_THRESHOLD
from postdesign.method.extensions import pooling
from postdesign.method.extensions.exact import best_rule, sizes_scanned
from postdesign.method.extensions.measurement import Measurement
from postdesign.records import Forecast
from postdesign.stages.fit.verdict import for_contours
from postdesign.stages.in_process.simulator import Simulator
from postdesign.stages.shared import precision
from postdesign.stages.shared.exact import ListedOutcomes, enumeration_near
from postdesign.stages.shared.looks.columns import any_failed
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.pooled import has_steps, measure
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.reach import sizes_to_reach
from postdesign.stages.shared.runs import DESIGN, Run, TooManyFailures, first_failure
from postdesign.stages.simulate import analyse, block_trials, in_one_table
from postdesign.stages.start import start
from postdesign.study.schema import MAX_REPLICATES

_TIMED_SECONDS = 0.1
_FEWEST_TIMED = 5
_PILOT_SECONDS = 8  # at most, over all its sizes
_SECONDS_A_SIZE = 1
_FEWEST, _MOST = 200, 100_000  # trials for a scenario at one size
_SURE_ENOUGH = 10_000  # trials from which a pilot may find the targets out of reach
_MOST_SIZES = 12
_NEAR = 0.2  # the pilot ends when it has tried a size within this share of n
_WIDEST = 3  # the ratio of the ends of the pilot's interval for n
_RESAMPLES = 400
_SORTS_A_TRIAL = 8  # what weighing a trial costs over a design, in sorts of it
_SORTS_A_RESAMPLE = 3  # of m rows, under a design prior


@dataclass(frozen=True)
class _Pilot:
    n: int
    nearest: Measurement
    needed: float  # the replicates that would make the intervals as narrow as they must be


def forecast(problem: Problem) -> Forecast:
    plan = start(problem)
    each, failure = _timed(problem, plan.anchors[0])
    pilot = "" if problem.given_n else _pilot(problem, plan, each)
    n = plan.anchors[0] if isinstance(pilot, str) else pilot.n
    if not isinstance(pilot, str):
        problem.schedule.check_found(n, problem.sizes.smallest)
    if n != plan.anchors[0]:
        each, failure = _timed(problem, n)
    sorting = _sorting_seconds()
    each += sorting * _SORTS_A_TRIAL
    for_size = each * len(problem.driving) * problem.replicates
    check = each * len(problem.scenarios) * problem.confirmation_replicates
    plotted, multiple = for_contours(problem, n)
    contours = for_size * len(plotted) * multiple
    total, gamma = problem.model.spec.in_all(problem.sizes.arms(n)), problem.targets.gamma
    m = problem.replicates
    least = Forecast(n, total, gamma, m, 2 * for_size + check, contours, failure=failure)
    if problem.given_n:
        return replace(least, seconds=for_size + check)
    if isinstance(pilot, str):
        return replace(least, doubt_of_n=pilot, doubt_of_time="n is not known")

    # Sizes on the way from n0, each at most about three times the last.
    travel = for_size * abs(math.log(n / plan.anchors[0])) / math.log(3)
    least = replace(least, seconds=least.seconds + travel)
    if enumerating := _enumeration_seconds(problem, pilot):
        search, contours = enumerating
        return replace(least, seconds=least.seconds + search, contour_seconds=contours)
    if has_steps(problem, [pilot.nearest], n):
        return replace(least, doubt_of_time="the data are so discrete that many sizes need trials")
    if pilot.needed > m:
        m = max(m, precision.rounded(pilot.needed, m, problem.most_replicates(n)))
    growth = m / problem.replicates
    further = for_size * (growth - 1) * (2 if problem.settings.simulation.precision else 1)
    if problem.population is not None and not problem.is_m_open:
        further += sorting * _SORTS_A_RESAMPLE * m * problem.settings.bootstrap.resamples
    seconds = least.seconds + further
    return replace(least, replicates=m, seconds=seconds, contour_seconds=contours * growth)


def _timed(problem: Problem, n: int) -> tuple[float, str]:
    """The seconds for one trial, and the first failure among those timed."""
    run = Run(DESIGN, problem.alternative, n)
    seconds: list[float] = []
    counts: list[int] = []
    failure = ""
    while len(seconds) <= _FEWEST_TIMED or (sum(seconds[1:]) < _TIMED_SECONDS and len(counts) < 50):
        before, first = time.process_time(), len(counts) * problem.traits.block
        try:
            _, histories, rng = block_trials(problem, run, len(counts))
            table = in_one_table(problem, analyse(problem, next(histories), rng, quantiles=False))
        except SimulationError as error:
            raise SimulationError(f"{error}\n{run.place(first)}") from error
        seconds.append(time.process_time() - before)
        counts.append(length(table))
        if not failure and any_failed(table).any():
            failure = first_failure(run, table, first)
        if sum(seconds[1:]) > _SECONDS_A_SIZE:
            break
    return sum(seconds[1:]) / sum(counts[1:]), failure  # the first includes compiling


def _sorting_seconds() -> float:
    """For one value. It depends on the processor, and is much of a cheap design."""
    values, before = default_rng(0).random(500_000), time.process_time()
    values.sort()
    return (time.process_time() - before) / len(values)


def _pilot(problem: Problem, plan: Plan, each: float) -> _Pilot | str:
    """A rough design from few trials, or why there is none."""
    simulator, sizes = Simulator(problem), problem.sizes
    fewest, n = max(_FEWEST, 5 / problem.targets.rarest), plan.anchors[0]
    measured: list[Measurement] = []
    spent, each = 0.0, each * len(problem.driving)
    while len(measured) < _MOST_SIZES:
        trials = math.ceil(max(fewest, min(_SECONDS_A_SIZE / each, _MOST)))
        if spent + each * trials > _PILOT_SECONDS * (1 if measured else 0.5):
            return "a pilot would take too long"
        before = time.process_time()
        try:
            measured += measure(problem, plan, simulator, [(DESIGN, n, trials)])
        except TooManyFailures:
            return f"too many posteriors failed in a pilot at n = {n:,}"
        taken = time.process_time() - before
        spent, each = spent + taken, taken / trials
        measured.sort(key=lambda each: each.n)
        if trials >= _SURE_ENOUGH and (further := sizes_to_reach(problem, measured)):
            n = further[0]
            continue
        if len(measured) == 1:
            is_short = measured[0].surplus() < 0 or n == sizes.smallest
            n = sizes.clip(math.ceil(1.5 * n) if is_short else n / 1.5)
            continue
        trend = pooling.fit_trend(measured, sizes)
        n = trend.n(sizes)
        if abs(n - trend.nearest.n) <= max(1, _NEAR * n):
            return _judged(problem, trend, n)
    return "a pilot did not settle"


def _judged(problem: Problem, trend: pooling.Trend, n: int) -> _Pilot | str:
    resamples = pooling.bootstrap(
        trend, problem.sizes, resamples=_RESAMPLES, noise=1, rng=default_rng(0)
    )
    low, high = intervals(resamples, 0.95)["n"]
    if not high <= _WIDEST * low or trend.surplus < -3 * trend.error:
        return "the power is too flat in n for a pilot to place it"
    excess = [w / wanted for w, wanted in precision.too_wide(problem, resamples, n).values()]
    return _Pilot(n, trend.nearest, min(trend.worth * max(excess, default=0) ** 2, MAX_REPLICATES))


def _enumeration_seconds(problem: Problem, pilot: _Pilot) -> tuple[float, float] | None:
    """For the search and for the contours, from the time of one size."""
    if not (listing := enumeration_near(problem, problem.driving, pilot.n)):
        return None
    outcomes = ListedOutcomes(problem, listing)
    threshold = logit(best_rule(outcomes, pilot.n, problem.targets, pilot.nearest.threshold).gamma)
    before = time.process_time()
    best_rule(outcomes, pilot.n + 1, problem.targets, min(threshold, MAX_THRESHOLD))
    each = time.process_time() - before
    return each * sizes_scanned(listing.period(problem.sizes.arms(pilot.n))), each * GRID_SIZES
