"""The figure of a real trial's posterior, with a panel for each claim."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from postdesign.records import Analysed, AnalysedClaim, PosteriorCurve
from postdesign.report.figures.canvas import BLUE, IN_H1, INK, on_log_scale, panels, short, styled
from postdesign.report.sentences.phrases import estimand, with_unit

_FARTHEST_BOUND = 3  # widths of the curve; a bound further off would squeeze it into a line


@styled
def posteriors(result: Analysed, curves: Sequence[PosteriorCurve]) -> Figure:
    """Draw each claim's posterior density, with its median, its 95% interval and H1."""
    columns = 2 if len(curves) == 4 else min(3, len(curves))
    rows = math.ceil(len(curves) / columns)
    figure, axes = panels(rows, columns, 9, 0.6 + 2.6 * rows)
    for panel, claim, curve in zip(axes.flat, result.claims, curves, strict=False):
        _draw(panel, claim, curve)
        label = with_unit(estimand(claim.hypothesis), claim.hypothesis, claim.unit)
        title = result.about.arm(claim.name) if result.power_for else ""
        panel.set(title=short(title, 26), xlabel=short(label, 80 // columns))
    for panel in axes.flat[len(curves) :]:
        panel.set_axis_off()
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _draw(axes: Any, claim: AnalysedClaim, curve: PosteriorCurve) -> None:
    """Draw one posterior, on an axis that also reaches H1's bounds unless they lie far off."""
    to_axis, from_axis = (np.log, np.exp) if curve.is_log else (np.asarray, np.asarray)
    lower, upper = claim.hypothesis.lower, claim.hypothesis.upper
    shown = to_axis([*curve.values, *claim.interval])
    bounds = to_axis([bound for bound in (lower, upper) if bound is not None])
    shown = np.append(
        shown, bounds[np.abs(bounds - shown.mean()) < _FARTHEST_BOUND * np.ptp(shown)]
    )
    margin = 0.05 * np.ptp(shown)
    ends = shown.min() - margin, shown.max() + margin
    left, right = from_axis(ends)

    top = max(curve.density, default=1) or 1
    axes.plot(curve.values, curve.density, color=BLUE, label="posterior density")
    axes.fill_between(curve.values, curve.density, color=BLUE, alpha=0.15, linewidth=0)
    axes.plot(claim.interval, [0.04 * top] * 2, color=INK, linewidth=2)
    axes.plot(claim.estimate, 0.04 * top, "o", color=INK, label="median and 95% interval")
    edges = np.clip(
        [left if lower is None else lower, right if upper is None else upper], left, right
    )
    if claim.probability is not None:
        axes.axvspan(*edges, color=IN_H1, zorder=0, label="where H1 is true")
    if curve.is_log:
        on_log_scale(axes, left, right)
    axes.set(xlim=(left, right), ylim=(0, 1.08 * top), yticks=[])
    axes.spines["left"].set_visible(False)
