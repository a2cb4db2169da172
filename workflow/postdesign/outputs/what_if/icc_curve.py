"""The chosen design's power and type I error against the true intracluster correlation (ICC).

The ICC is rarely known well, and the power of a cluster trial depends on it more than on anything
but the effect. So every such design has this curve, beside its design effect.
"""

from typing import Any

import numpy as np

from postdesign.arrays import six_digits
from postdesign.errors import SimulationError
from postdesign.families.base.abilities import RandomisedClusters
from postdesign.numerics.binomial import rate_interval
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.outputs.what_if.unlisted import (
    affordable_replicates,
    chance_of_success,
    with_changes,
    with_fast_posterior,
)
from postdesign.records import IccCurve, IccRates, Summary
from postdesign.search.plan import Plan
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem

_MULTIPLES = (0, 0.5, 1, 1.5, 2, 3)  # of the planned ICC
_SECONDS_PER_SCENARIO = 0.3  # roughly; a slow posterior gets fewer trials, to keep near this time
_MAX_REPLICATES = 20_000
# The highest ICC that is tried gives a design effect of at least this, however low the plan is.
_LEAST_DESIGN_EFFECT = 1.5


def compute(design: ChosenDesign) -> OutputResult:
    """Return the rates at each ICC as a table, and as a record with the design effect."""
    curve = icc_curve(design.problem, design.plan)
    columns = ("icc", "power", "type1")
    table = {name: np.array([getattr(row, name) for row in curve.rows], float) for name in columns}
    return OutputResult(table, curve.to_dict())


def add_to_summary(summary: Summary, record: Any) -> Summary:
    """Return the summary with the planned ICC, its design effect and the rates at other ICCs."""
    curve = IccCurve(**record)
    return summary.updated(icc_curve=curve, design_effect=curve.design_effect)


def icc_curve(stated: Problem, plan: Plan) -> IccCurve:
    """Return the design's rates at multiples of the ICC of `h1`, or of its design prior's median.

    Everything else stays as each scenario states it. An ICC that the outcome cannot have is left
    out, and one at which too many posteriors fail has no rates.
    """
    problem = with_fast_posterior(stated)
    model, truth = problem.model, problem.layout.reference.typical_truth(problem.alternative)
    assert isinstance(model, RandomisedClusters) and problem.model.spec.clusters
    planned = float(truth.get("icc", model.icc(truth))[0])
    replicates = min(affordable_replicates(problem, plan, _SECONDS_PER_SCENARIO), _MAX_REPLICATES)
    rows = []
    for icc in _values(planned, problem.model.spec.clusters.mean_size):
        scenarios = [_with_icc(problem, scenario, icc) for scenario in problem.nulls_and_h1]
        if len(possible := list(filter(None, scenarios))) == len(scenarios):
            rows.append(IccRates(icc=icc, **_rates(problem, plan, possible, replicates)))
    return IccCurve(
        planned=six_digits(planned),
        design_effect=six_digits(model.design_effect(truth)),
        rows=rows,
        replicates=replicates,
        is_by_fast_posterior=problem is not stated,
    )


def _values(planned: float, size: float) -> list[float]:
    """Return the ICCs to try, to three significant digits, for clusters of this size.

    They are multiples of the planned ICC. The range is widened until its top gives a notable design
    effect, and narrowed until its top is at most 0.9.
    """
    notable = min((_LEAST_DESIGN_EFFECT - 1) / (size - 1), 0.2)
    unit = min(max(planned, notable / max(_MULTIPLES)), 0.9 / max(_MULTIPLES))
    values = [planned, *(unit * multiple for multiple in _MULTIPLES)]
    return sorted({float(f"{value:.3g}") for value in values})


def _with_icc(problem: Problem, scenario: Scenario, icc: float) -> Scenario | None:
    """Return a scenario with this ICC in the place of its own, or None if it cannot have it."""
    change = {"icc": Distribution.constant(icc)}
    parts = [with_changes(claim, scenario.of(claim.index), change) for claim in problem.claims]
    if len(possible := list(filter(None, parts))) < len(parts):
        return None
    return problem.layout.joined(scenario, possible, f"{scenario.id} with an ICC of {icc!r}")


def _rates(
    problem: Problem, plan: Plan, scenarios: list[Scenario], replicates: int
) -> dict[str, Any]:
    """Return the power in the last scenario, and the highest type I error in the others."""
    try:
        *errors, power = (
            chance_of_success(problem, plan, each, "ICC curve", replicates)[0] for each in scenarios
        )
    except SimulationError:
        return {}
    rates = {"power": power, "type1": max(errors)}
    return rates | {
        f"{name}_interval": rate_interval(round(rate * replicates), replicates)
        for name, rate in rates.items()
    }
