"""The figure of the credible interval's width against n."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from postdesign.numerals import number
from postdesign.outputs import WIDTH
from postdesign.report.figures.canvas import BLUE, GREEN, INK, on_log_scale, panels, short, styled
from postdesign.report.figures.labels import label_of_n
from postdesign.report.figures.result import AnyResult
from postdesign.report.sentences import units
from postdesign.report.sentences.phrases import estimand, exact_percent, with_unit

_MARGIN = 1.08  # the factor by which the axis of n reaches past the sizes shown
_WIDE = 5  # an axis of widths whose ends have a greater ratio gets ticks such as 1, 2 and 5


@styled
def width(result: AnyResult) -> Figure:
    """Draw the figure that the target is for, and the spread of the widths, on logarithmic axes."""
    summary, table = result.summary, result.table(WIDTH.file)
    assert summary.width is not None
    chance, sizes = summary.width.chance, table["n"]
    figure, ((axes,),) = panels(1, 1, 9, 3.8)
    label = f"{exact_percent(chance)} of trials are within" if chance else "mean width"
    axes.plot(sizes, table["width"], "o-", color=BLUE, markersize=4, label=label)
    band = table["lower"], table["upper"]
    axes.fill_between(sizes, *band, color=BLUE, alpha=0.15, linewidth=0, label="central 80%")
    target = summary.width.target
    axes.axhline(target, color=GREEN, linewidth=1, label=f"target, {number(target)}")
    axes.axvline(summary.n, color=INK, linestyle="dotted", label=units.size_of_n(summary))
    on_log_scale(axes, min([*sizes, summary.n]) / _MARGIN, max([*sizes, summary.n]) * _MARGIN)
    axes.set_xticks(sizes)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}"))
    axes.set_yscale("log")
    # With few events a ratio's interval can be vast, and would flatten the part that matters.
    low, high = axes.get_ylim()
    low, high = max(low, min(target, high) / 20), min(high, max(target, low) * 20)
    ticks = LogLocator(subs=(1, 2, 5)) if high / low > _WIDE else MaxNLocator(5)
    axes.yaxis.set(major_locator=ticks, minor_locator=NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}"))
    name = with_unit(estimand(summary.hypothesis), summary.hypothesis, summary.about.unit)
    axes.set(
        ylim=(low, high),
        title=f"Width of the 95% credible interval for the {short(name, 50)}",
        xlabel=label_of_n(summary),
    )
    figure.legend(loc="outside right upper")
    return figure
