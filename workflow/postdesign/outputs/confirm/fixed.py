"""The design with no interim analyses, against which a design that has some is compared.

It needs no new trials. Every simulated trial has a final analysis, as if it had never stopped, so
the search's trials can be read again without their looks.
"""

from postdesign.records import FixedDesign
from postdesign.search.exact.listing import ListedOutcomes
from postdesign.search.measuring import measure
from postdesign.search.plan import Plan
from postdesign.search.pooling import fit_trend
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run, Simulations
from postdesign.trial.success import MAX_THRESHOLD
from postdesign.trial.trials import Trials


def fixed_design(problem: Problem, plan: Plan, simulations: Simulations) -> FixedDesign:
    """Return the design that has the same targets and no interim analyses.

    If the study fixes n, this design has the same n, and its power there is given. The design is
    exact if its outcomes can be listed. Otherwise n is read from a trend through the simulated
    sizes, and the rates are those at the simulated size nearest to n.
    """

    def final_analyses(run: Run, replicates: int) -> Trials:
        return simulations(run, replicates).without_looks()

    fixed, power, rule = problem.without_looks(), None, None
    measured = measure(fixed, plan, final_analyses, plan.runs())
    if n := problem.given_n:
        nearest = measured[0]
    else:
        trend = fit_trend(measured, fixed.sizes)
        n, nearest = trend.n(fixed.sizes), trend.nearest
    threshold, outcomes = min(nearest.threshold, MAX_THRESHOLD), ListedOutcomes.near(fixed, n)
    if problem.given_n:
        rule = outcomes.best_rule(n, threshold) if outcomes else None
        power = round(rule.power if rule else float(nearest.alternative.rate(threshold)), 8)
    elif outcomes and (smallest := outcomes.smallest_design(n, threshold)):
        rule, n = smallest[0], smallest[0].n
    type1 = max(rule.type1 if rule else (float(null.rate(threshold)) for null in nearest.nulls))
    spec, arms = fixed.model.spec, fixed.sizes.arms(n)
    return FixedDesign(
        n=n,
        total=spec.total_subjects(arms),
        clusters=spec.total_clusters(arms),
        is_exact=bool(rule),
        power=power,
        type1=round(type1, 8),
    )
