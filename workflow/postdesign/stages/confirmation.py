"""The check of a design by fresh simulation."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Table, concatenate
from postdesign.method.contours import success_rates
from postdesign.method.criteria import success_rate
from postdesign.method.lines import Lines
from postdesign.stages.assessment import assess, headline, objections
from postdesign.stages.diagnostics import diagnose
from postdesign.stages.fitting import design_sample
from postdesign.stages.plan import Plan
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import CONFIRMATION, DESIGN, Run, Simulations, usable_logits
from postdesign.stages.surfaces import expected_rates


def confirm(problem: Problem, plan: Plan, simulations: Simulations) -> dict[str, Any]:
    choice, replicates = plan.chosen, problem.confirmation_replicates
    records = assess(problem, simulations, CONFIRMATION, choice.n, choice.gamma, replicates)
    for record, expected in zip(records, choice.expected, strict=False):
        record["expected"] = round(expected, 8)
    rates = headline(records)
    contradictions = objections(problem, choice, rates["power"], rates["type1"], replicates)

    runs = [(Run(DESIGN, s, n), plan.replicates) for n in plan.anchors for s in problem.driving]
    runs += [(Run(CONFIRMATION, s, choice.n), replicates) for s in problem.scenarios]
    diagnostics, warnings = diagnose(((run, simulations(run, m)) for run, m in runs), choice.gamma)
    if contradictions:
        warnings.insert(
            0,
            f"NOT CONFIRMED: in a fresh simulation {' and '.join(contradictions)}. Simulation "
            "error alone does this to about one sound design in 200. Do not use the design as it "
            "is: run it with more replicates, and test candidates with `postdesign evaluate`.",
        )
    return {
        "confirmation": {"replicates": replicates, **rates, "confirmed": not contradictions},
        "scenarios": records,
        "naive": _naive_design(problem, plan, simulations),
        "diagnostics": diagnostics,
        "warnings": warnings,
    }


def _naive_design(problem: Problem, plan: Plan, simulations: Simulations) -> dict[str, Any]:
    """(n0, 1 − α), as the simulation at n0 found it."""
    n, gamma = plan.anchors[0], problem.targets.naive_gamma
    *type1, power = (
        success_rate(design_sample(problem, simulations, s, n, plan.replicates).logits, gamma)
        for s in problem.driving
    )
    return {"n": n, "gamma": gamma, "power": power, "type1": max(type1)}


def agreement(problem: Problem, plan: Plan, simulations: Simulations, lines: list[Lines]) -> Table:
    """Chances of success at the chosen n over a range of γ: as expected, and as confirmed."""
    choice = plan.chosen
    centre = float(logit(choice.gamma))
    gammas = expit(np.linspace(max(logit(problem.lowest_gamma), centre - 2), centre + 2, 17))
    tables = []
    for scenario, expected in zip(
        problem.driving, expected_rates(problem, plan, lines, choice.n, gammas), strict=True
    ):
        run = Run(CONFIRMATION, scenario, choice.n)
        logits = usable_logits(problem, run, simulations(run, problem.confirmation_replicates))
        tables.append(
            {
                "scenario": np.full(len(gammas), scenario.name),
                "gamma": gammas,
                "expected": expected,
                "confirmed": success_rates(logits, gammas),
            }
        )
    return concatenate(tables)
