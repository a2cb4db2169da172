"""A trial with visits, beside one that analyses only the subjects who finish."""

from postdesign.records import Summary
from postdesign.report.document import LabelledRow


def rows(summary: Summary) -> list[LabelledRow]:
    """Give the size that an analysis of only those who finish would need, for a terminal."""
    if not (other := summary.completers):
        return []
    size = f"n = {other.n:,}, or {summary.about.count(other.total)} in all"
    return [("Completers", f"analysing only those who finish would need about {size}")]


def against_completers(summary: Summary) -> str:
    """Compare the design's size with that of an analysis of only those who finish."""
    if not (other := summary.completers):
        return ""
    when = " at the final analysis" if summary.has_looks else ""
    return (
        f"For the same precision{when}, an analysis of only the {summary.about.subjects} who "
        f"finish would need about {other.total:,} in all, against {summary.total:,} here."
    )
