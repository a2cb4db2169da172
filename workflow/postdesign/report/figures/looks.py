"""The figures of a study with interim looks."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri

from postdesign.numerals import number
from postdesign.records import Boundary, Summary
from postdesign.report.figures.canvas import GREEN, GREY, RED, label_sizes, panels, short, styled
from postdesign.report.phrases import claim, estimand

_MOST_PANELS = 9
_MOST_MARKED = 30
_TICKS = (1e-9, 1e-6, 1e-4, 0.01, 0.1, 0.5, 0.9, 0.99, 0.9999, 0.999999, 0.999999999)
_FINE_TICKS = (0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.9, 0.95, 0.975, 0.99, 0.999, 0.9999)


def _places(summary: Summary) -> tuple[list[int], str]:
    label = "events" if summary.is_event_driven else "subjects in all"
    return [look.events or look.total for look in summary.looks], label


@styled
def boundaries(summary: Summary) -> Figure:
    figure, ((on_probability, on_data),) = panels(1, 2, 9, 3.8)
    places, label = _places(summary)
    _draw_thresholds(on_probability, summary, places)
    _draw_on_data(on_data, summary, places)
    for panel in (on_probability, on_data):
        panel.set_xlim(0, 1.04 * places[-1])
        label_sizes(panel, label)
    if any(on_probability.get_lines()):
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def _draw(axes: Any, places: list[int], values: list[Any], **style: Any) -> None:
    known = [
        (place, value) for place, value in zip(places, values, strict=True) if value is not None
    ]
    if known:
        size = 5 if len(places) <= _MOST_MARKED else 2
        axes.plot(*zip(*known, strict=True), markersize=size, linewidth=1, **style)


def _draw_thresholds(axes: Any, summary: Summary, places: list[int]) -> None:
    assert summary.stopping is not None
    own = summary.stopping.claim
    curves = {
        "gamma": ("success", GREEN, "o"),
        "posterior": (f"futility, by P({short(claim(own))})" if own else "futility", RED, "v"),
        "predictive_as_posterior": ("futility, by prediction", RED, "s"),
    }
    for key, (name, colour, marker) in curves.items():
        levels = (getattr(look, key) for look in summary.looks)
        z = [ndtri(p) if p is not None and 0 < p < 1 else None for p in levels]
        _draw(axes, places, z, color=colour, marker=marker, label=name)
    low, high = axes.get_ylim()
    low, high = min(low, 0) - 0.1, high + 0.1
    ticks = [p for p in (_FINE_TICKS if high - low < 4.5 else _TICKS) if ndtr(low) < p < ndtr(high)]
    axes.set_yticks(ndtri(ticks), list(map(number, ticks)))
    axes.set(
        title="Thresholds", ylabel="posterior probability, on the normal scale", ylim=(low, high)
    )


def _draw_on_data(axes: Any, summary: Summary, places: list[int]) -> None:
    scale = "observed"
    for key, colour, marker in (("success_boundary", GREEN, "o"), ("futility_boundary", RED, ".")):
        found: list[Boundary | None] = [getattr(look, key) for look in summary.looks]
        scale = next((each.scale for each in found if each), scale)
        has_legend = any(line.get_color() == colour for line in axes.figure.axes[0].get_lines())
        for end in (0, 1):
            values = [_outermost(each, end) for each in found]
            label = None if has_legend else key.removesuffix("_boundary")
            _draw(axes, places, values, color=colour, marker=marker, label=label)
            has_legend |= any(value is not None for value in values)
    for bound in (summary.hypothesis.lower, summary.hypothesis.upper):
        if bound is not None:
            axes.axhline(bound, color=GREY, linestyle="dotted")
    name = short(estimand(summary.hypothesis))
    axes.set(
        title="Boundaries", ylabel=f"{'observed' if scale == 'observed' else 'estimated'} {name}"
    )


def _outermost(boundary: Boundary | None, end: int) -> float | None:
    """The lowest lower end of its ranges, or the highest upper end."""
    ends = [x for each in (boundary.ranges if boundary else []) if (x := each[end]) is not None]
    return (max(ends) if end else min(ends)) if ends else None


@styled
def stopping(summary: Summary) -> Figure:
    scenarios = sorted(summary.scenarios, key=lambda each: each.role != "h1")[:_MOST_PANELS]
    columns = 2 if len(scenarios) in (2, 4) else 3
    rows = math.ceil(len(scenarios) / columns)
    figure, axes = panels(rows, columns, 9, 0.5 + 2.4 * rows, sharey=True)
    places, label = _places(summary)
    steps = [0, *places, 1.06 * places[-1]]
    for panel, scenario in zip(axes.flat, scenarios, strict=False):
        won, lost = (
            np.cumsum([0, *c, 0]) for c in (scenario.success_by_look, scenario.futility_by_look)
        )
        shaded = [
            panel.fill_between(steps, *ends, step="post", color=colour, alpha=0.55, linewidth=0)
            for ends, colour in (((0, won), GREEN), ((1 - lost, 1), RED))
        ]
        panel.set(title=short(scenario.name), xlim=(0, steps[-1]), ylim=(0, 1))
        label_sizes(panel, label)
    for panel in axes.flat[len(scenarios) :]:
        panel.set_axis_off()
    for panel in axes[:, 0]:
        panel.set_ylabel("share of trials")
    names = ["stopped for success", "stopped for futility"]
    has_futility = any(sum(scenario.futility_by_look) for scenario in scenarios)
    figure.legend(
        shaded[: 1 + has_futility], names[: 1 + has_futility], loc="outside lower center", ncols=2
    )
    return figure
