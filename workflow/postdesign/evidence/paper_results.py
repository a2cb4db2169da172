"""The reproduction of the paper as tables and figures, with the paper's values beside ours."""

from collections.abc import Iterator, Sequence
from itertools import starmap

import numpy as np
from matplotlib.figure import Figure

from postdesign.arrays import Row, Table, rows_of
from postdesign.evidence.markdown import markdown_table
from postdesign.evidence.paper import TABLE_1
from postdesign.report.figures.canvas import label_sizes, panels, styled
from postdesign.report.figures.contour_panel import contour_legend, draw_contours

Parts = dict[str, Table]  # the tables that `Reproduction` computes, by name

# For each estimate in Example 2: its label, its median over the paper's 1,000 runs, and the
# coverage of the paper's 95% intervals.
_REPEATED = {
    "n": ("n", 35, 0.996),
    "gamma": ("γ", 0.9564, 0.961),
    "fractional_n": ("fractional n", 34.73, 0.949),
    "fractional_gamma": ("γ at fractional n", 0.9565, 0.950),
}


def as_markdown(parts: Parts) -> str:
    """Return all the tables of the reproduction as Markdown, each under a heading."""
    return "\n".join(_sections(parts))


def _sections(parts: Parts) -> Iterator[str]:
    """Yield the headings, sentences and tables of the reproduction, in order."""
    yield "## Table 1: bootstrap intervals for Example 1\n"
    yield _table1(rows_of(parts["table1"]))

    runs, (truth,) = parts["repetitions"], rows_of(parts["optimum"])
    yield f"## Example 2, repeated {len(runs['n']):,} times\n"
    yield f"{np.sum(runs['anchors'] == 2):,} of the runs simulated two sizes.\n"
    header = " | Median, paper | Median, ours | Brute force | 95% of our runs"
    rows = (_repeated(runs, name, truth[name]) for name in _REPEATED)
    yield markdown_table(f"{header} | Coverage, paper | Coverage, ours", rows)

    def both(part: str) -> list[tuple[int, Row]]:
        return [(example, row) for example in (1, 2) for row in rows_of(parts[f"{part}-{example}"])]

    yield "## Calibrated and fixed thresholds\n"
    header = "Example | Design | n | γ | Type I, paper | Type I, ours | Power, paper | Power, ours"
    yield markdown_table(f"{header} | Trials", starmap(_compared, both("comparisons")))

    yield "## Cost against a binary search\n"
    rows = ([e, r["method"], r["n"], r["sizes"], f"{r['seconds']:.2f}"] for e, r in both("cost"))
    yield markdown_table("Example | Method | n found | Sizes simulated | CPU seconds", rows)


def _repeated(runs: Table, name: str, truth: float) -> list[object]:
    """Return the row for one estimate over the repeated runs: its median, spread and coverage."""
    label, median, coverage = _REPEATED[name]
    middle = "{:.4g} to {:.4g}".format(*np.quantile(runs[name], [0.025, 0.975]))
    covered = np.mean((runs[f"{name}_low"] <= truth) & (truth <= runs[f"{name}_high"]))
    ours = f"{np.median(runs[name]):.4g}"
    return [label, median, ours, f"{truth:.4g}", middle, f"{coverage:.1%}", f"{covered:.1%}"]


def _compared(example: int, row: Row) -> list[object]:
    """Return the row for one design's error rates, blank where the paper gives none."""
    keys = "paper_type1", "type1", "paper_power", "power"
    rates = (f"{row[key]:.4f}".replace("nan", "") for key in keys)
    return [example, row["design"], row["n"], row["gamma"], *rates, f"{row['replicates']:,}"]


def _table1(rows: list[Row]) -> str:
    """Return the paper's Table 1 beside ours, with n1 as our search chose it and as imposed."""

    def cell(n: Sequence[float], gamma: Sequence[float]) -> str:
        low, high = gamma
        return f"{n[0]:.0f} to {n[1]:.0f}; {low:.4f} to {high:.4f} ({high - low:.4f})"

    columns = {"The paper": ["73; 0.5651", *(cell(*ends) for ends in TABLE_1.values())]}
    for rule in ("chosen", "imposed"):
        of_rule = [row for row in rows if row["rule"] == rule]
        columns[f"Ours, n1 = {of_rule[0]['n1']} {rule}"] = [
            f"{of_rule[0]['n']}; {of_rule[0]['gamma']}",
            *(cell((r["n_low"], r["n_high"]), (r["gamma_low"], r["gamma_high"])) for r in of_rule),
        ]
    labels = ["Design", *(f"m* = {size:,}" for size in TABLE_1)]
    header = " | ".join(["n; γ (width)", *columns])
    return markdown_table(header, zip(labels, *columns.values(), strict=True))


@styled
def contour_columns(columns: dict[str, Table], alpha: float, power: float) -> Figure:
    """Draw contours of the type I error above those of the power, in a column for each grid.

    `columns` maps each column's title to its rates over n and γ. Every panel marks the smallest
    design that meets the targets `alpha` and `power` on that grid.
    """
    figure, axes = panels(2, len(columns), 3.6 * len(columns) + 1, 6.6, sharex=True, sharey=True)
    for column, (title, grid) in zip(axes.T, columns.items(), strict=True):
        design = _smallest_design(grid, alpha, power)
        for panel, shown, name in zip(
            column, ("type1", "power"), ("Type I error", "Power"), strict=True
        ):
            draw_contours(panel, grid, shown, alpha, power, design)
            panel.set_title(f"{name}: {title}")
        label_sizes(column[1], "n (control arm)")
    for panel in axes[:, 0]:
        panel.set_ylabel("threshold γ")
    error = f"type I error = {alpha:g}"
    contour_legend(figure, error, power, "smallest n that meets them", "meets the targets")
    return figure


def _smallest_design(grid: Table, alpha: float, power: float) -> tuple[float, float]:
    """Return the first whole n past the crossing of the two target contours, and its lowest γ.

    Both are interpolated within the grid.
    """
    sizes, gammas = np.unique(grid["n"]), np.unique(grid["gamma"])
    lowest, highest = (
        [np.interp(-target, -grid[name][grid["n"] == n], gammas) for n in sizes]
        for name, target in (("type1", alpha), ("power", power))
    )
    whole = np.arange(sizes[0], sizes[-1] + 1)
    gamma = np.interp(whole, sizes, lowest)
    first = np.argmax(gamma <= np.interp(whole, sizes, highest))
    return whole[first], gamma[first]
