"""The tables of a trial's analyses: when each is held, and its rules for success and futility."""

from collections.abc import Iterator, Sequence

from postdesign.records import Boundary, Look, StatedHypothesis, Stopping, Summary
from postdesign.report.document import (
    Block,
    Cell,
    Cells,
    Heading,
    Paragraph,
    Table,
    prose,
)
from postdesign.report.sections.results import StoredResults
from postdesign.report.sentences import enrolment, futility, looks
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import capitalised, further_criteria
from postdesign.report.sentences.study import accrual, time_heading


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the section, if the study has interim analyses or a rule for a no-go."""
    summary = results.summary
    if not (rules := summary.stopping):
        return
    yield Heading("The looks" if summary.has_looks else "Go and no-go")
    yield _timetable(summary)
    for name, analyses in summary.looks_by_model.items():
        for_endpoint = results.wording.models.for_endpoint(name)
        yield _rules(analyses, results.study.models[name].hypothesis, rules, for_endpoint)
    yield Paragraph(prose(_notes(results, rules)), "note")
    if summary.has_looks:
        noun = "a loss" if summary.hypothesis.expected_loss else "a probability"
        caption = f"The rule at each analysis: as {noun}, and on the scale of the data. "
        caption += "A dotted line is a bound of H1."
        has_boundaries = any(own[-1].success_boundary for own in summary.looks_by_model.values())
        yield results.figure(
            "boundaries", caption if has_boundaries else "The rule at each analysis."
        )


def _timetable(summary: Summary) -> Table:
    """Tabulate when each analysis is held, with only the columns that this design needs."""
    analyses, about = summary.looks, summary.about
    # Each column starts with its heading.
    columns: list[Cells] = [["Analysis", *looks.names(analyses)]]
    if summary.is_event_driven:
        columns.append(["Events", *(f"{look.events:,}" for look in analyses)])
    if summary.clustering:
        in_all = f"{capitalised(about.clusters)} in all"
        columns.append([in_all, *(f"{look.clusters:,}" for look in analyses)])
    has_own_counts = summary.is_by_enrolment and summary.monitored_endpoints
    which = "with an outcome due" if summary.is_by_enrolment and analyses[0].enrolled else "in all"
    totals = {f"{capitalised(about.subjects)} {which}": analyses}
    if has_own_counts:
        totals = {f"Outcomes due, {each.name}": each.looks for each in summary.monitored_endpoints}
    columns += [[name, *(f"{look.total:,}" for look in own)] for name, own in totals.items()]
    if summary.arms["control"] and not has_own_counts:
        headings = wording_of(summary).models.columns(summary.arms)
        if summary.clustering:
            unit = capitalised(about.subjects)
            headings = {arm: f"{unit} in{text[2:]}" for arm, text in headings.items()}
        columns += [
            [name, *(f"{look.arms[arm]:,}" for look in analyses)] for arm, name in headings.items()
        ]
    if analyses[0].enrolled is not None or has_own_counts:
        columns.append(["Enrolled", *(f"{look.enrolled or look.total:,}" for look in analyses)])
    if analyses[0].time is not None:
        columns.append([time_heading(about), *(f"{look.time:.4g}" for look in analyses)])
    header, *rows = zip(*columns, strict=True)
    return Table([header], rows, "long", caption="When each analysis is held")


def _rules(
    analyses: Sequence[Look], hypothesis: StatedHypothesis, rules: Stopping, for_endpoint: str
) -> Table:
    """Tabulate one model's rules, with a row for each threshold at each analysis."""
    rows: list[Cells] = []
    unreached = "no likely result reaches this" if analyses[-1].success_boundary else ""
    for name, look in zip(looks.names(analyses), analyses, strict=True):
        futile = "No-go" if look is analyses[-1] else "Futility"
        on_data = _words(look.success_boundary) or unreached
        decisions = [
            ("Success", _for_success(look, hypothesis), on_data),
            ("Stop enrolling", enrolment.conditions(look), _words(look.stop_enrolling_boundary)),
            (futile, futility.conditions(look, rules), _words(look.futility_boundary)),
        ]
        for decision, conditions, boundary in decisions:
            for condition, level in conditions:
                left = [Cell(text, "left") for text in (decision, condition, boundary)]
                rows.append([name, *left[:2], level, left[2]])
                decision = boundary = ""  # they are given once, in the first row
    header: Cells = [
        "Analysis",
        Cell("Decision", "left"),
        Cell("Condition", "left"),
        "Threshold",
        Cell("On the scale of the data", "left"),
    ]
    if not any(isinstance(row[-1], Cell) and row[-1].text for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    caption = f"The rules at each analysis{for_endpoint}"
    return Table([header], rows, "long", anchor="" if for_endpoint else "rules", caption=caption)


def _words(boundary: Boundary | None) -> str:
    return boundary.words if boundary else ""


def _for_success(look: Look, hypothesis: StatedHypothesis) -> list[tuple[str, str]]:
    """Return each condition that success needs at one analysis, with its threshold."""
    if not look.gamma:
        return []
    further, criterion = further_criteria(hypothesis), criterion_of(hypothesis)
    return [
        (f"{criterion.figure} {criterion.side}", criterion.level(look.gamma)),
        *((f"and P({s}) at least", p) for s, p in further),
    ]


def _notes(results: StoredResults, rules: Stopping) -> Iterator[str]:
    """Yield the sentences that say how to read the tables."""
    summary = results.summary
    yield results.wording.rules.note_on_analyses
    if rules.stop_enrolling is not None:
        yield (
            "A look's rules are judged in the order shown. If enrolment stops, those enrolled are "
            "followed to the end, and the final threshold is applied to them."
        )
    elif rules.has_futility:
        yield "Success is judged first."
    if summary.looks[-1].posterior is not None:
        yield "At the final analysis, futility means a no-go."
    if rules.prediction:
        article = "The" if rules.stop_enrolling is None else "A"
        yield (
            f"{article} predictive probability is that of success at the final analysis, given the "
            f"data and the analysis prior. It is computed {rules.prediction}."
        )
    yield _about_boundaries(results)
    yield from _about_timing(results)


def _about_boundaries(results: StoredResults) -> str:
    """Say why the boundaries on the scale of the data are only a guide, if they are."""
    by_model = results.summary.looks_by_model.values()
    boundaries = [look.success_boundary for analyses in by_model for look in analyses]
    if not any(boundaries):
        return ""
    if any(boundary and boundary.scale == "estimate" for boundary in boundaries):
        caveat = "are posterior medians in simulated trials on each threshold, so they are a guide"
    elif results.study.dropout:
        caveat = "are for the expected numbers of outcomes"
    elif results.summary.arms["control"]:
        caveat = "move with the control arm's result"
    else:
        return ""
    judged = "thresholds" if results.summary.hypothesis.expected_loss else "probabilities"
    return f"The decision rests on the {judged}. The results shown beside them {caveat}."


def _about_timing(results: StoredResults) -> Iterator[str]:
    """Yield the sentences that say when the analyses are held, and which data they see."""
    first = results.summary.looks[0]
    if results.summary.is_event_driven:
        yield (
            "Each analysis is held at its number of events, and sees the follow-up so far. "
            "Its size and time are those expected under h1."
        )
    elif results.study.family == "survival":
        yield (
            "Each look is held at the time by which so many are expected to have entered, "
            "and sees the follow-up so far."
        )
    elif first.time is not None:
        yield f"{accrual(results.study)}."
        if first.enrolled is not None:
            sees = (
                "sees only the visits so far" if results.summary.completers else "does not see them"
            )
            yield (
                "Those enrolled at a stop count toward the expected size, though the decision "
                f"{sees}."
            )
