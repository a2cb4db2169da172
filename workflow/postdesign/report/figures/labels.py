"""The label that several figures give their axis of sample sizes."""

from postdesign.records import AnySummary
from postdesign.report.figures.canvas import short
from postdesign.report.sentences import units
from postdesign.report.sentences.claims import wording_of


def label_of_n(summary: AnySummary) -> str:
    """Return the label of an axis of n, which says what n counts."""
    about = summary.about
    if summary.clustering:
        return short(f"n: {units.meaning_of_n(about, summary.clustering)}", 45)
    arm = wording_of(summary).models.whom_n_counts if summary.arms["control"] else ""
    return short(f"n: {about.subjects}{arm}", 45)
