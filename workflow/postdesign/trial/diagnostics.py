"""Counts of failed and doubtful posteriors, over all the simulated trials behind a result.

In this module, the effective sample size (ESS) is that of a sampler's draws, and not of a prior.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from postdesign.numerals import threshold
from postdesign.records import Diagnostics
from postdesign.trial.answers import has_failed
from postdesign.trial.runs import Run, first_failure
from postdesign.trial.trials import Trials

# The columns in which a sampler reports on each posterior. A family may have any of them, or none.
_COLUMNS = ("divergences", "ess", "used_nuts", "modes", "draws")
_LOW_ESS = 100  # a posterior with fewer effective draws than this is counted as noisy
_MIN_DRAWS_IN_TAIL = 3  # with fewer draws expected in a tail, its probability is extrapolated
# There is a warning if more than this share of the posteriors diverged, or had a low ESS.
_DOUBTFUL_SHARE = 0.05
# There is a warning if more than this share had several modes and were left to NUTS, which may stay
# in one mode.
_MULTIMODAL_SHARE = 0.01
_FAILED_TEST = (
    "Each counts against the design: as a false success under a null, and as no success otherwise."
)
_FAILED_INTERVAL = "Each counts as an interval that is too wide, and is left out of the mean width."


def diagnose(
    runs: Iterable[tuple[Run, Trials]], gamma: float | None
) -> tuple[Diagnostics, list[str]]:
    """Count the failed and the doubtful posteriors in these runs, and return warnings about them.

    A trial has a posterior for each claim at each analysis, and all of them are counted. γ is
    needed to judge whether a sampler has enough draws in the tail that decides success. It is None
    for the runs that measure a width.
    """
    posteriors = failures = 0
    first_cause = ""
    columns: dict[str, list[Any]] = {name: [] for name in _COLUMNS}
    for run, trials in runs:
        for answers in (a for claim in trials.distinct().claims for a in claim.fits):
            is_failed = has_failed(answers)
            posteriors, failures = posteriors + len(is_failed), failures + int(is_failed.sum())
            if is_failed.any() and not first_cause:
                first_cause = first_failure(run, trials)
            for name in columns.keys() & answers.keys():
                columns[name].append(answers[name][~is_failed])

    counts: dict[str, Any] = {"posteriors": posteriors, "failures": failures}
    warnings = []
    if failures:
        handling = _FAILED_TEST if gamma else _FAILED_INTERVAL
        warnings.append(
            f"{failures:,} of {posteriors:,} posteriors failed. {handling} {first_cause}"
        )
    if (draws := np.concatenate([[], *columns["draws"]])).size and np.isfinite(draws).all():
        warnings += _tail_warnings(f"{np.median(draws):,.0f} draws", float(np.median(draws)), gamma)
    if not columns["ess"]:
        return Diagnostics(**counts), warnings

    ess = np.concatenate(columns["ess"])
    divergent = np.concatenate(columns["divergences"]) > 0
    counts |= {
        "with_divergences": int(divergent.sum()),
        "with_low_ess": int(np.sum(ess < _LOW_ESS)),
        "median_ess": round(float(np.median(ess))),
    }
    if columns["used_nuts"]:
        counts["by_nuts"] = int(np.concatenate(columns["used_nuts"]).sum())
    if columns["modes"]:
        has_several = np.concatenate(columns["modes"]) > 1
        counts["with_several_modes"] = int(has_several.sum())
        multimodal = np.mean(has_several & (np.concatenate(columns["used_nuts"]) > 0))
        if multimodal > _MULTIMODAL_SHARE:
            warnings.append(
                f"{multimodal:.0%} of the posteriors have several modes and were left to NUTS, "
                "which may stay in one. Integrate out the random effects, or write a `posterior`."
            )
    if divergent.mean() > _DOUBTFUL_SHARE:
        warnings.append(
            f"NUTS diverged in {divergent.mean():.0%} of the posteriors, so they and the design "
            "are in doubt. Reparameterise the model, or raise simulation.tune."
        )
    if np.mean(ess < _LOW_ESS) > _DOUBTFUL_SHARE:
        warnings.append(
            f"The effective sample size was under {_LOW_ESS} in {np.mean(ess < _LOW_ESS):.0%} of "
            "the posteriors. That noise costs power and inflates n. Raise simulation.draws."
        )
    else:
        median_ess = float(np.median(ess))
        warnings += _tail_warnings(
            f"an effective sample size near {median_ess:.0f}", median_ess, gamma
        )
    return Diagnostics(**counts), warnings


def is_beyond_draws(probability: float, draws: float) -> bool:
    """Return whether a probability is too near 0 or 1 to be estimated from this many draws.

    Hardly any draws then lie in its tail, so the estimate rests on smoothing.
    """
    return draws * min(probability, 1 - probability) < _MIN_DRAWS_IN_TAIL


def _tail_warnings(sample: str, draws: float, gamma: float | None) -> list[str]:
    """Warn if the draws are too few for the threshold γ. `sample` gives their number in words."""
    if not (gamma and is_beyond_draws(gamma, draws)):
        return []
    return [
        f"With {sample}, hardly any draws lie in the tail that γ = {threshold(gamma)} tests, so "
        "γ is in doubt. Sample with more draws."
    ]
