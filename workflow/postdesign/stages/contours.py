"""What the trials say beyond the design itself: its intervals and its neighbours."""

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats, Table, concatenate
from postdesign.method.contours import gamma_grid, size_grid, smooth_rates, success_rates
from postdesign.method.extensions.measurement import Measurement
from postdesign.method.extensions.pooling import fit_trend
from postdesign.models.base.model import Enumeration
from postdesign.stages.fit.on_trend import measure, resample
from postdesign.stages.shared.pair import Fit
from postdesign.stages.shared.plan import EXACT, LINES, POOLED, SIMULATED, Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.simulate import Simulations, TooManyFailures
from postdesign.study.study import Scenario


def final_fit(problem: Problem, plan: Plan, simulations: Simulations) -> Fit:
    return Fit(problem, simulations, plan.pair, min(map(plan.count, plan.pair)))


def bootstrap(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    """The design of each resample. An exact design has no simulation error, and one row."""
    choice, settings = plan.chosen, problem.settings.bootstrap
    if choice.basis == EXACT:
        n, gamma = np.array([float(choice.n)]), np.array([choice.gamma])
        return {"n": n, "gamma": gamma, "fractional_n": n, "fractional_gamma": gamma}
    if choice.basis == LINES:
        return final_fit(problem, plan, simulations).resamples(choice.fractional_n)
    measured = measure(problem, plan, simulations)
    return resample(problem, plan, measured, settings.resamples, settings.size)


def contours(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    """From every trial simulated, those at the edges of the plot and the last check included."""
    choice, sizes = plan.chosen, problem.sizes
    grid, measured = _plotted(problem, plan, simulations)
    (own,) = (each for each in measured if each.n == choice.n)
    gammas = gamma_grid(choice.gamma, own.alternative.logits, problem.lowest_gamma)
    if choice.basis == EXACT:
        enumeration = _enumeration(problem)
        rates = {n: _listed_rates(problem, enumeration, n, gammas) for n in grid}
    elif choice.basis == SIMULATED:
        # Nothing is known between the steps, so the grid keeps to the sizes simulated in full.
        full = (each for each in measured if each.replicates >= plan.replicates or each is own)
        rates = {e.n: [trials.rate(logit(gammas)) for trials in e.scenarios] for e in full}
    else:
        at = np.array([sizes.effective(n) for n in grid])
        rates = dict(zip(grid, map(list, smooth_rates(measured, at, gammas)), strict=True))
    return concatenate([contour_rows(n, gammas, each) for n, each in rates.items()])


def _plotted(
    problem: Problem, plan: Plan, simulations: Simulations
) -> tuple[list[int], list[Measurement]]:
    """The sizes of the plot and the trials among them, short of where posteriors often fail."""
    n, runs = plan.chosen.n, [*plan.runs(), *plan.flanks]
    grid = size_grid(n, plan.anchors, problem.sizes).tolist()
    while True:
        within = [run for run in runs if grid[0] <= run[1] <= grid[-1]]
        try:
            return grid, measure(problem, plan, simulations, within)
        except TooManyFailures as failure:
            if failure.n == n:
                raise
            # To the next size simulated, so that nothing is extrapolated.
            kept = [size for _, size, _ in within if (size - failure.n) * (n - failure.n) > 0]
            grid = sorted({*kept, *(size for size in grid if min(kept) < size < max(kept))})


def contour_rows(n: int, gammas: Floats, rates: list[Floats]) -> Table:
    """`rates` runs over the nulls, then H1."""
    type1 = np.max(rates[:-1], axis=0)
    return {"n": np.full(len(gammas), n), "gamma": gammas, "power": rates[-1], "type1": type1}


def expected_rates(
    problem: Problem, plan: Plan, simulations: Simulations, gammas: Floats
) -> list[Floats]:
    """Chances of success at the chosen n, from the same source as the design."""
    choice = plan.chosen
    size = problem.sizes.effective(choice.n)
    if choice.basis == EXACT:
        return _listed_rates(problem, _enumeration(problem), choice.n, gammas)
    if choice.basis == LINES:
        lines = final_fit(problem, plan, simulations).lines
        return [success_rates(each.at(size), gammas) for each in lines]
    measured = measure(problem, plan, simulations)
    if choice.basis == POOLED:
        return fit_trend(measured, problem.sizes).at(size).rates(logit(gammas))
    (own,) = (each for each in measured if each.n == choice.n)
    return [trials.rate(logit(gammas)) for trials in own.scenarios]


def exact_rates(
    problem: Problem, scenarios: list[Scenario], n: int, gammas: Floats
) -> list[Floats] | None:
    """None if there are too many outcomes to list."""
    enumeration = problem.model.enumeration(scenarios, problem.sizes.arms(n))
    return None if enumeration is None else _listed_rates(problem, enumeration, n, gammas)


def _enumeration(problem: Problem) -> Enumeration:
    """Asked for at n = 1, since a design may lie just past the limit that its search began in."""
    enumeration = problem.model.enumeration(problem.driving, problem.sizes.arms(1))
    assert enumeration is not None
    return enumeration


def _listed_rates(
    problem: Problem, enumeration: Enumeration, n: int, gammas: Floats
) -> list[Floats]:
    band = logit(gammas.min()), logit(gammas.max())
    logits, weights = enumeration.outcomes(problem.sizes.arms(n), band)
    return [success_rates(logits, gammas, each) for each in weights]
