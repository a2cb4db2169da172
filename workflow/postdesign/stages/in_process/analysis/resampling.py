"""Whether a custom model's posterior is too narrow for the data, by resampling their rows.

A custom model states no likelihood for a row, so the bootstrap stands in for a sandwich estimate.
Rows need not be the model's independent units. So the same bootstrap is run on the model's own
simulated trials, and only real data that stand out from those are warned of.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import stdtrit

from postdesign.errors import SimulationError
from postdesign.models.base.sandwich import NormalPosterior
from postdesign.models.custom.family import Custom
from postdesign.stages.in_process.analysis.custom import Columns
from postdesign.stages.in_process.analysis.robustness import DECISION_STANDS, other_decision
from postdesign.stages.in_process.analysis.verdict import Verdict
from postdesign.stages.shared.runs import stream

_RESAMPLES = 100
_SIMULATED_TRIALS = 12
_UNLIKELY = 0.02  # a changed decision is needed too, which makes a false warning far rarer
_FEWEST_ROWS = 10
_WIDEST = 10  # as a multiple of the posterior's sd; a decision that survives it needs no resampling


def on_resampled_spread(verdict: Verdict, model: Custom, columns: Columns) -> list[str]:
    """Warn if the estimate varies more than its posterior says, and that changes the decision."""
    arrays = [columns.data[name] for name in columns.growing]
    is_resampled = arrays and all(a.ndim == 1 and len(a) >= _FEWEST_ROWS for a in arrays)
    if not is_resampled or model.uses_mcmc or model.is_approximate:  # PyMC compiles for each
        return []
    stated = verdict.as_normal()
    if (
        not stated.sd
        or verdict.under(replace(stated, sd=_WIDEST * stated.sd))[0] == verdict.decision
    ):
        return []
    rng = stream(verdict.claim.settings.seed, "analysis", "resamples")

    def posterior_of(data: dict[str, Any]) -> NormalPosterior:
        place, trial = (verdict.n, verdict.k), model.as_trial(data)
        return Verdict(verdict.claim, verdict.rules, place, verdict.gamma, trial).as_normal()

    def spread_ratio(data: dict[str, Any]) -> float:
        """Return the bootstrap's sd of the estimate, over the posterior's sd."""
        resamples = (_resampled(data, columns, rng) for _ in range(_RESAMPLES))
        estimates = [posterior_of(each).mean for each in resamples]
        return float(np.std(estimates, ddof=1) / posterior_of(data).sd)

    try:
        ratio = spread_ratio(columns.data)
        decision, probability = verdict.under(replace(stated, sd=max(ratio, 1) * stated.sd))
        if decision == verdict.decision:
            return []
        schedule = verdict.claim.schedule.at(verdict.n)
        trials = (model.examples(schedule, seed)[verdict.k] for seed in range(_SIMULATED_TRIALS))
        usual = np.array([spread_ratio(each) for each in trials])
    except SimulationError:  # the model needs its rows as they are, so this check does not apply
        return []
    error = usual.std(ddof=1) * np.sqrt(1 + 1 / len(usual))
    if ratio <= usual.mean() + stdtrit(len(usual) - 1, 1 - _UNLIKELY) * error:
        return []
    return [
        f"The outcomes vary more than the model expects. Over resamples of the rows, the "
        f"estimate's sd is {ratio:.2f} times the posterior's, against {usual.mean():.2f} in the "
        f"model's own trials. {other_decision('that', probability, decision)} {DECISION_STANDS}"
    ]


def _resampled(data: dict[str, Any], columns: Columns, rng: Generator) -> dict[str, Any]:
    """Draw rows with replacement, in their order, for all arrays together or for each alone."""
    resample, rows = dict(data), None
    for name in columns.growing:
        if rows is None or not columns.is_table:
            rows = np.sort(rng.integers(len(data[name]), size=len(data[name])))
        resample[name] = np.asarray(data[name])[rows]
    return resample
