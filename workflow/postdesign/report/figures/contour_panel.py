"""One contour plot over (n, γ), as in section 6 of the paper."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from postdesign.arrays import Floats, Table
from postdesign.report.figures.canvas import FEASIBLE, GREEN, GREY, INK, RED

_ALPHA_LINE: dict[str, Any] = {"color": RED, "linestyle": "dashed", "linewidth": 2}
_POWER_LINE: dict[str, Any] = {"color": GREEN, "linestyle": "solid", "linewidth": 2}
_LABEL_ROOM = 0.04  # the least clear space around a label, as a share of the panel
_DESIGN: dict[str, Any] = {
    "marker": "o",
    "color": INK,
    "markeredgecolor": "white",
    "markersize": 8,
    "linestyle": "",
}


def draw_contours(
    axes: Any,
    grid: Table,
    shown: str,
    alpha: float | None,
    power: float | None,
    design: tuple[float, float],
    *,
    shades_power: bool = True,
) -> None:
    """Draw the contours of one rate over n and γ, and shade where the targets hold.

    Parameters
    ----------
    grid
        The columns `n`, `gamma`, `power` and `type1`, sorted by n and then by γ.
    shown
        The column whose contours are drawn in grey: `power` or `type1`.
    alpha, power
        The targets. Each is drawn as a bold contour, if the grid reaches it.
    design
        The n and the γ to mark with a dot.
    shades_power
        Whether the shaded region must meet the power's target as well as α.
    """
    sizes, gammas = np.unique(grid["n"]), np.unique(grid["gamma"])
    surfaces = {name: grid[name].reshape(len(sizes), len(gammas)).T for name in ("power", "type1")}
    targets = {"power": (power, _POWER_LINE), "type1": (alpha, _ALPHA_LINE)}

    # The slack is the margin by which the worse target is met. Each margin is in units of its
    # surface's range, so that the edge of the shading follows both contours closely.
    least_power = power if power and shades_power else 0
    slack = (surfaces["power"] - least_power) / (np.ptp(surfaces["power"]) or 1)
    if alpha is not None:
        slack = np.minimum(slack, (alpha - surfaces["type1"]) / (np.ptp(surfaces["type1"]) or 1))
    if least_power or alpha:
        axes.contourf(sizes, gammas, slack, levels=[0, np.inf], colors=[FEASIBLE])

    taken = [np.array([design])]
    for name, (level, line) in targets.items():
        if level is not None and surfaces[name].min() < level < surfaces[name].max():
            style = {f"{key}s": [value] for key, value in line.items()}
            target = axes.contour(sizes, gammas, surfaces[name], [level], zorder=3, **style)
            taken.append(_points(target.get_paths()[0]))

    low, high = surfaces[shown].min(), surfaces[shown].max()
    ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
    levels = [
        t for t in ticks if low < t < high and not np.isclose(t, targets[shown][0] or -1, atol=0)
    ]
    if levels:
        drawn = axes.contour(sizes, gammas, surfaces[shown], levels, colors=GREY, linewidths=0.7)
        corners = np.array([[sizes[0], gammas[0]], [sizes[-1], gammas[-1]]])
        if places := _label_places(drawn.get_paths(), np.vstack(taken), corners):
            axes.clabel(drawn, fmt="%g", fontsize=8, colors=INK, manual=places)
    axes.plot(*design, **_DESIGN, zorder=5, clip_on=False)


def _points(path: Any) -> Floats:
    """Return points along a contour, as an array of shape (points, 2)."""
    return np.asarray(path.interpolated(4).vertices)


def _label_places(paths: list[Any], taken: Floats, corners: Floats) -> list[Floats]:
    """Return a place for the label of each contour that has room for one.

    The place is the contour's point that is farthest from the frame, from the points in `taken`
    and from the labels before it. `corners` holds the frame's lower left and upper right.
    """
    places, extent = [], corners[1] - corners[0]
    for points in map(_points, filter(len, paths)):
        to_frame = (np.abs(points[:, None] - corners) / extent).min(axis=(1, 2))
        to_taken = np.linalg.norm((points[:, None] - taken) / extent, axis=2).min(axis=1)
        room = np.minimum(to_frame, to_taken)
        if room.max() >= _LABEL_ROOM:
            places.append(points[room.argmax()])
            taken = np.vstack([taken, places[-1]])
    return places


def contour_legend(
    figure: Any, error: str | None, power: float | None, design: str, shaded: str | None
) -> None:
    """Add a legend, with these words for the error's contour, the dot and any shaded region."""
    handles = [
        *([Line2D([], [], **_ALPHA_LINE, label=error)] if error else []),
        *([Line2D([], [], **_POWER_LINE, label=f"power = {power:g}")] if power else []),
        *([Patch(color=FEASIBLE, label=shaded)] if shaded else []),
        Line2D([], [], **_DESIGN, label=design),
    ]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=len(handles), columnspacing=1.2
    )
