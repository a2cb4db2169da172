"""What a notebook shows of a design: its summary in HTML, and the rows of its table of drift."""

from postdesign.arrays import Row
from postdesign.records import AnySummary
from postdesign.report.document import LabelledRows
from postdesign.report.renderers.html import as_html
from postdesign.report.words import design_rows


def design_in_html(summary: AnySummary) -> str:
    """Return what a terminal says of a design, as a table in HTML."""
    return as_html([LabelledRows(design_rows(summary), summary.title or "Design")])


def drift_rows(summary: AnySummary) -> list[Row]:
    """Return the type I error and the power at each true value of a control that has a history."""
    return [
        {"prior": name, "control": control, "type1": type1, "power": power}
        for name, prior in summary.priors.items()
        if (drift := prior.drift)
        for control, type1, power in zip(drift.control, drift.type1, drift.power, strict=True)
    ]
