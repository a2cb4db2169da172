"""A forecast of the n that a width needs, and of its computing time, for `postdesign check`."""

import math
import time

from postdesign.records import Forecast
from postdesign.search.width.line import fit_line
from postdesign.search.width.sample import WidthSample
from postdesign.search.width.steps import first_plan
from postdesign.trial.problem import Problem
from postdesign.trial.runs import WIDTH, Run, TooManyFailures, first_failure
from postdesign.trial.simulate import simulate
from postdesign.trial.trials import Trials

_SECONDS_A_SIZE = 1  # the time that the pilot aims to spend at each size
_FEWEST, _MOST = 5, 2_000  # trials at a size, though a family may simulate a whole block of more
_PILOT_SIZES = 5  # at most
_NEAR = 0.1  # the pilot ends when it has tried a size within this distance of n, in log n
_USUAL_SIZES = 3  # that a search simulates
_SIZES_ON_STAIRS = 20  # and so many if the data are very discrete


def forecast_width(problem: Problem) -> Forecast:
    """Return a forecast from a short pilot, or from the formula if the pilot's posteriors fail."""
    plan, samples, doubt, failure = first_plan(problem), [], "", ""
    n, trial_seconds = plan.choice.n if plan.choice else plan.anchors[0], 0.0
    for _ in range(_PILOT_SIZES):
        run = Run(WIDTH, problem.alternative, n)
        trials, trial_seconds = _timed(problem, run)
        failure = first_failure(run, trials) if trials.failed.any() else ""
        if plan.choice:
            break
        try:
            samples.append(WidthSample.of(problem, [(run, trials)]))
        except TooManyFailures:
            doubt = f"too many posteriors failed in a pilot at n = {n:,}"
            break
        line = fit_line(sorted(samples, key=lambda each: each.n))
        n = problem.sizes.smallest_reaching(line.size())
        if any(abs(math.log(each.n / n)) < _NEAR for each in samples):
            break
    sizes = 0 if plan.choice else _USUAL_SIZES
    sizes = _SIZES_ON_STAIRS if any(each.step_height for each in samples[-1:]) else sizes
    m, spec, arms = problem.budget.width_replicates, problem.model.spec, problem.sizes.arms(n)
    return Forecast(
        n=n,
        total=spec.total_subjects(arms),
        gamma=None,
        replicates=m,
        seconds=trial_seconds * (sizes * m + len(problem.scenarios) * plan.check_replicates),
        contour_seconds=0,
        doubt_of_n=doubt,
        failure=failure,
        clusters=spec.total_clusters(arms),
    )


def _timed(problem: Problem, run: Run) -> tuple[Trials, float]:
    """Simulate a run for about a second, and return its trials and the processor's time for one."""
    parts, seconds = [simulate(problem, run, 0, 1)], 0.0  # the first block includes compiling
    block = len(parts[0])
    while len(parts) == 1 or len(parts) * block < (_MOST if seconds < _SECONDS_A_SIZE else _FEWEST):
        started = time.process_time()
        parts.append(simulate(problem, run, len(parts) * block, len(parts) * block + 1))
        seconds += time.process_time() - started
    return Trials.joined(parts), seconds / (len(parts) - 1) / block
