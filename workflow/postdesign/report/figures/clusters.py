"""The figure of a cluster trial's power and type I error against the intracluster correlation."""

import numpy as np
from matplotlib.figure import Figure

from postdesign.report.figures.canvas import BLUE, GREEN, GREY, panels, short, styled
from postdesign.report.figures.result import Result
from postdesign.report.sentences.units import size_of_n


@styled
def icc_curve(result: Result) -> Figure:
    """Draw the power and the type I error at each ICC that was tried, beside their targets."""
    summary = result.summary
    assert summary.icc_curve is not None
    rows = [row for row in summary.icc_curve.rows if row.power is not None]
    figure, (axes,) = panels(1, 2, 9, 3.6, sharex=True)
    shown = (
        ("power", "Power", summary.targets.power),
        ("type1", "Type I error", summary.targets.alpha),
    )
    for panel, (key, title, target) in zip(axes, shown, strict=True):
        iccs, is_named = [row.icc for row in rows], key == "power"
        ends = np.reshape([getattr(row, f"{key}_interval") for row in rows], (-1, 2))
        panel.plot(iccs, [getattr(row, key) for row in rows], "o-", color=BLUE, markersize=3)
        panel.fill_between(iccs, *ends.T, color=BLUE, alpha=0.25, linewidth=0)
        if target:
            panel.axhline(target, color=GREEN, linewidth=1, label="target" if is_named else None)
        label = "the ICC as planned" if is_named else None
        panel.axvline(summary.icc_curve.planned, color=GREY, linestyle="dotted", label=label)
        top = 1.02 if is_named else 1.3 * max(ends.max(initial=0.001), target or 0)
        panel.set(title=short(f"{title} at {size_of_n(summary)}", 45), ylim=(0, top))
        panel.set_xlabel("true intracluster correlation (ICC)")
    figure.legend(loc="outside lower center", ncols=2)
    return figure
