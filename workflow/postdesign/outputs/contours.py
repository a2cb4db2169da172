"""The power and the type I error over a grid of n and γ, from which the contours are drawn."""

import numpy as np

from postdesign.arrays import Floats, Table, concatenate
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.search.fit import basis_of
from postdesign.search.grid import gamma_grid, size_grid
from postdesign.search.measurement import Measurement
from postdesign.search.measuring import measure
from postdesign.search.plan import Plan
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Simulations, TooManyFailures
from postdesign.trial.statements import hypothesis


def compute(design: ChosenDesign) -> OutputResult:
    """Return the table of the power and the type I error over n and γ."""
    table = contours(design.problem, design.plan, design.simulations)
    if (stated := hypothesis(design.problem.layout.reference)).expected_loss:
        table["expected_loss"] = stated.limit_at(table["gamma"])
    return OutputResult(table)


def contours(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    """Return a table of the power and the type I error, with a row for each n and γ of the grid.

    The rates rest on every trial that was simulated within the plot's range of sizes, including the
    last check and the runs that were made for the plot alone. The basis of the design decides how
    the sizes are joined, and an exact design has exact rates.
    """
    choice = plan.chosen
    grid, measured = _plotted(problem, plan, simulations)
    (at_n,) = (each for each in measured if each.n == choice.n)
    gammas = gamma_grid(choice.gamma, at_n.alternative.logits, problem.lowest_gamma)
    rates = basis_of(problem, plan, simulations).rates_by_size(grid, measured, gammas)
    return concatenate([contour_rows(n, gammas, by_scenario) for n, by_scenario in rates.items()])


def _plotted(
    problem: Problem, plan: Plan, simulations: Simulations
) -> tuple[list[int], list[Measurement]]:
    """Return the sizes of the plot, and the measurements at the simulated sizes in its range.

    The plot stops short of any size at which too many posteriors fail.
    """
    n, runs = plan.chosen.n, [*plan.runs(), *plan.flanks]
    grid = [n] if problem.only_size else size_grid(n, plan.anchors, problem.sizes).tolist()
    while True:
        within = [run for run in runs if grid[0] <= run[1] <= grid[-1]]
        try:
            return grid, measure(problem, plan, simulations, within, as_chosen=True)
        except TooManyFailures as failure:
            if failure.n == n:
                raise
            # Keep the simulated sizes on n's side of the failure. The plot must end at one of them,
            # so that nothing is extrapolated.
            kept = [size for _, size, _ in within if (size - failure.n) * (n - failure.n) > 0]
            grid = sorted({*kept, *(size for size in grid if min(kept) < size < max(kept))})


def contour_rows(n: int, gammas: Floats, rates: list[Floats]) -> Table:
    """Return the table's rows for one size, with the type I error of the worst null at each γ.

    `rates` has the chances of success at each γ, for each null and last for H1.
    """
    type1 = np.max(rates[:-1], axis=0)
    return {"n": np.full(len(gammas), n), "gamma": gammas, "power": rates[-1], "type1": type1}
