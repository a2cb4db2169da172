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
        nearest = measured[0]
        threshold = min(nearest.threshold, MAX_THRESHOLD)
        listing = enumeration_near(fixed, fixed.driving, n)
        rule = listing and best_rule(ListedOutcomes(fixed, listing), n, fixed.targets, threshold)
        power = round(rule.power if rule else float(nearest.alternative.rate(threshold)), 8)
    else:
        trend = fit_trend(measured, fixed.sizes)
        n, nearest = trend.n(fixed.sizes), trend.nearest
        threshold = min(nearest.threshold, MAX_THRESHOLD)
        listing = enumeration_near(fixed, fixed.driving, n)
        found = listing and smallest_design(fixed, listing, n, threshold)
        rule = found[0] if found else None
        n = rule.n if rule else n
    type1 = max(rule.type1 if rule else (float(null.rate(threshold)) for null in nearest.nulls))
    total = fixed.model.spec.in_all(fixed.sizes.arms(n))
    return Fixed(n=n, total=total, is_exact=bool(rule), power=power, type1=round(type1, 8))
