"""A bootstrap check of whether a custom model's posterior is too narrow for a real trial's data.

A custom model states no likelihood for a row, so the bootstrap stands in for a sandwich estimate.
But the rows need not be the model's independent units, and resampling them could then mislead. So
the same bootstrap is run on trials simulated from the model, and there is a warning only if the
real data stand out from those trials.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import stdtrit

from postdesign.analysis.claim_analysis import ClaimAnalysis
from postdesign.analysis.custom import Columns
from postdesign.analysis.robustness import still_stands
from postdesign.analysis.sandwich import NormalPosterior
from postdesign.errors import SimulationError
from postdesign.families.custom.family import Custom
from postdesign.trial.runs import stream

_RESAMPLES = 100  # of each data set, real or simulated
_SIMULATED_TRIALS = 12  # with which the real data are compared
# The one-sided significance level of that comparison. A warning also needs a changed decision,
# which makes a false one far rarer.
_TEST_LEVEL = 0.02
_MIN_ROWS = 10  # data with a shorter array are not resampled
# A decision that survives this multiple of the posterior's sd needs no resampling.
_MAX_SD_RATIO = 10


def on_resampled_spread(analysis: ClaimAnalysis, model: Custom, columns: Columns) -> list[str]:
    """Warn if the estimate varies more than its posterior says, and that changes the decision."""
    arrays = [columns.data[name] for name in columns.growing]
    can_resample = arrays and all(a.ndim == 1 and len(a) >= _MIN_ROWS for a in arrays)
    # A PyMC model is left out, since it would have to be compiled anew for each resample.
    if not can_resample or model.uses_mcmc or model.is_approximate:
        return []
    posterior = analysis.as_normal()
    if not (
        posterior.sd and analysis.change_under(replace(posterior, sd=_MAX_SD_RATIO * posterior.sd))
    ):
        return []
    rng = stream(analysis.claim.study.settings.seed, "analysis", "resamples")

    def posterior_of(data: dict[str, Any]) -> NormalPosterior:
        place, trial = (analysis.n, analysis.k), model.as_trial(data)
        return type(analysis)(
            analysis.claim, (analysis.rules,) * 2, place, analysis.gamma, trial
        ).as_normal()

    def spread_ratio(data: dict[str, Any]) -> float:
        """Return the sd of the estimate over the resamples, divided by the posterior's sd."""
        resamples = (_resampled(data, columns, rng) for _ in range(_RESAMPLES))
        estimates = [posterior_of(each).mean for each in resamples]
        return float(np.std(estimates, ddof=1) / posterior_of(data).sd)

    try:
        ratio = spread_ratio(columns.data)
        change = analysis.change_under(replace(posterior, sd=max(ratio, 1) * posterior.sd))
        if not change:
            return []
        schedule = analysis.rules.schedule.at(analysis.n)
        trials = (model.examples(schedule, seed)[analysis.k] for seed in range(_SIMULATED_TRIALS))
        simulated_ratios = np.array([spread_ratio(each) for each in trials])
    except SimulationError:  # the model needs its rows as they are, so this check does not apply
        return []
    # The real ratio must lie above a one-sided t prediction interval from the simulated ones.
    prediction_sd = simulated_ratios.std(ddof=1) * np.sqrt(1 + 1 / len(simulated_ratios))
    if (
        ratio
        <= simulated_ratios.mean()
        + stdtrit(len(simulated_ratios) - 1, 1 - _TEST_LEVEL) * prediction_sd
    ):
        return []
    return [
        f"The outcomes vary more than the model expects. Over resamples of the rows, the "
        f"estimate's sd is {ratio:.2f} times the posterior's, against "
        f"{simulated_ratios.mean():.2f} in the model's own trials. "
        f"Allowing for that gives {change}. {still_stands(analysis)}"
    ]


def _resampled(data: dict[str, Any], columns: Columns, rng: Generator) -> dict[str, Any]:
    """Return a bootstrap sample of the data, in which the rows keep their original order.

    Only the arrays that grow with n are resampled. They share one draw of rows if they form a
    table, and otherwise each has a separate draw.
    """
    resample, rows = dict(data), None
    for name in columns.growing:
        if rows is None or not columns.is_table:
            rows = np.sort(rng.integers(len(data[name]), size=len(data[name])))
        resample[name] = np.asarray(data[name])[rows]
    return resample
