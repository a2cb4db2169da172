"""A study's rules for stopping early, in whole sentences.

The `unit` in these functions is what a rule stops: "the study", or "an arm" if there are several.
"""

import math

from postdesign.records import Description, Measure, Stopping, Summary
from postdesign.report.document import LabelledRow
from postdesign.report.sentences import enrolment, futility, optimised, units
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.phrases import abridged, levels_by_look

_SHAPES = {
    "obrien_fleming": "have the shape of Lan and DeMets' O'Brien–Fleming spending function",
    "pocock": "have the shape of Lan and DeMets' Pocock spending function",
    "constant": "are the same at every analysis",
}


def stated_rows(study: Description) -> list[LabelledRow]:
    """Give the looks and their rules as the study states them, before any size is known."""
    if not (stopping := study.stopping):
        return []
    if study.optimise_for:
        return [("Looks", optimised.to_be_chosen(study.optimise_for, stopping))]
    unit = wording_of(study).rules.stopped
    rows: list[LabelledRow] = []
    if stopping.at:
        times = _times(stopping, units.counted(study))
        rows.append(("Looks", f"at {times}. {_early_success(stopping, unit)}"))
    if stopping.at and study.hypothesis.also:
        rows.append(("", "A success at any look needs the further criteria too."))
    if sentences := enrolment.in_protocol(stopping):
        rows.append(("Enrolment", sentences))
    if sentences := futility.in_protocol(stopping, _judged(study, study.plain.estimand), unit):
        rows.append(("Futility", sentences))
    return rows


def for_protocol(summary: Summary, estimand: Measure) -> str:
    """Say when a design's interim analyses are held, and what stops the trial at them.

    The text follows the rule for final success, and "that probability" or "that limit" refers to
    it.
    """
    if not (stopping := summary.stopping):
        return ""
    hypothesis, unit = summary.hypothesis, wording_of(summary).rules.stopped
    futile = futility.in_protocol(stopping, _judged(summary, estimand), unit)
    *interim, _ = summary.looks
    if not interim:
        return futile
    analyses = f"{len(interim)} interim analyses" if len(interim) > 1 else "one interim analysis"
    text = f"There will be {analyses}, {_when(summary)}. "
    if summary.optimised:
        text += f"{optimised.for_protocol(summary.optimised)} "
    else:
        text += f"{_timing(stopping, units.counted(summary))} "
    thresholds = {
        name: levels_by_look(tuple(look.gamma for look in looks[:-1]))
        for name, looks in summary.looks_by_model.items()
        if any(look.gamma for look in looks[:-1])
    }
    if thresholds and hypothesis.expected_loss:
        text += f"{unit.capitalize()} will stop early for success if it meets that limit. "
    elif thresholds:
        first, *others = set(thresholds.values())
        by_name = (f"{each}, for {name}" for name, each in thresholds.items())
        levels = "; and ".join(by_name) if others else first
        criteria = "criteria are" if len(hypothesis.also) > 1 else "criterion is"
        further = f", and the further {criteria} met" if hypothesis.also else ""
        text += f"{unit.capitalize()} will stop early for success if that probability is at least "
        text += f"{levels}{further}. "
    for k, look in enumerate(interim, 1):
        if look.success_boundary and not look.success_boundary.ranges:
            text += f"At look {k}, {look.success_boundary.words}. "
    if isinstance(stopping.success, str) and stopping.success != "constant":
        text += f"{_early_success(stopping, unit)} "
    return " ".join(filter(None, [text.rstrip(), enrolment.in_protocol(stopping), futile]))


def _judged(record: Summary | Description, estimand: Measure) -> str:
    """Write the statement whose posterior probability a rule for futility is about."""
    assert record.stopping is not None
    hypothesis = record.stopping.claim or record.hypothesis
    return wording_of(record).rules.statement(hypothesis, estimand)


def _when(summary: Summary) -> str:
    """Give the events, subjects or clusters at which the interim analyses are held."""
    interim, about = summary.looks[:-1], summary.about
    counts = abridged([f"{summary.milestone(look):,}" for look in interim])
    if summary.is_event_driven:
        return f"when {counts} events have occurred"
    roughly = units.roughly(summary.clustering) if summary.clustering else ""
    subjects = f"{roughly}{counts} {about.subjects}"
    if summary.is_by_enrolment:
        return f"when {subjects} have been enrolled"
    if summary.clustering:
        finished = abridged([f"{look.clusters:,}" for look in interim])
        return f"after {finished} {about.clusters} ({subjects})"
    return f"after {subjects}"


def _timing(stopping: Stopping, subjects: str) -> str:
    """Give the looks' times as shares of the final analysis, which hold at any sample size."""
    if stopping.has_fixed_sizes:
        return "Those sizes were fixed before the final size was chosen."
    analyses = len(stopping.at) + 1
    if analyses > 2 and all(math.isclose(t * analyses, k) for k, t in enumerate(stopping.at, 1)):
        return "With the final analysis, they are equally spaced."
    return f"That is {_times(stopping, subjects).removesuffix(' enrolled')}."


def _times(stopping: Stopping, subjects: str) -> str:
    """List the looks' times, as in "50% and 75% of the events" or "n = 40 and 60"."""
    enrolled = " enrolled" if stopping.by == "enrolled" else ""
    if stopping.has_fixed_sizes:
        return f"n = {abridged([f'{size:,.0f}' for size in stopping.at])}{enrolled}"
    counted = "events" if stopping.of == "events" else subjects
    return f"{abridged([f'{100 * t:.3g}%' for t in stopping.at])} of the {counted}{enrolled}"


def _early_success(stopping: Stopping, unit: str) -> str:
    """Say that no look can stop for success, or give the thresholds' shape or their values."""
    stated = stopping.success  # a shape's name, one threshold, or one for each look
    if stated == "none" or (isinstance(stated, tuple) and not any(stated)):
        if stopping.stop_enrolling is not None:
            return "Success cannot be declared before all who are enrolled have been followed."
        return f"{unit.capitalize()} cannot stop early for success."
    if isinstance(stated, str):
        return f"The thresholds for success {_SHAPES[stated]}."
    return f"{unit.capitalize()} stops for success if P(H1) is at least {levels_by_look(stated)}."
