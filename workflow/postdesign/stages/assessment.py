"""Operating characteristics at one n and γ, by plain simulation."""

import math
from typing import Any

import numpy as np
from scipy.special import logit

from postdesign.arrays import Table
from postdesign.method.confirmation import exceeds, rate_interval
from postdesign.stages.diagnostics import diagnose
from postdesign.stages.plan import Choice
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import (
    CONFIRMATION,
    ESTIMATED,
    EVALUATION,
    Run,
    Simulations,
    usable_logits,
)

Record = dict[str, Any]


def assess(
    problem: Problem, simulations: Simulations, purpose: str, n: int, gamma: float, replicates: int
) -> list[Record]:
    """One record for each scenario."""
    records = []
    for scenario in problem.scenarios:
        run = Run(purpose, scenario, n)
        table = simulations(run, replicates)
        successes = int(np.sum(usable_logits(problem, run, table) >= logit(gamma)))
        rate = successes / replicates
        record = {
            "name": scenario.name,
            "role": scenario.role,
            "rate": rate,
            "error": _rounded(math.sqrt(rate * (1 - rate) / replicates)),
            "interval": [_rounded(end) for end in rate_interval(successes, replicates)],
            "failures": int(np.sum(~np.isfinite(table["logit"]))),
        }
        if "events" in table:
            record["events"] = _rounded(table["events"].mean())
        if purpose == CONFIRMATION:
            record |= _estimation(table)
        records.append(record)
    return records


def evaluate_design(
    problem: Problem, simulations: Simulations, n: int, gamma: float, replicates: int
) -> Record:
    records = assess(problem, simulations, EVALUATION, n, gamma, replicates)
    runs = [Run(EVALUATION, scenario, n) for scenario in problem.scenarios]
    diagnostics, warnings = diagnose(((run, simulations(run, replicates)) for run in runs), gamma)
    return {
        "n": n,
        "gamma": gamma,
        **enrolment(problem, n),
        "replicates": replicates,
        **headline(records),
        "scenarios": records,
        "diagnostics": diagnostics,
        "warnings": warnings,
    }


def enrolment(problem: Problem, n: int) -> Record:
    control, treated = problem.sizes.arms(n)
    return {"arms": {"control": control, "treatment": treated}, "total": control + treated}


def _estimation(table: Table) -> Record:
    """How well the posterior median and the central 95% interval estimate θ."""
    has_estimate = np.isfinite(table["estimate"][:ESTIMATED])
    theta, estimate, lower, upper = (
        table[name][:ESTIMATED][has_estimate] for name in ("theta", "estimate", "lower", "upper")
    )
    return {
        "estimated": len(theta),
        "bias": _rounded(np.mean(estimate - theta)),
        "mse": _rounded(np.mean((estimate - theta) ** 2)),
        "coverage": _rounded(np.mean((lower <= theta) & (theta <= upper))),
        "width": _rounded(np.mean(upper - lower)),
    }


def _rounded(value: float | np.floating) -> float:
    return float(f"{value:.6g}")


def headline(records: list[Record]) -> Record:
    """The power, and the type I error of the worst null."""
    (alternative,) = (record for record in records if record["role"] == "h1")
    worst = max((record for record in records if record["role"] == "h0"), key=lambda r: r["rate"])
    return {
        "power": alternative["rate"],
        "type1": worst["rate"],
        "power_interval": alternative["interval"],
        "type1_interval": worst["interval"],
    }


def objections(
    problem: Problem, choice: Choice, power: float, type1: float, replicates: int
) -> list[str]:
    """Each way in which a fresh simulation contradicts the design. None means confirmed."""
    targets = problem.targets
    expected_power, expected_type1 = choice.expected[-1], max(choice.expected[:-1])

    def is_above(rate: float, limit: float) -> bool:
        worth = choice.worth or math.inf
        return exceeds(rate, limit, replicates=replicates, design_replicates=worth)

    found = []
    if is_above(targets.power, power):
        found.append(f"the power is {power:.4f}, short of {targets.power:g}")
    if is_above(power, max(expected_power, targets.power)):
        found.append(f"the power is {power:.4f}, not {expected_power:.4f}, so n may be too large")
    if targets.gamma is None:
        assert targets.alpha is not None
        if is_above(type1, targets.alpha):
            found.append(f"the type I error is {type1:.4g}, above {targets.alpha:g}")
        if is_above(min(expected_type1, targets.alpha), type1) and choice.gamma > 0.5:
            found.append(
                f"the type I error is {type1:.4g}, not {expected_type1:.4g}, so γ may be too high"
            )
    return found
