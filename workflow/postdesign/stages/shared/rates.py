"""Chances of success at one n and γ, counted in simulated trials."""

import math
from typing import Any

import numpy as np
from scipy.special import logit

from postdesign.arrays import Table
from postdesign.method.confirm import rate_interval
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import ESTIMATED, EVALUATION, Run, Simulations, usable_logits

Record = dict[str, Any]


def rate_records(
    problem: Problem, simulations: Simulations, purpose: str, n: int, gamma: float, replicates: int
) -> list[Record]:
    """One record for each scenario."""
    runs = (Run(purpose, scenario, n) for scenario in problem.scenarios)
    tables = ((run, simulations(run, replicates)) for run in runs)
    return [
        rate_record(problem, run, table, gamma)
        | ({} if purpose == EVALUATION else _estimation(table))
        for run, table in tables
    ]


def rate_record(problem: Problem, run: Run, table: Table, gamma: float) -> Record:
    replicates = len(table["logit"])
    successes = int(np.sum(usable_logits(problem, run, table) >= logit(gamma)))
    rate = successes / replicates
    record = {
        "name": run.scenario.name,
        "role": run.scenario.role,
        "rate": rate,
        "error": _rounded(math.sqrt(rate * (1 - rate) / replicates)),
        "interval": [_rounded(end) for end in rate_interval(successes, replicates)],
        "failures": int(np.sum(~np.isfinite(table["logit"]))),
    }
    return record | ({"events": _rounded(table["events"].mean())} if "events" in table else {})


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
