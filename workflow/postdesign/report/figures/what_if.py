"""The figures of the chosen design under other true values and other analysis priors."""

import numpy as np
from matplotlib.figure import Figure

from postdesign import outputs
from postdesign.records import PowerCurve
from postdesign.report.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    IN_H1,
    INK,
    SERIES,
    legend_height,
    panels,
    short,
    styled,
)
from postdesign.report.figures.result import Result
from postdesign.report.sentences.phrases import with_unit
from postdesign.report.sentences.units import size_of_n
from postdesign.report.sentences.what_if import (
    MOST_PRIORS,
    MOST_TRUTHS,
    effect_name,
    truth_of,
    truths_and_priors,
)


@styled
def power_curve(result: Result) -> Figure:
    """Draw the power against the true effect, and the expected size if the trial can stop early."""
    summary, table = result.summary, result.table(outputs.POWER_CURVE.file)
    curve = PowerCurve(**result.record(outputs.POWER_CURVE.file))
    figure, (axes,) = panels(1, 1 + summary.has_looks, 9, 3.6, sharex=True)
    effects, moved, power = table["effect"], curve.moved, axes[0]
    if not len(effects):
        power.text(0.5, 0.5, "No other effect could be simulated.", ha="center")
        return figure
    power.plot(effects, table["power"], "o-", color=BLUE, markersize=3)
    power.fill_between(effects, table["lower"], table["upper"], color=BLUE, alpha=0.25, linewidth=0)
    power.set(
        title=short(f"Power at {size_of_n(summary)}", 45),
        ylabel="chance of success",
        ylim=(0, 1.02),
    )
    if wanted := summary.targets.power:
        power.axhline(wanted, color=GREEN, linewidth=1, label="target")
    if summary.detectable is not None:
        label = f"detectable: {summary.detectable:g}"
        power.plot(summary.detectable, wanted, "D", color=INK, markersize=5, label=label)
    if summary.has_looks:
        axes[1].plot(effects, table["expected_total"], "o-", color=BLUE, markersize=3)
        axes[1].axhline(summary.total, color=INK, linewidth=1, label="the largest size")
        in_all = short(f"{summary.about.subjects} in all")
        axes[1].set(title="Expected size", ylabel=in_all, ylim=(0, 1.05 * summary.total))
    left, right = power.get_xlim()
    lower, upper = moved.hypothesis.lower, moved.hypothesis.upper
    edges = np.clip(
        [left if lower is None else lower, right if upper is None else upper], left, right
    )
    # With endpoints, the summary's unit is that of one of them, which need not be the one varied.
    unit = summary.about.unit if moved.lead in (None, *summary.arms) else None
    effect = with_unit(f"true {effect_name(summary, moved)}", moved.hypothesis, unit)
    for panel in axes:
        is_named = panel is power
        panel.axvspan(*edges, color=IN_H1, zorder=0, label="where H1 is true" if is_named else None)
        if left < moved.alternative < right:
            label = "the effect as planned" if is_named else ""
            panel.axvline(moved.alternative, color=GREY, linestyle="dotted", label=label)
        panel.set(xlabel=short(effect, 45), xlim=(left, right))
    figure.legend(loc="outside lower center", ncols=5)
    return figure


@styled
def sensitivity(result: Result) -> Figure:
    """Draw the type I error and the power under each truth, with a series for each prior."""
    summary = result.summary
    assert summary.sensitivity is not None
    rows, targets = summary.sensitivity.rows, summary.targets
    truths, priors = truths_and_priors(summary.sensitivity)
    truths, priors = truths[:MOST_TRUTHS], priors[:MOST_PRIORS]
    names = ["the study's own prior", *(short(f"prior: {prior}") for prior in priors[1:])]
    height = 1 + legend_height(names, columns=3) + len(truths) * (0.32 + 0.07 * len(priors))
    figure, (axes,) = panels(1, 2, 9, height, sharey=True)
    shown = ("type1", "Type I error", targets.alpha), ("power", "Power", targets.power)
    for panel, (key, title, target) in zip(axes, shown, strict=True):
        for k, (prior, (colour, marker)) in enumerate(zip(priors, SERIES, strict=False)):
            drawn = [r for r in rows if r.prior == prior and r.power is not None]
            drawn = [row for row in drawn if truth_of(row) in truths]
            y = [
                truths.index(truth_of(row)) + 0.6 * ((k + 0.5) / len(priors) - 0.5) for row in drawn
            ]
            ends = np.reshape([getattr(row, f"{key}_interval") for row in drawn], (-1, 2))
            panel.hlines(y, *ends.T, color=colour)
            label = names[k] if key == "power" else None
            rates = [getattr(row, key) for row in drawn]
            panel.plot(rates, y, marker, color=colour, markersize=4.5, label=label, clip_on=False)
        if target:
            panel.axvline(target, color=GREY, linestyle="dashed", linewidth=1)
        panel.set_title(title)
        panel.grid(axis="y", color=IN_H1)
    axes[0].set_yticks(range(len(truths)), [short(truth, 36) for truth in truths])
    axes[0].set(ylim=(len(truths) - 0.5, -0.5), xlim=(0, 1.05 * axes[0].get_xlim()[1]))
    if len(priors) > 1:
        figure.legend(loc="outside lower center", ncols=3)
    return figure
