"""The figures that every design has: its contours, its power, its check and its priors."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from postdesign import outputs
from postdesign.arrays import Floats, Table, length
from postdesign.numerals import threshold
from postdesign.records import Description, StatedHypothesis, Summary
from postdesign.report.contours import holds_anywhere, power_wanted_under_h1, through_check
from postdesign.report.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    IN_H1,
    INK,
    RED,
    label_sizes,
    legend_height,
    panels,
    short,
    styled,
)
from postdesign.report.figures.contour_panel import contour_legend, draw_contours
from postdesign.report.figures.labels import label_of_n
from postdesign.report.figures.result import Result
from postdesign.report.sentences import phrases, units
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.criterion import criterion_of

_MOST_PANELS = 9  # parameters or claims; the captions in the report quote this number
_MOST_NAMED = 8  # scenarios in a legend
_COLOURS = ("#c62828", "#1f5fa8", "#b26a00", "#6a3d9a", "#00838f", "#5d4037", "#ad1457")


def _grid(result: Result) -> Table:
    """Return the power and the type I error over n and γ, moved to pass through the check."""
    return through_check(result.summary, result.table(outputs.CONTOURS.file))


def _priors(result: Result) -> tuple[Description, Table]:
    """Return the description of the study, and the curves of its analysis and design priors."""
    curves = result.table(outputs.DESCRIPTION.file)
    first = {"claim": np.ones(length(curves), int)}  # a result with one claim may lack this column
    return Description(**result.record(outputs.DESCRIPTION.file)), first | curves


@styled
def contours(result: Result) -> Figure:
    """Draw the contours of the type I error and the power over n and γ, with the chosen design."""
    summary, grid = result.summary, _grid(result)
    if not np.ptp(grid["n"]):
        return _at_one_size(summary, grid)
    figure, axes = panels(1, 2, 9, 4.2, sharey=True)
    alpha, wanted = summary.targets.most_error, summary.targets.power
    shades_power = bool(power_wanted_under_h1(summary))
    criterion = criterion_of(summary.hypothesis)
    design = summary.n, criterion.on_axis(summary.gamma)
    levels = criterion.on_axis(grid["gamma"])
    rows = np.lexsort((levels, grid["n"]))
    grid = {name: column[rows] for name, column in (grid | {"gamma": levels}).items()}
    titles = {"type1": phrases.capitalised(summary.targets.error), "power": "Power"}
    for panel, (shown, title) in zip(axes[0], titles.items(), strict=True):
        draw_contours(panel, grid, shown, alpha, wanted, design, shades_power=shades_power)
        panel.set_title(title)
        label_sizes(panel, label_of_n(summary))
    axes[0, 0].set_ylabel(criterion.name)
    label = f"{short(units.size_of_n(summary))}, {criterion.setting(summary.gamma)}"
    is_shaded = holds_anywhere(summary, grid)
    shaded = (
        f"meets the {'test’s ' if summary.width else ''}targets"
        if shades_power
        else f"holds {'the FDR' if summary.targets.fdr else 'α'}"
    )
    drawn_alpha, drawn_power = (
        target if target and grid[name].min() < target < grid[name].max() else None
        for name, target in (("type1", alpha), ("power", wanted))
    )
    error = drawn_alpha and f"{summary.targets.error} = {drawn_alpha:g}"
    contour_legend(figure, error or None, drawn_power, label, shaded if is_shaded else None)
    return figure


def _at_one_size(summary: Summary, grid: Table) -> Figure:
    """Draw each rate against γ, where no other n was simulated."""
    figure, axes = panels(1, 2, 9, 3.8)
    check = summary.confirmation
    rates = [
        ("type1", "Type I error", check.type1, summary.targets.alpha),
        ("power", "Power", check.power, power_wanted_under_h1(summary)),
    ]
    for panel, (name, title, checked, target) in zip(axes[0], rates, strict=True):
        panel.plot(grid["gamma"], grid[name], color=BLUE, linewidth=2, label="simulated")
        if target:
            panel.axhline(target, color=GREEN, linewidth=1, label="target")
        label = f"γ = {threshold(summary.gamma)}"
        panel.plot(summary.gamma, checked, "o", color=INK, label=label)
        panel.set(title=short(f"{title} at {units.size_of_n(summary)}", 45), xlabel="threshold γ")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@styled
def power(result: Result) -> Figure:
    """Draw the power against n at the chosen γ, with the target and the design's check."""
    summary, grid = result.summary, _grid(result)
    figure, ((axes,),) = panels(1, 1, 9, 3.6)
    at_gamma = grid["gamma"] == summary.gamma
    sizes, curve = grid["n"][at_gamma], grid["power"][at_gamma]
    is_exact = summary.basis == "exact"
    if len(sizes) > 1:
        axes.plot(sizes, curve, color=BLUE, linewidth=2, label="exact" if is_exact else "simulated")
    if summary.targets.power:
        axes.axhline(summary.targets.power, color=GREEN, linewidth=1, label="target")
    confirmed = summary.confirmation
    error = np.abs(np.array(confirmed.power_interval)[:, None] - confirmed.power)
    axes.errorbar(
        summary.n, confirmed.power, error, fmt="o", color=INK, markersize=4, capsize=4,
        label="the design" if is_exact else "its check, with a 95% interval", zorder=5,
    )  # fmt: skip
    setting = criterion_of(summary.hypothesis).setting(summary.gamma)
    axes.set(title=f"Power at {setting}", ylabel="power")
    label_sizes(axes, label_of_n(summary))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


@styled
def agreement(result: Result) -> Figure:
    """Draw the expected and the freshly simulated chances of success against γ, at the chosen n."""
    summary, table = result.summary, result.table(outputs.CONFIRMATION.file)
    figure, axes = panels(1, 2, 9, 3.6)
    roles = {scenario.name: scenario.role for scenario in summary.scenarios}
    criterion = criterion_of(summary.hypothesis)
    levels = criterion.on_axis(table["gamma"])
    for name in dict.fromkeys(table["scenario"].tolist()):
        rows = table["scenario"] == name
        panel, colour = (axes[0, 0], RED) if roles[name] == "h0" else (axes[0, 1], GREEN)
        panel.plot(levels[rows], table["expected"][rows], color=colour)
        panel.plot(levels[rows], table["confirmed"][rows], "o", color=INK, markersize=3)
    error = "False discovery rate" if summary.targets.fdr else "Type I error, for each null"
    for panel, title in zip(axes[0], (error, "Power"), strict=True):
        panel.axvline(criterion.on_axis(summary.gamma), color=GREY, linestyle="dotted")
        panel.set(title=short(f"{title} at {units.size_of_n(summary)}", 45), xlabel=criterion.name)
    source = "exact" if summary.basis == "exact" else "expected"
    labels = [source, "fresh simulation", f"chosen {criterion.symbol}"]
    figure.legend(axes[0, 1].get_lines(), labels, loc="outside lower center", ncols=3)
    return figure


@styled
def analysis_prior(result: Result) -> Figure:
    """Draw the density of each parameter's analysis prior, in a panel of its own."""
    study, curves = _priors(result)
    # The parameters that decide the trial come first, if there is not room for all.
    drawn = [name for name in study.priors if name in curves["name"][curves["kind"] == "analysis"]]
    names = sorted(drawn, key=lambda name: not name.startswith("effect"))[:_MOST_PANELS]
    columns = 4 if len(names) == 4 else max(2, min(3, len(names)))
    rows = max(1, math.ceil(len(names) / columns))
    figure, axes = panels(rows, columns, 9, 2.1 * rows if names else 0.5)
    for panel, name in zip(axes.flat, names, strict=False):
        _draw_density(panel, curves, "analysis", name, BLUE)
        panel.set_title(short(name, 22))
    for panel in axes.flat[len(names) :]:
        panel.set_axis_off()
    if not names:
        figure.text(0.01, 0.5, f"The analysis prior is {study.prior_kind}.", va="center")
    return figure


@styled
def design_priors(result: Result) -> Figure:
    """Draw the true estimand's value or density in each scenario, with a panel for each claim."""
    study, curves = _priors(result)
    truths = wording_of(study).truths
    claims = truths.panels(study)[:_MOST_PANELS]
    columns = 2 if len(claims) == 4 else min(3, len(claims))
    rows = math.ceil(len(claims) / columns)
    labels = [*(short(scenario.name) for scenario in study.scenarios[:_MOST_NAMED]), "H1"]
    figure, axes = panels(rows, columns, 9, max(0.6 + 2 * rows, legend_height(labels)))
    is_design = curves["kind"] == "design"
    for j, (panel, (name, hypothesis)) in enumerate(zip(axes.flat, claims, strict=False), 1):
        of_claim = {
            column: values[is_design & (curves["claim"] == j)] for column, values in curves.items()
        }
        for index, scenario in enumerate(study.scenarios):
            colour = GREEN if scenario.role == "h1" else _COLOURS[index % len(_COLOURS)]
            # Scenarios often share a value, so each line is thinner than the one beneath it.
            width = max(5.5 - 1.5 * index, 1)
            _draw_density(panel, of_claim, "design", scenario.name, colour, width)
        is_on_axis = is_design & np.isin(curves["claim"], truths.claims_on_axis(j))
        region = _shade_h1(panel, hypothesis, curves["x"][is_on_axis])
        unit = study.models.get(name, study).about.unit
        label = phrases.with_unit(phrases.estimand(hypothesis), hypothesis, unit)
        panel.set(title=short(study.about.arm(name), 22), xlabel=short(label, 80 // columns))
    for panel in axes.flat[len(claims) :]:
        panel.set_axis_off()
    lines = axes[0, 0].get_lines()[:_MOST_NAMED]
    handles = [*lines, *([region] if study.targets.has_test else [])]
    figure.legend(handles, labels[: len(handles)], loc="outside right upper")
    return figure


def _shade_h1(axes: Any, hypothesis: StatedHypothesis, shown: Floats) -> Any:
    """Shade where H1 is true, on an x axis that has room for its bounds and the `shown` values."""
    lower, upper = hypothesis.lower, hypothesis.upper
    values = [*shown, *(bound for bound in (lower, upper) if bound is not None)]
    margin = 0.12 * np.ptp(values) or 1
    left, right = min(values) - margin, max(values) + margin
    edges = left if lower is None else lower, right if upper is None else upper
    axes.set_xlim(left, right)
    return axes.axvspan(*edges, color=IN_H1, zorder=0, visible=(lower, upper) != (None, None))


def _draw_density(
    axes: Any, curves: Table, kind: str, name: str, colour: str, width: float = 2
) -> None:
    """Draw one `analysis` or `design` prior: its density, or a vertical line if it is one value."""
    rows = (curves["kind"] == kind) & (curves["name"] == name)
    x, density = curves["x"][rows], curves["density"][rows]
    if len(x) == 1:
        axes.axvline(x[0], color=colour, linewidth=width)
    else:
        axes.plot(x, density, color=colour)
        axes.fill_between(x, density, color=colour, alpha=0.15, linewidth=0)
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * density.max()))
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
