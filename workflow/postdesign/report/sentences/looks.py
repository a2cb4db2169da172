"""A design's analyses in words: the thresholds at each, and the results that reach them.

An interim analysis is called a look.
"""

from collections.abc import Sequence

from postdesign.numerals import in_ranges
from postdesign.records import (
    Boundary,
    Evaluated,
    Look,
    PlainTerms,
    ScenarioRate,
    StatedHypothesis,
    Summary,
)
from postdesign.report.document import LabelledRow
from postdesign.report.sentences import enrolment, futility, units
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import MOST_LISTED, plural

_COMPARABLE = 0.8  # the least ratio of two type I errors whose designs can be compared


def names(looks: Sequence[Look]) -> list[str]:
    """Name the analyses in a table: "1", "2" and so on, and then "final"."""
    return [*map(str, range(1, len(looks))), "final"]


def rule_rows(design: Summary | Evaluated) -> list[LabelledRow]:
    """Give the rules at each analysis or, with no rules for stopping, the results that succeed."""
    looks = design.looks
    if not design.stopping:
        return _one_analysis(design, looks[-1]) if looks else []
    groups = [_rows_at(design, k) for k in range(len(looks))]
    if len(groups) > MOST_LISTED:
        more = f"… and {len(groups) - 4} more looks, which the report and the JSON list"
        groups[2:-2] = [[("", more)]]
    return [row for rows in groups for row in rows] + _duration(design)


def _duration(design: Summary | Evaluated) -> list[LabelledRow]:
    """Say how long the trial runs, if it has a time scale and events do not drive it."""
    if (end := design.looks[-1].time) is None or design.is_event_driven:
        return []
    up_to = "up to " if design.has_looks else ""
    length = design.about.duration(end)
    return [("Duration", f"{up_to}{length}, from the first entry to the final analysis")]


def _rows_at(design: Summary | Evaluated, k: int) -> list[LabelledRow]:
    """Say when analysis k is held, and give its rules: on the same row, or on one by endpoint."""
    look, is_final = design.looks[k], k == len(design.looks) - 1
    label, futile = ("Final", "no-go") if is_final else (f"Look {k + 1}", "futility")
    date = "" if look.time is None else f", {_date(design, look)}"
    if not design.monitored_endpoints:
        rules = _rules(design, look, design.hypothesis, futile)
        return [(label, f"{_size(design, look)}{date}: {rules}")]
    is_enrolled = design.is_by_enrolment and not is_final
    size = f"{design.milestone(look):,} enrolled" if is_enrolled else design.about.count(look.total)
    rows: list[LabelledRow] = [(label, size + date)]
    for endpoint in design.monitored_endpoints:
        own = endpoint.looks[k]
        due = f", with {own.total:,} outcomes due" if is_enrolled else ""
        rows.append(
            ("", f"{endpoint.name}{due}: {_rules(design, own, endpoint.hypothesis, futile)}")
        )
    return rows


def _one_analysis(design: Summary | Evaluated, final: Look) -> list[LabelledRow]:
    """Give the results that succeed in a trial with no rules for stopping, and its date."""
    rows: list[LabelledRow] = []
    if boundary := final.success_boundary:
        rows.append(("That takes" if boundary.ranges else "", boundary.words))
    if final.events and final.time is not None:
        rows.append(("Analysis", f"{_date(design, final)}, counted from the first entry"))
    return rows + _duration(design)


def _date(design: Summary | Evaluated, look: Look) -> str:
    """Say when an analysis is held. If events drive the trial, that date is only expected."""
    assert look.time is not None
    date = design.about.date(look.time)
    return f"near {date} under h1" if look.events else f"at {date}"


def _rules(
    design: Summary | Evaluated, look: Look, hypothesis: StatedHypothesis | None, futility_name: str
) -> str:
    """Give the rules of one analysis, with their boundaries."""

    def with_boundary(rule: str, boundary: Boundary | None) -> str:
        return f"{rule} ({boundary.words})" if boundary else rule

    assert design.stopping is not None
    rules = []
    if look.gamma:
        rule = f"success if {criterion_of(hypothesis).brief_rule(hypothesis, look.gamma)}"
        rules.append(with_boundary(rule, look.success_boundary))
    if enough := enrolment.at_look(look):
        rules.append(with_boundary(f"stop enrolling if {enough}", look.stop_enrolling_boundary))
    if futile := futility.at_look(look, design.stopping):
        rules.append(with_boundary(f"{futility_name} if {futile}", look.futility_boundary))
    return "; ".join(rules) or "no stop"


def _size(design: Summary | Evaluated, look: Look) -> str:
    """Give the events, or else the subjects, of one analysis."""
    when = units.both_counts(design, look.total, look.clusters)
    has_pending = look.enrolled not in (None, look.total)
    if has_pending and isinstance(design, Summary) and design.completers:
        when += f" due their last visit, of {look.enrolled:,} enrolled"
    elif has_pending and design.is_by_enrolment:
        when = f"{look.enrolled:,} enrolled, with outcomes due for {when}"
    if look.events:
        when = f"{look.events:,} {plural('event', look.events)}"
    return when


def what_it_takes(boundary: Boundary | None) -> str:
    """Say in a sentence which results succeed, if that is known."""
    if not boundary:
        return ""
    if not boundary.ranges:
        return f"But {boundary.words}."
    if boundary.scale == "estimate":
        return (
            f"As a guide from simulated trials, that takes {boundary.words}. "
            "That estimate is the posterior median, which takes in the prior."
        )
    if not boundary.words[:1].isdigit():
        return f"That takes {boundary.words}."
    ending = " have it" if boundary.words.endswith("controls") else ""
    return f"That requires the outcome to occur in {boundary.words}{ending}."


def what_it_takes_plainly(boundary: Boundary | None, terms: PlainTerms) -> str:
    """Say which results succeed in the units of the protocol's text, such as percentage points."""
    if not (boundary and boundary.ranges) or boundary.words[:1].isdigit():
        return what_it_takes(boundary)
    is_estimate = boundary.scale == "estimate"
    spans = in_ranges(boundary.ranges, terms.estimand.write_exactly, is_rough=is_estimate)
    found = f"{'estimated' if is_estimate else 'observed'} {terms.estimand.noun}"
    words = f"an {found.replace('estimated estimand', 'estimate')} of {spans}"
    if boundary.control is not None and (control := terms.control):
        words += f", at a {control.noun} of {control.write(boundary.control)}{control.place}"
    return what_it_takes(boundary.updated(words=words))


def without_looks(summary: Summary) -> str:
    """Describe the design with one analysis, beside the chosen one that has looks."""
    fixed, type1 = summary.fixed, summary.confirmation.type1
    assert fixed is not None
    about = "" if fixed.is_exact else "about "
    if fixed.power is not None:
        text = f"the power at this size would be {about}{fixed.power:.3f}"
    else:
        size = units.both_counts(summary, fixed.total, fixed.clusters)
        in_all = f", or {size} in all" if fixed.total != fixed.n else ""
        text = f"the targets would need {about}n = {fixed.n:,}{in_all}"
    if fixed.type1 is None or min(fixed.type1, type1) >= _COMPARABLE * max(fixed.type1, type1):
        return text
    return (
        f"{text}, but with a type I error of {about}{fixed.type1:#.2g} against {type1:#.2g} here, "
        "so the two are not comparable"
    )


def with_futility(scenarios: Sequence[ScenarioRate]) -> str:
    """Return the label of rates that count stops for futility, if the type I error does not."""
    is_ignored = any(scenario.ignoring_futility for scenario in scenarios)
    return ", with the stops for futility" if is_ignored else ""
