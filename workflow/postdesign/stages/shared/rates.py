"""Chances of success at one n and γ, counted in simulated trials."""

import math

import numpy as np

from postdesign.arrays import Table
from postdesign.method.confirm import rate_interval
from postdesign.method.criteria import succeeds
from postdesign.records import Rates, ScenarioRate
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Run, usable_logits


def rate_record(problem: Problem, run: Run, table: Table, gamma: float) -> ScenarioRate:
    replicates = len(table["logit"])
    successes = int(succeeds(usable_logits(problem, run, table), gamma).sum())
    rate, (low, high) = successes / replicates, rate_interval(successes, replicates)
    return ScenarioRate(
        name=run.scenario.name,
        role=run.scenario.role,
        rate=rate,
        error=six_digits(math.sqrt(rate * (1 - rate) / replicates)),
        interval=(six_digits(low), six_digits(high)),
        failures=int(np.sum(~np.isfinite(table["logit"]))),
        events=six_digits(table["events"].mean()) if "events" in table else None,
    )


def six_digits(value: float | np.floating) -> float:
    return float(f"{value:.6g}")


def headline(records: list[ScenarioRate], replicates: int) -> Rates:
    (alternative,) = (record for record in records if record.role == "h1")
    worst = max((record for record in records if record.role == "h0"), key=lambda r: r.rate)
    return Rates(
        replicates=replicates,
        power=alternative.rate,
        type1=worst.rate,
        power_interval=alternative.interval,
        type1_interval=worst.interval,
    )
