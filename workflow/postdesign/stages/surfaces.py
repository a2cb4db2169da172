"""What the fitted lines say beyond the design itself: its intervals and its neighbours."""

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats, Table, concatenate
from postdesign.method.contours import gamma_grid, size_grid, success_rates
from postdesign.method.lines import Lines
from postdesign.stages.fitting import Fit
from postdesign.stages.plan import EXACT, Plan
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import Simulations


def final_fit(problem: Problem, plan: Plan, simulations: Simulations) -> Fit:
    return Fit(problem, simulations, plan.chosen.pair, plan.replicates)


def bootstrap(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    """The design of each resample. An exact design has no simulation error, and one row."""
    choice = plan.chosen
    if choice.basis == EXACT:
        n, gamma = np.array([float(choice.n)]), np.array([choice.gamma])
        return {"n": n, "gamma": gamma, "fractional_n": n, "fractional_gamma": gamma}
    return final_fit(problem, plan, simulations).resamples(choice.fractional_n)


def stored_lines(problem: Problem, table: Table) -> list[Lines]:
    """The inverse of `Fit.lines_table`."""
    columns = (np.split(table[name], len(problem.driving)) for name in ("size", "level", "slope"))
    return [Lines(size[0], level, slope) for size, level, slope in zip(*columns, strict=True)]


def contours(problem: Problem, plan: Plan, lines: list[Lines]) -> Table:
    choice, sizes = plan.chosen, problem.sizes
    gammas = gamma_grid(choice.gamma, lines[-1].at(sizes.effective(choice.n)), problem.lowest_gamma)
    return concatenate(
        [
            contour_rows(n, gammas, expected_rates(problem, plan, lines, n, gammas))
            for n in size_grid(choice.n, choice.pair, plan.anchors, sizes).tolist()
        ]
    )


def contour_rows(n: int, gammas: Floats, rates: list[Floats]) -> Table:
    """`rates` runs over the nulls, then H1."""
    type1 = np.max(rates[:-1], axis=0)
    return {"n": np.full(len(gammas), n), "gamma": gammas, "power": rates[-1], "type1": type1}


def expected_rates(
    problem: Problem, plan: Plan, lines: list[Lines], n: int, gammas: Floats
) -> list[Floats]:
    """Chances of success at n, from the same source as the design."""
    if plan.chosen.basis != EXACT:
        return [success_rates(each.at(problem.sizes.effective(n)), gammas) for each in lines]
    enumeration = problem.model.enumeration(problem.driving, problem.sizes.arms(plan.chosen.n))
    assert enumeration is not None
    band = logit(gammas.min()), logit(gammas.max())
    logits, weights = enumeration.outcomes(problem.sizes.arms(n), band)
    return [success_rates(logits, gammas, each) for each in weights]
