"""The figure of a sweep: how the design changes with the values that are varied."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from postdesign.arrays import Row
from postdesign.report.figures.canvas import INK, SERIES, panels, short, styled
from postdesign.report.sentences.phrases import capitalised
from postdesign.report.sweep import error_rate_of, has_no_test, keys_of, shown

_LINES = ("solid", "dashed", "dotted")
_MOST_TICKS = 8  # numbers on the x axis that each get a tick


@styled
def sweep(rows: list[Row]) -> Figure:
    """Draw two columns of a sweep's table, such as n and γ, against one of the varied keys.

    The x axis is the key with the most values. Each combination of the other keys has a line.
    """
    keys, count = keys_of(rows), len(rows)
    notes = [f"{missing} with no design"] if (missing := sum(not r["n"] for r in rows)) else []
    if warned := sum(bool(row["warnings"]) for row in rows):
        notes.append(f"{warned} with warnings (ringed)")
    rows = [row for row in rows if row["n"]] or rows
    across = max(keys, key=lambda key: len({shown(row[key]) for row in rows}))
    labels = list(dict.fromkeys(shown(row[across]) for row in rows))
    is_numeric = all(type(row[across]) in (int, float) for row in rows)
    places = {label: float(label) if is_numeric else k for k, label in enumerate(labels)}
    series: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: places[shown(row[across])]):
        name = ", ".join(f"{key} = {shown(row[key])}" for key in keys if key != across)
        series.setdefault(name, []).append(row)
    styles = [(*each, line) for line in _LINES for each in SERIES]
    has_legend = 1 < len(series) <= len(styles)
    columns = 1 if max(map(len, series)) > 50 else 2 if len(keys) > 2 else 3
    figure, (axes,) = panels(1, 2, 9, 3.6 + 0.22 * has_legend * len(series) / columns)
    for panel, (column, title) in zip(axes, _shown_columns(rows), strict=True):
        for (name, members), (colour, marker, line) in zip(series.items(), cycle(styles)):
            x = [places[shown(row[across])] for row in members]
            label = short(name, 90) if panel is axes[0] else None
            y = np.array([row[column] for row in members], float)
            panel.plot(x, y, color=colour, marker=marker, markersize=4, linestyle=line, label=label)
            ringed = np.where([bool(row["warnings"]) for row in members], y, np.nan)
            panel.plot(x, ringed, "o", color=INK, fillstyle="none", markersize=10)
        # These axes reach the end of their scale, since noise would otherwise look like a trend.
        if column in ("gamma", "type1"):
            low, high = panel.get_ylim()
            panel.set_ylim(*(low - (1 - low) / 5, 1) if column == "gamma" else (0, 1.1 * high))
        if len(labels) <= _MOST_TICKS or not is_numeric:
            panel.set_xticks(list(places.values()), [short(label, 14) for label in labels])
        panel.set(title=title, xlabel=short(across, 50))
    if notes:
        figure.suptitle(f"Of {count} combinations, {' and '.join(notes)}", x=0.01, ha="left")
    if has_legend:
        figure.legend(loc="outside lower center", ncols=columns)
    return figure


def _shown_columns(rows: list[Row]) -> list[tuple[str, str]]:
    """Choose the two columns that say most about this sweep, and return each with its title."""

    def varies(column: str) -> bool:
        return len({row[column] for row in rows} - {None}) > 1

    first = "n", "n (clusters)" if any(row["clusters"] for row in rows) else "n (control arm)"
    if has_no_test(rows):
        is_given = "targets.n" in rows[0] or not varies("n")
        return [
            ("power", "Chance within the width") if is_given else first,
            ("width", "Mean width"),
        ]
    if "targets.n" in rows[0] or (not varies("n") and varies("power")):
        first = ("detectable", "Detectable effect") if varies("detectable") else ("power", "Power")
    error = "type1", capitalised(error_rate_of(rows))
    return [first, ("gamma", "Threshold γ") if varies("gamma") else error]
