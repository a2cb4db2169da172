"""Power and type I error over a grid of n and γ."""

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats, Table, concatenate
from postdesign.method.contours import gamma_grid, size_grid, smooth_rates
from postdesign.method.extensions.measurement import Measurement
from postdesign.stages.shared.exact import design_rates
from postdesign.stages.shared.plan import EXACT, SIMULATED, Plan
from postdesign.stages.shared.pooled import measure
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Simulations, TooManyFailures


def contours(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    """From every trial simulated, those at the edges of the plot and the last check included."""
    choice, sizes = plan.chosen, problem.sizes
    grid, measured = _plotted(problem, plan, simulations)
    (own,) = (each for each in measured if each.n == choice.n)
    gammas = gamma_grid(choice.gamma, own.alternative.logits, problem.lowest_gamma)
    if choice.basis == EXACT:
        rates = dict(zip(grid, design_rates(problem, grid, gammas), strict=True))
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
    grid = [n] if problem.only_size else size_grid(n, plan.anchors, problem.sizes).tolist()
    while True:
        within = [run for run in runs if grid[0] <= run[1] <= grid[-1]]
        try:
            return grid, measure(problem, plan, simulations, within, as_chosen=True)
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
