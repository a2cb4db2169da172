"""The paragraph that states a trial's rule for success, and its interim analyses."""

from collections.abc import Iterator

from postdesign.records import Description, Summary
from postdesign.report.sentences import stopping
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.phrases import abridged


def sentences(summary: Summary, study: Description) -> Iterator[str]:
    """Yield the final rule, the interim analyses with their rules, and how the study ends."""
    wording = wording_of(summary)
    yield wording.rules.for_protocol(summary, study)
    if not summary.has_looks:
        yield "There will be no interim analysis."
    yield stopping.for_protocol(summary, study.plain.estimand)
    yield _what_looks_count(summary, study)
    yield wording.success.ending(has_looks=summary.has_looks)


def _what_looks_count(summary: Summary, study: Description) -> str:
    """Say which subjects count towards a look, if some outcomes come late or never."""
    if summary.is_by_enrolment:
        return _what_looks_see(summary, study)
    if summary.has_looks and study.clustering:
        return (
            f"An analysis will use only the {study.about.clusters} that have finished, in the "
            "order in which they were randomised."
        )
    if summary.has_looks and study.family == "repeated":
        return (
            f"The size of an analysis counts the {study.about.subjects} whose last visit is due, "
            "whether or not they came to it. It also uses the early visits of later entrants."
        )
    is_in_doubt = bool(study.dropout or study.outcome_delay) and study.family != "survival"
    if not (summary.has_looks and is_in_doubt):
        return ""
    return (
        f"The size of an analysis counts the {study.about.subjects} whose outcome is due, whether "
        "or not it was observed."
    )


def _what_looks_see(summary: Summary, study: Description) -> str:
    """Say which data a look by enrolment uses, since not all of its subjects have finished."""
    if not any(model.outcome_delay for model in study.models.values()):
        return "An interim analysis will use the follow-up so far."
    for_endpoint = wording_of(summary).models.for_endpoint
    counts = "; and ".join(
        f"{abridged([f'{look.total:,}' for look in looks[:-1]])} {study.about.subjects}"
        + for_endpoint(name)
        for name, looks in summary.looks_by_model.items()
    )
    early_visits = ", and the early visits of the others" if study.family == "repeated" else ""
    return (
        f"An interim analysis will use the outcomes that are due by then{early_visits}. At the "
        f"assumed pace, those are the outcomes of {counts}."
    )
