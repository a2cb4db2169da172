"""How many subjects a trial enrols in each arm, in brief and for its protocol."""

from postdesign.numerals import listed
from postdesign.records import AnySummary, Description
from postdesign.report.sentences import clusters
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.phrases import exact_percent
from postdesign.report.sentences.units import Design


def in_brief(result: Design) -> str:
    """Give the number of subjects in each arm, and in all."""
    if result.clustering:
        return clusters.enrolment(result)
    if not result.arms["control"]:
        return f"{result.about.count(result.total)} in a single arm"
    is_named = result.about.subjects != "subjects"
    total = result.about.count(result.total) if is_named else f"{result.total:,}"
    return f"{wording_of(result).models.arms_in_brief(result.arms)}, {total} in all"


def for_protocol(summary: AnySummary, study: Description) -> str:
    """Say how many subjects each arm will have, and what dropout that allows for."""
    about, words = summary.about, wording_of(summary).models
    text = (
        f"The study will enrol {'up to ' if summary.has_looks else ''}{about.count(summary.total)}"
    )
    if summary.clustering:
        text = clusters.for_protocol(summary)
    elif summary.arms["control"]:
        text += words.arms_for_protocol(summary.arms, study.allocation or 1)
    missing = [
        f"{exact_percent(model.dropout)} of outcomes{words.for_endpoint(name)}"
        for name, model in study.models.items()
        if model.dropout
    ]
    if missing:
        return f"{text}. That allows for {listed(missing)} to be missing completely at random."
    has_own_losses = study.family in ("custom", "survival", "repeated", "metric")
    return f"{text}." if has_own_losses else f"{text}. That makes no allowance for dropout."
