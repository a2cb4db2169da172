"""The figure of a real trial's posterior against the weight of a prior's informative part."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from postdesign.records import Analysed, AnalysedClaim, TippingPoint
from postdesign.report.figures.canvas import BLUE, GREEN, GREY, INK, RED, panels, short, styled
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import estimand, with_unit

MOST_DRAWN = 6  # tipping points, each of which takes a row of the figure
_WIDE_RATIO = 20  # intervals whose ends differ by this factor get a logarithmic axis


def drawn_points(result: Analysed) -> list[tuple[AnalysedClaim, TippingPoint]]:
    """Return every tipping point that has a curve, with its claim."""
    return [(c, point) for c in result.claims for point in c.tipping_points if point.posteriors]


@styled
def tipping(result: Analysed) -> Figure:
    """Draw P(H1), and the estimate with its 95% interval, at each weight of each robust prior."""
    points = drawn_points(result)[:MOST_DRAWN]
    figure, axes = panels(len(points), 2, 9, 0.5 + 3 * len(points))
    for (left, right), (claim, point) in zip(axes, points, strict=True):
        _draw_criterion(left, claim, point)
        _draw_estimate(right, claim, point)
        whose = f"{result.about.arm(claim.name)}: " if result.power_for else ""
        left.set_title(short(f"{whose}Prior of {point.prior}", 44))
        for panel in (left, right):
            panel.axvline(point.weight, color=INK, linestyle="dotted", label="the study's weight")
            if point.tipping is not None:
                panel.axvline(point.tipping, color=RED, linewidth=1, label="tipping point")
            panel.set(xlim=(0, 1), xlabel="weight of the informative part")
    lines = {line.get_label(): line for panel in axes.flat for line in panel.get_lines()}
    named = {label: line for label, line in lines.items() if not label.startswith("_")}
    figure.legend(named.values(), named, loc="outside lower center", ncols=4)
    return figure


def _draw_criterion(axes: Any, claim: AnalysedClaim, point: TippingPoint) -> None:
    """Draw the figure that decides success, which is P(H1 | data) or the expected loss."""
    is_loss = claim.expected_loss is not None
    values = [each.expected_loss if is_loss else each.probability for each in point.posteriors]
    axes.plot([each.weight for each in point.posteriors], values, color=BLUE)
    if claim.rule.gamma:
        level = criterion_of(claim.hypothesis).on_axis(claim.rule.gamma)
        axes.axhline(level, color=GREEN, linestyle="dashed", label="threshold for success")
    axes.set_ylabel("expected loss" if is_loss else "P(H1 | data)")


def _draw_estimate(axes: Any, claim: AnalysedClaim, point: TippingPoint) -> None:
    rows = [(each.weight, each.estimate, *each.interval) for each in point.posteriors]
    weights, medians, lower, upper = np.transpose(rows)
    axes.plot(weights, medians, color=BLUE)
    axes.fill_between(weights, lower, upper, color=BLUE, alpha=0.15, linewidth=0)
    for bound in (claim.hypothesis.lower, claim.hypothesis.upper):
        if bound is not None:
            axes.axhline(bound, color=GREY, linestyle="dashdot", label="bound of H1")
    name = estimand(claim.hypothesis)
    if "ratio" in name and upper.max() > _WIDE_RATIO * lower.min() > 0:
        axes.set_yscale("log")
        axes.yaxis.set(major_locator=LogLocator(numticks=6), minor_locator=NullLocator())
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}"))
    label = short(with_unit(name, claim.hypothesis, claim.unit))
    axes.set(title="Median and 95% interval", ylabel=label)
