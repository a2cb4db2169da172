"""The design with one analysis, for comparison, from the final analyses of the same trials."""

from postdesign.arrays import Table
from postdesign.method.criteria import MAX_THRESHOLD
from postdesign.method.extensions.exact import best_rule
from postdesign.method.extensions.pooling import fit_trend
from postdesign.records import Fixed
from postdesign.stages.shared.exact import ListedOutcomes, enumeration_near, smallest_design
from postdesign.stages.shared.looks.columns import by_analysis
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.pooled import measure
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Run, Simulations


def fixed_design(problem: Problem, plan: Plan, simulations: Simulations) -> Fixed:
    def at_the_end(run: Run, replicates: int) -> Table:
        return by_analysis(simulations(run, replicates))[-1]

    fixed, power = problem.without_looks(), None
    measured = measure(fixed, plan, at_the_end, plan.runs())
    if n := problem.given_n:
        threshold = min(measured[0].threshold, MAX_THRESHOLD)
        power = float(measured[0].alternative.rate(threshold))
        if listing := enumeration_near(fixed, fixed.driving, n):
            power = best_rule(ListedOutcomes(fixed, listing), n, fixed.targets, threshold).power
        is_exact, power = bool(listing), round(power, 8)
    else:
        trend = fit_trend(measured, fixed.sizes)
        n, threshold = trend.n(fixed.sizes), min(trend.nearest.threshold, MAX_THRESHOLD)
        listing = enumeration_near(fixed, fixed.driving, n)
        found = listing and smallest_design(fixed, listing, n, threshold)
        n, is_exact = (found[0].n, True) if found else (n, False)
    return Fixed(
        n=n, total=fixed.model.spec.in_all(fixed.sizes.arms(n)), is_exact=is_exact, power=power
    )
