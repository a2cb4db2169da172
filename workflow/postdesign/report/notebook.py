"""A design as a notebook shows it: in HTML, and its summary's tables as DataFrames."""

from html import escape

from postdesign.arrays import Row
from postdesign.records import Summary
from postdesign.report.words import design_rows

_CELL = 'style="text-align: left; vertical-align: top"'


def design_in_html(summary: Summary) -> str:
    rows = (
        f"<tr><th {_CELL}>{escape(label)}</th><td {_CELL}>{escape(text)}</td></tr>"
        for label, text in design_rows(summary)
    )
    heading = f'<tr><th colspan="2" {_CELL}>{escape(summary.title or "Design")}</th></tr>'
    # The classes keep MathJax from reading a user's dollar signs as a formula.
    table = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{table}<thead>{heading}</thead><tbody>{''.join(rows)}</tbody></table>"


def drift_rows(summary: Summary) -> list[Row]:
    return [
        {"prior": name, "control": control, "type1": type1, "power": power}
        for name, prior in summary.priors.items()
        if (drift := prior.drift)
        for control, type1, power in zip(drift.control, drift.type1, drift.power, strict=True)
    ]
