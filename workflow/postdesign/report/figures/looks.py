"""The figures of a study with interim analyses."""

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri

from postdesign.numerals import number
from postdesign.records import Boundary, Summary
from postdesign.report.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    RED,
    label_sizes,
    panels,
    short,
    styled,
)
from postdesign.report.figures.result import Result
from postdesign.report.sentences import futility
from postdesign.report.sentences.phrases import claim, estimand, with_unit

_MOST_PANELS = 9  # scenarios; a caption in the report quotes this number
_MOST_MARKED = 30  # analyses; with more, the markers are small
_FUTILITY_MARKERS = "vsD"
_PREDICTIVE_RULES = {
    "stop_enrolling": ("stop enrolling", BLUE, "^"),
    "predictive": ("futility", RED, "v"),
}
_BOUNDARIES = {  # the label, colour and marker of each boundary of a look
    "success_boundary": ("success", GREEN, "o"),
    "stop_enrolling_boundary": ("stop enrolling", BLUE, "^"),
    "futility_boundary": ("futility", RED, "."),
}
# Probabilities to mark on the normal scale, over a wide range and over a narrow one.
_TICKS = (1e-9, 1e-6, 1e-4, 0.01, 0.1, 0.5, 0.9, 0.99, 0.9999, 0.999999, 0.999999999)
_FINE_TICKS = (0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.9, 0.95, 0.975, 0.99, 0.999, 0.9999)


def _positions(summary: Summary) -> tuple[list[int], str]:
    """Return the number of events or of subjects at each analysis, and the label for that axis."""
    subjects = f"{summary.about.subjects} {'enrolled' if summary.is_by_enrolment else 'in all'}"
    label = "events" if summary.is_event_driven else short(subjects)
    return list(map(summary.milestone, summary.looks)), label


@styled
def boundaries(result: Result) -> Figure:
    """Draw the rule at each analysis, as a posterior probability and on the scale of the data."""
    summary = result.summary
    by_model = {
        f": {short(each.name)}": summary.updated(
            looks=each.looks, hypothesis=each.hypothesis, about=summary.about.updated(unit="")
        )
        for each in summary.monitored_endpoints[:_MOST_PANELS]
    } or {"": summary}
    has_boundaries = any(x.success_boundary for own in by_model.values() for x in own.looks)
    figure, axes = panels(len(by_model), 1 + has_boundaries, 9, 0.8 + 3 * len(by_model))
    positions, label = _positions(summary)
    for (name, own), row in zip(by_model.items(), axes, strict=True):
        draw_rules = _draw_loss_limit if own.hypothesis.expected_loss else _draw_thresholds
        for panel, draw in zip(row, (draw_rules, _draw_on_data), strict=False):
            draw(panel, own, positions)
            panel.set(xlim=(0, 1.04 * positions[-1]), title=panel.get_title("left") + name)
            label_sizes(panel, label)
    lines: dict[str, Any] = {}  # by their label, which several panels may share
    for panel in axes.flat:
        handles, labels = panel.get_legend_handles_labels()
        lines = dict(zip(labels, handles, strict=True)) | lines
    if lines:
        figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=3)
    return figure


def _draw_line(axes: Any, positions: list[int], values: list[Any], **style: Any) -> None:
    """Draw a line through the analyses whose value is not None."""
    known = [(x, value) for x, value in zip(positions, values, strict=True) if value is not None]
    if known:
        size = 5 if len(positions) <= _MOST_MARKED else 2
        axes.plot(*zip(*known, strict=True), markersize=size, linewidth=1, **style)


def _draw_thresholds(axes: Any, summary: Summary, positions: list[int]) -> None:
    """Draw the thresholds for success and futility, on the normal scale."""
    assert summary.stopping is not None
    about = summary.stopping.claim  # what futility is judged by, if that is not H1
    own_bounds = short(claim(about)) if about else None
    curves = [("success", GREEN, "o", [look.gamma for look in summary.looks])]
    enough = [look.stop_enrolling_as_posterior for look in summary.looks]
    curves.append(("stop enrolling", BLUE, "^", enough))
    for rule, marker in zip(summary.looks[0].futility_floors, cycle(_FUTILITY_MARKERS)):
        floors = [look.futility_floors[rule] for look in summary.looks]
        curves.append((futility.in_legend(rule, own_bounds), RED, marker, floors))
    for name, colour, marker, levels in curves:
        _draw_line(axes, positions, _as_z(levels), color=colour, marker=marker, label=name)
    kind = "" if _draw_predictive_levels(axes, summary, positions) else "posterior "
    low, high = axes.get_ylim()
    low, high = min(low, 0) - 0.1, high + 0.1
    ticks = [p for p in (_FINE_TICKS if high - low < 4.5 else _TICKS) if ndtr(low) < p < ndtr(high)]
    axes.set_yticks(ndtri(ticks), list(map(number, ticks)))
    axes.set(title="Thresholds", ylabel=f"{kind}probability, on the normal scale", ylim=(low, high))


def _draw_loss_limit(axes: Any, summary: Summary, positions: list[int]) -> None:
    """Draw the expected loss within which each analysis declares success."""
    limits = [look.gamma and summary.hypothesis.limit_at(look.gamma) for look in summary.looks]
    _draw_line(axes, positions, limits, color=GREEN, marker="o", label="success")
    axes.set(title="Limit for success", ylabel="expected loss", ylim=(0, 2 * (limits[-1] or 1)))


def _as_z(levels: list[float | None]) -> list[float | None]:
    return [ndtri(p) if p is not None and 0 < p < 1 else None for p in levels]


def _draw_predictive_levels(axes: Any, summary: Summary, positions: list[int]) -> bool:
    """Draw any predictive rules that amount to no posterior probability, and tell if there are."""
    is_drawn = False
    for key, (name, colour, marker) in _PREDICTIVE_RULES.items():
        levels = [
            getattr(look, key) if getattr(look, f"{key}_as_posterior") is None else None
            for look in summary.looks
        ]
        style = {"color": colour, "marker": marker, "linestyle": "dashed", "fillstyle": "none"}
        _draw_line(axes, positions, _as_z(levels), label=f"{name}: predictive level", **style)
        is_drawn |= any(levels)
    return is_drawn


def _draw_on_data(axes: Any, summary: Summary, positions: list[int]) -> None:
    """Draw the results at which the trial stops, on the scale of the estimand."""
    scale = "observed"
    for key, (name, colour, marker) in _BOUNDARIES.items():
        by_look: list[Boundary | None] = [getattr(look, key) for look in summary.looks]
        scale = next((each.scale for each in by_look if each), scale)
        has_legend = any(line.get_color() == colour for line in axes.figure.axes[0].get_lines())
        for end in (0, 1):
            values = [_outermost(each, end) for each in by_look]
            label = None if has_legend else name
            _draw_line(axes, positions, values, color=colour, marker=marker, label=label)
            has_legend |= any(value is not None for value in values)
    for bound in (summary.hypothesis.lower, summary.hypothesis.upper):
        if bound is not None:
            axes.axhline(bound, color=GREY, linestyle="dotted")
    name = f"{'observed' if scale == 'observed' else 'estimated'} {estimand(summary.hypothesis)}"
    label = with_unit(name, summary.hypothesis, summary.about.unit)
    axes.set(title="Boundaries", ylabel=short(label, 40))


def _outermost(boundary: Boundary | None, end: int) -> float | None:
    """Return the lowest lower end (`end` 0) or highest upper end (1) of a boundary's ranges."""
    ends = [x for each in (boundary.ranges if boundary else []) if (x := each[end]) is not None]
    return (max(ends) if end else min(ends)) if ends else None


@styled
def stopping(result: Result) -> Figure:
    """Draw, for each scenario, the share of trials that have stopped by each analysis.

    Successes rise from the bottom of a panel. Stops for futility fall from the top, and below them
    are the trials that stop enrolling and then fail.
    """
    summary = result.summary
    scenarios = sorted(summary.scenarios, key=lambda each: each.role != "h1")[:_MOST_PANELS]
    columns = 2 if len(scenarios) in (2, 4) else 3
    rows = math.ceil(len(scenarios) / columns)
    figure, axes = panels(rows, columns, 9, 0.5 + 2.4 * rows, sharey=True)
    positions, label = _positions(summary)
    steps = [0, *positions, 1.06 * positions[-1]]
    for panel, scenario in zip(axes.flat, scenarios, strict=False):
        failures = scenario.failure_after_stop_by_look or [0.0] * len(positions)
        success, futility, failure = (
            np.cumsum([0, *chances, 0])
            for chances in (scenario.success_by_look, scenario.futility_by_look, failures)
        )
        bands = {GREEN: (0, success), RED: (1 - futility, 1)}
        if scenario.failure_after_stop_by_look:
            bands[BLUE] = 1 - futility - failure, 1 - futility
        shaded = {
            colour: panel.fill_between(
                steps, *ends, step="post", color=colour, alpha=0.55, linewidth=0
            )
            for colour, ends in bands.items()
        }
        panel.set(title=short(scenario.name), xlim=(0, steps[-1]), ylim=(0, 1))
        label_sizes(panel, label)
    for panel in axes.flat[len(scenarios) :]:
        panel.set_axis_off()
    for panel in axes[:, 0]:
        panel.set_ylabel("share of trials")
    names = {GREEN: "stopped for success"}
    if BLUE in shaded:
        names = {GREEN: "stopped, and succeeded", BLUE: "stopped enrolling, and then failed"}
    if any(sum(scenario.futility_by_look) for scenario in scenarios):
        names[RED] = "stopped for futility"
    handles = [shaded[colour] for colour in names]
    figure.legend(handles, list(names.values()), loc="outside lower center", ncols=3)
    return figure
