"""The figure of a study whose looks were chosen for it."""

from matplotlib.figure import Figure

from postdesign.report.figures.canvas import INK, SERIES, label_sizes, panels, short, styled
from postdesign.report.figures.result import Result


@styled
def trade(result: Result) -> Figure:
    """Draw the expected against the largest size, for the best designs that the search found."""
    found, subjects = result.summary.optimised, result.summary.about.subjects
    assert found is not None
    figure, ((axes,),) = panels(1, 1, 6.5, 3.6)
    totals = [each.total for each in found.trade]
    for scenario, (colour, marker) in zip(("h0", "h1"), SERIES, strict=False):
        expected = [getattr(each, f"under_{scenario}") for each in found.trade]
        axes.plot(totals, expected, color=colour, marker=marker, label=f"under {scenario}")
        chosen = totals[found.chosen], expected[found.chosen]
        axes.plot(*chosen, "o", color=INK, fillstyle="none", markersize=13)
    label_sizes(axes, short(f"most {subjects}"))
    axes.set_ylabel(short(f"expected {subjects}"))
    axes.margins(0.1)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
