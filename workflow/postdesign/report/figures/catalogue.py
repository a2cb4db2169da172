"""Each figure of a result, by its name."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from matplotlib.figure import Figure

from postdesign.arrays import Table, length
from postdesign.errors import StudyError
from postdesign.records import Curve, Description, Summary
from postdesign.report.figures import design, history, looks, what_if
from postdesign.store import layout


class Result(Protocol):
    """Tables and their records go by the names of their files."""

    @property
    def summary(self) -> Summary: ...

    def table(self, name: str) -> Table: ...

    def record(self, name: str) -> Any: ...


def _priors(result: Result) -> tuple[Description, Table]:
    curves = result.table(layout.PRIORS)
    first = {"claim": np.ones(length(curves), int)}  # which a result with one claim may lack
    return Description(**result.record(layout.PRIORS)), first | curves


FIGURES: dict[str, Callable[[Result], Figure]] = {
    "contours": lambda r: design.contours(r.summary, r.table(layout.CONTOURS)),
    "power": lambda r: design.power(r.summary, r.table(layout.CONTOURS)),
    "power_curve": lambda r: what_if.power_curve(
        r.summary, r.table(layout.POWER_CURVE), Curve(**r.record(layout.POWER_CURVE))
    ),
    "agreement": lambda r: design.agreement(r.summary, r.table(layout.CONFIRMATION)),
    "analysis_prior": lambda r: design.analysis_prior(*_priors(r)),
    "design_priors": lambda r: design.design_priors(*_priors(r)),
    "boundaries": lambda r: looks.boundaries(r.summary),
    "stopping": lambda r: looks.stopping(r.summary),
    "sensitivity": lambda r: what_if.sensitivity(r.summary),
    "history": lambda r: history.forest(r.summary),
    "drift": lambda r: history.drift(r.summary),
}


def draw(name: str, result: Result) -> Figure:
    """By a name that a user gave."""
    summary = result.summary
    names = layout.figure_names(
        has_looks=summary.has_looks,
        has_history=any(prior.history for prior in summary.priors.values()),
        has_sensitivity=bool(summary.sensitivity),
    )
    if name not in names:
        raise StudyError(f"This design has no figure '{name}'. Use one of: {', '.join(names)}.")
    return FIGURES[name](result)
