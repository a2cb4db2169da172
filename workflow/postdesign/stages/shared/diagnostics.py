"""Failed and doubtful posteriors, counted over every replicate that a design rests on."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from postdesign.arrays import Table
from postdesign.numerals import threshold
from postdesign.records import Diagnostics
from postdesign.stages.shared.looks.columns import by_analysis, by_claim, has_failed
from postdesign.stages.shared.runs import Run, first_failure

_COLUMNS = ("divergences", "ess", "used_nuts", "modes", "draws")
_LOW_ESS = 100
_FEWEST_IN_TAIL = 3
_DOUBTFUL_SHARE = 0.05
_UNWEIGHED_SHARE = 0.01


def diagnose(tables: Iterable[tuple[Run, Table]], gamma: float) -> tuple[Diagnostics, list[str]]:
    """The counts, and warnings."""
    posteriors = failures = 0
    first = ""
    columns: dict[str, list[Any]] = {name: [] for name in _COLUMNS}
    for run, table in tables:
        for analysis in (a for claim in by_claim(table) for a in by_analysis(claim)):
            is_failed = has_failed(analysis)
            posteriors, failures = posteriors + len(is_failed), failures + int(is_failed.sum())
            if is_failed.any() and not first:
                first = first_failure(run, table)
            for name in columns.keys() & analysis.keys():
                columns[name].append(analysis[name][~is_failed])

    counts = {"posteriors": posteriors, "failures": failures}
    warnings = []
    if failures:
        warnings.append(
            f"{failures:,} of {posteriors:,} posteriors failed. Each counts against the design: as "
            f"a false success under a null, and as no success otherwise. {first}"
        )
    if (draws := np.concatenate([[], *columns["draws"]])).size and np.isfinite(draws).all():
        warnings += _on_tail(f"{np.median(draws):,.0f} draws", float(np.median(draws)), gamma)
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
        unweighed = np.mean(has_several & (np.concatenate(columns["used_nuts"]) > 0))
        if unweighed > _UNWEIGHED_SHARE:
            warnings.append(
                f"{unweighed:.0%} of the posteriors have several modes and were left to NUTS, "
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
        size = float(np.median(ess))
        warnings += _on_tail(f"an effective sample size near {size:.0f}", size, gamma)
    return Diagnostics(**counts), warnings


def is_beyond_draws(probability: float, draws: float) -> bool:
    """Whether it rests on smoothing, as hardly any draws lie in its tail."""
    return draws * min(probability, 1 - probability) < _FEWEST_IN_TAIL


def _on_tail(sample: str, draws: float, gamma: float) -> list[str]:
    return [
        f"With {sample}, hardly any draws lie in the tail that γ = {threshold(gamma)} tests, so "
        "γ is in doubt. Sample with more draws."
    ] * is_beyond_draws(gamma, draws)
