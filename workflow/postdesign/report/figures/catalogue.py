"""The function that draws each figure of a design, by the figure's name.

To add a figure, declare a `Plot` with its output in outputs/__init__.py. Then write a function
with the plot's name, in the module of this folder that the plot names. The function takes a
`Result` and returns a matplotlib figure. For example, `Plot("stopping", "looks")` is drawn by
`stopping(result)` in looks.py.
"""

from collections.abc import Callable
from importlib import import_module

from matplotlib.figure import Figure

from postdesign.errors import StudyError
from postdesign.outputs import PLOTS
from postdesign.report.figures.result import AnyResult

FIGURES: dict[str, Callable[[AnyResult], Figure]] = {
    name: getattr(import_module(f"{__package__}.{plot.module}"), name)
    for name, plot in PLOTS.items()
}


def draw(name: str, result: AnyResult) -> Figure:
    """Draw the figure that a user asks for by name.

    If this design has no such figure, raise a StudyError that lists the figures that it has.
    """
    names = [plot.name for plot in PLOTS.values() if plot.applies.in_summary(result.summary)]
    if name not in names:
        raise StudyError(f"This design has no figure '{name}'. Use one of: {', '.join(names)}.")
    return FIGURES[name](result)
