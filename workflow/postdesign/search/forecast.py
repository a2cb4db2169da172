"""A forecast of n and of the computing time, which `postdesign check` prints.

It rests on a pilot: a search on a trend through a few sizes, with few trials, that lasts a few
seconds. The forecast reads the processor's clock, so it differs between machines and between runs.
No design depends on it. Throughout, m is the number of trials for a scenario at one size.
"""

import math
import time
from dataclasses import dataclass, replace

from numpy.random import default_rng
from scipy.special import logit

from postdesign.arrays import length
from postdesign.records import Forecast
from postdesign.search import pooling, precision
from postdesign.search.contour_sizes import for_contours
from postdesign.search.exact.design import sizes_scanned
from postdesign.search.exact.listing import ListedOutcomes
from postdesign.search.grid import GRID_SIZES
from postdesign.search.intervals import intervals
from postdesign.search.measurement import Measurement
from postdesign.search.measuring import has_steps, measure
from postdesign.search.peak import sizes_to_reach
from postdesign.search.plan import Plan
from postdesign.search.start import start_test
from postdesign.search.width.forecast import forecast_width
from postdesign.study.schema import MAX_REPLICATES
from postdesign.trial.problem import Problem
from postdesign.trial.runs import DESIGN, Run, TooManyFailures, first_failure
from postdesign.trial.screened_runs import DRAWN_PER_REPLICATE, USUAL_SAVING
from postdesign.trial.screening.cheap import with_cheap_posteriors
from postdesign.trial.simulate import analyse, block_trials
from postdesign.trial.simulator import Simulator
from postdesign.trial.success import MAX_THRESHOLD
from postdesign.trial.trials import ClaimTrials, Trials

_TIMED_SECONDS = 0.1  # trials are timed for about this long
_MIN_TIMED_BATCHES = 5  # not counting the first, and unless they take over `_SECONDS_A_SIZE`
_PILOT_SECONDS = 8  # the most that the pilot may take, over all its sizes
_SECONDS_A_SIZE = 1  # the time that the pilot aims to spend at each size
_MIN_TRIALS, _MAX_TRIALS = 200, 100_000  # in the pilot, for a scenario at one size
# With this many trials at a size, the pilot may seek a peak and find the targets out of reach.
_TRIALS_TO_SEEK_PEAK = 10_000
_MAX_SIZES = 12  # the pilot gives up after this many sizes
_NEAR_SHARE = 0.2  # the pilot ends when it has tried a size within this share of n
_MAX_INTERVAL_RATIO = 3  # n is not forecast if the ends of its interval differ by a larger factor
_RESAMPLES = 400  # in the bootstrap of the pilot
# The search's own work is timed in units of the time that sorting takes for each value.
_SORTS_A_TRIAL = 8  # the work on one simulated trial, over a whole design
_SORTS_A_RESAMPLE = 3  # the work on each of the m trials of a resample, under a design prior


@dataclass(frozen=True)
class _Pilot:
    """The rough design that a pilot found.

    Attributes
    ----------
    n
        The pilot's estimate of the sample size.
    nearest
        The pilot's trials at the simulated size that is nearest to n.
    replicates_needed
        The m that would make the design's intervals as narrow as they must be. It is 0 if the
        pilot's intervals are that narrow already.
    """

    n: int
    nearest: Measurement
    replicates_needed: float


def forecast(problem: Problem) -> Forecast:
    """Return a forecast of a study's n, of the m that it needs, and of the time on one core."""
    if not problem.settings.targets.width:
        return _forecast_test(problem)
    found = forecast_width(problem)
    if problem.has_test:
        test = _forecast_test(problem if problem.targets.power else problem.at_size(found.n))
        if test.n < found.n:
            test = _forecast_test(problem.at_size(found.n))
        seconds, doubt = test.seconds + found.seconds, test.doubt_of_n or found.doubt_of_n
        return replace(test, seconds=seconds, doubt_of_n=doubt)
    return replace(found, dates=_dates(problem, found.n))


def _forecast_test(problem: Problem) -> Forecast:
    """Return the forecast of the search for the n and γ of a test.

    The least that a search for n takes is m trials in each scenario at two sizes, and the check of
    its choice. Time is added for the sizes on the way from n0 to n, and then either for listing the
    outcomes or for raising m. If the pilot gives no n, the forecast has the large-sample n0, and
    says why. A study that fixes n needs no pilot, and only one size.
    """
    plan = start_test(problem)
    trial_seconds, failure = _time_trials(problem, plan.anchors[0])
    pilot = "" if problem.given_n else _pilot(problem, plan, trial_seconds)
    n = plan.anchors[0] if isinstance(pilot, str) else pilot.n
    if not isinstance(pilot, str):
        problem.schedule.check_found(n, problem.sizes.smallest)
    if n != plan.anchors[0]:
        trial_seconds, failure = _time_trials(problem, n)
    saving = USUAL_SAVING if problem.is_screened else 1
    if problem.is_screened:
        cheap_seconds, _ = _time_trials(with_cheap_posteriors(problem), n)
        trial_seconds = trial_seconds / saving + DRAWN_PER_REPLICATE * cheap_seconds
    sort_seconds = _sorting_seconds()
    trial_seconds += sort_seconds * _SORTS_A_TRIAL
    size_seconds = trial_seconds * len(problem.nulls_and_h1) * problem.budget.replicates
    check_seconds = trial_seconds * len(problem.scenarios) * problem.budget.confirmation_replicates
    plotted, multiple = for_contours(problem, n)
    contour_seconds = size_seconds * len(plotted) * multiple
    spec, arms, gamma = problem.model.spec, problem.sizes.arms(n), problem.targets.gamma
    m = problem.budget.replicates
    base = Forecast(
        n,
        spec.total_subjects(arms),
        gamma,
        m,
        2 * size_seconds + check_seconds,
        contour_seconds,
        failure=failure,
        clusters=spec.total_clusters(arms),
        dates=_dates(problem, n),
    )
    if problem.given_n:
        return replace(base, seconds=size_seconds + check_seconds)
    if isinstance(pilot, str):
        return replace(base, doubt_of_n=pilot, doubt_of_time="n is not known")

    # The search tries sizes on the way from n0 to n, each at most about three times the last.
    travel_seconds = size_seconds * abs(math.log(n / plan.anchors[0])) / math.log(3)
    base = replace(base, seconds=base.seconds + travel_seconds)
    if exact_seconds := _enumeration_seconds(problem, pilot):
        scan_seconds, contour_seconds = exact_seconds
        return replace(base, seconds=base.seconds + scan_seconds, contour_seconds=contour_seconds)
    if has_steps(problem, [pilot.nearest], n):
        return replace(base, doubt_of_time="the data are so discrete that many sizes need trials")
    if pilot.replicates_needed > m:
        m = max(
            m,
            precision.rounded(
                pilot.replicates_needed, m, problem.budget.most_replicates(n, saving)
            ),
        )
    growth = m / problem.budget.replicates
    # For a stated precision, the search on lines adds trials at both of its sizes.
    extra_seconds = (
        size_seconds * (growth - 1) * (2 if problem.settings.simulation.precision else 1)
    )
    if problem.layout.lead.population is not None and not problem.budget.is_m_open:
        extra_seconds += sort_seconds * _SORTS_A_RESAMPLE * m * problem.settings.bootstrap.resamples
    seconds = base.seconds + extra_seconds
    contour_seconds *= 1 if problem.is_screened else growth
    return replace(base, replicates=m, seconds=seconds, contour_seconds=contour_seconds)


def _dates(problem: Problem, n: int) -> tuple[float, ...]:
    """Return the time of each analysis at size n, if the study has a time scale."""
    analyses = [] if problem.schedule.fault(n) else problem.schedule.at(n)
    return tuple(each.time for each in analyses if each.time is not None)


def _time_trials(problem: Problem, n: int) -> tuple[float, str]:
    """Return the processor seconds for one trial of size n under H1, and the first failure.

    The failure is a message about the first posterior that failed among the trials that were timed,
    and is empty if none did.
    """
    run = Run(DESIGN, problem.alternative, n)
    seconds: list[float] = []
    counts: list[int] = []
    failure = ""
    while len(seconds) <= _MIN_TIMED_BATCHES or (
        sum(seconds[1:]) < _TIMED_SECONDS and len(counts) < 50
    ):
        started, first = time.process_time(), len(counts) * problem.layout.traits.block
        with run.placing_errors(first):
            thetas, batches, rng = block_trials(problem, run, len(counts))
            by_claim = analyse(problem, next(batches), rng, quantiles=False)
        seconds.append(time.process_time() - started)
        counts.append(length(by_claim[0][-1]))
        trials = Trials(
            tuple(map(ClaimTrials, (theta[: counts[-1]] for theta in thetas), by_claim))
        )
        if not failure and trials.failed.any():
            failure = first_failure(run, trials, first)
        if sum(seconds[1:]) > _SECONDS_A_SIZE:
            break
    # The first batch is left out, since its time includes compiling.
    return sum(seconds[1:]) / sum(counts[1:]), failure


def _sorting_seconds() -> float:
    """Return the seconds that sorting a large array takes for each value.

    Sorting is much of the work of a design with a cheap posterior, and its speed depends on the
    processor.
    """
    values, started = default_rng(0).random(500_000), time.process_time()
    values.sort()
    return (time.process_time() - started) / len(values)


def _pilot(problem: Problem, plan: Plan, trial_seconds: float) -> _Pilot | str:
    """Return a rough design from few trials, or a phrase that says why there is none.

    The first size is n0, and the second is a factor of 1.5 from it. Each later size is the n of the
    trend through the sizes so far, until that n is near a size that has been tried. `trial_seconds`
    is the time for one trial at n0, and sets the number of trials there.
    """
    simulator, sizes = Simulator(problem), problem.sizes
    min_replicates, n = max(_MIN_TRIALS, 5 / problem.targets.smallest_error_rate), plan.anchors[0]
    measured: list[Measurement] = []
    # A round is one trial in each null and one under H1.
    spent, round_seconds = 0.0, trial_seconds * len(problem.nulls_and_h1)
    while len(measured) < _MAX_SIZES:
        replicates = math.ceil(
            max(min_replicates, min(_SECONDS_A_SIZE / round_seconds, _MAX_TRIALS))
        )
        if spent + round_seconds * replicates > _PILOT_SECONDS * (1 if measured else 0.5):
            return "a pilot would take too long"
        started = time.process_time()
        try:
            measured += measure(problem, plan, simulator, [(DESIGN, n, replicates)])
        except TooManyFailures:
            return f"too many posteriors failed in a pilot at n = {n:,}"
        taken = time.process_time() - started
        spent, round_seconds = spent + taken, taken / replicates
        measured.sort(key=lambda measurement: measurement.n)
        if replicates >= _TRIALS_TO_SEEK_PEAK and (untried := sizes_to_reach(problem, measured)):
            n = untried[0]
            continue
        if len(measured) == 1:
            is_short = measured[0].surplus() < 0 or n == sizes.smallest
            n = sizes.clip(math.ceil(1.5 * n) if is_short else n / 1.5)
            continue
        trend = pooling.fit_trend(measured, sizes)
        n = trend.n(sizes)
        if abs(n - trend.nearest.n) <= max(1, _NEAR_SHARE * n):
            return _pilot_result(problem, trend, n)
    return "a pilot did not settle"


def _pilot_result(problem: Problem, trend: pooling.Trend, n: int) -> _Pilot | str:
    """Return the pilot's design at n, or a phrase that says that the pilot cannot place n.

    It cannot if its 95% interval for n is too wide, or if the trend is still clearly short of the
    target power. The width of an interval falls as 1 / √m, which gives the m that is needed.
    """
    resamples = pooling.bootstrap(
        trend, problem.sizes, resamples=_RESAMPLES, noise=1, rng=default_rng(0)
    )
    low, high = intervals(resamples, 0.95)["n"]
    if not high <= _MAX_INTERVAL_RATIO * low or trend.surplus < -3 * trend.error:
        return "the power is too flat in n for a pilot to place it"
    needed = trend.equivalent_trials * precision.worst_ratio(problem, resamples, n) ** 2
    return _Pilot(n, trend.nearest, min(needed, MAX_REPLICATES))


def _enumeration_seconds(problem: Problem, pilot: _Pilot) -> tuple[float, float] | None:
    """Return the seconds for an exact scan and for its contours, or None if no scan is possible.

    Both are multiples of the time that it takes to find the best rule at one size. The call at the
    pilot's n is not timed. It gives the timed call a good guess at γ, as each size has in a scan.
    """
    if not (outcomes := ListedOutcomes.near(problem, pilot.n)):
        return None
    threshold = logit(outcomes.best_rule(pilot.n, pilot.nearest.threshold).gamma)
    started = time.process_time()
    outcomes.best_rule(pilot.n + 1, min(threshold, MAX_THRESHOLD))
    seconds = time.process_time() - started
    return seconds * sizes_scanned(outcomes.period(pilot.n)), seconds * GRID_SIZES
