"""The search's review of `simulation.screen`: what it saves, and whether it has cost precision.

If the cheap score has misled, the search starts again with no screen, which costs only time.
Otherwise the saving says how far the search may raise its number of trials.
"""

from dataclasses import replace

from postdesign.search.plan import Plan
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run, Simulations
from postdesign.trial.screening.misleading import has_misled
from postdesign.trial.trials import Trials


def review_screen(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Return the plan with the screen's saving so far, or the first plan of a search with none."""
    runs = screened_runs(problem, plan, simulations)
    if has_misled(problem, runs):
        return plan.without_screen(problem.budget.replicates)
    fits = sum(len(trials.distinct()) for _, trials in runs)
    return replace(plan, saving=round(sum(len(trials) for _, trials in runs) / fits, 2))


def screened_runs(
    problem: Problem, plan: Plan, simulations: Simulations
) -> list[tuple[Run, Trials]]:
    """Return the screened runs of a plan with their trials, or those that it gave up."""
    listed = plan.runs() if plan.is_screened else plan.dropped
    runs = ((Run(purpose, s, n), m) for purpose, n, m in listed for s in problem.nulls_and_h1)
    return [(run, simulations(run, m)) for run, m in runs if run.is_screened]
