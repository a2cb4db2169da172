"""The design's type I error over a range of true values of the control."""

from collections.abc import Iterator

from postdesign.numerals import rounded
from postdesign.records import ControlRange, Description
from postdesign.report.document import Block, Heading, Paragraph, Table, prose
from postdesign.report.sections.results import StoredResults
from postdesign.report.sections.tables import INTERVAL, two_level_header
from postdesign.report.sentences.phrases import capitalised, rate


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield a table for each model, or say why there can be none."""
    if results.summary.targets.fdr:
        return
    yield Heading("The type I error at other values of the control")
    for name, model in results.study.models.items():
        if (errors := results.control_ranges[name]).rows:
            yield _table(model, errors, results.wording.models.for_endpoint(name))
            yield Paragraph(prose(_notes(results, model, errors)), "note")
        elif model.allocation is None:
            yield Paragraph("The study has no control arm, so there is no such value to vary.")
            return
        elif model.family == "repeated":
            yield Paragraph("In this model the control's mean has no bearing on the type I error.")
        elif model.family == "metric":
            yield Paragraph(
                f"The control{results.wording.models.for_endpoint(name)} is a whole distribution "
                "of outcomes, and has no one value to vary."
            )
        else:
            yield Paragraph(
                "postdesign cannot tell which parameter of this model sets the control. To see the "
                "type I error at other values, list them under sensitivity.truth in the study."
            )


def _table(model: Description, errors: ControlRange, for_endpoint: str) -> Table:
    """Tabulate one model's type I error by the control's value, with any intervals."""
    control = model.plain.control
    heading = capitalised(control.noun + control.place) if control else "Control"
    header = two_level_header(heading, "Type I error", *([INTERVAL] if errors.replicates else []))
    rows = []
    for row in errors.rows:
        figures = ["failed", "", ""]
        if row.type1 is not None and row.interval:
            figures = list(map(rate, (row.type1, *row.interval)))
        value = control.write(row.control) if control else rounded(row.control)
        rows.append([value, *(figures if errors.replicates else figures[:1])])
    caption = f"The type I error{for_endpoint} by the true value of the control"
    return Table(header, rows, caption=caption, anchor="controls")


def _notes(results: StoredResults, model: Description, errors: ControlRange) -> Iterator[str]:
    """Yield the sentences that say which nulls a table is about, and how precise it is."""
    words = results.wording.truths
    yield f"In each row, {words.effect_in_drift} is on a bound of H1."
    if None not in (model.hypothesis.lower, model.hypothesis.upper):
        yield "The higher of the errors at the two bounds is given."
    yield words.note_on_drift
    if results.ignores_futility:
        yield "The stops for futility are ignored."
    yield (
        f"A simulated rate rests on {errors.replicates:,} trials."
        if errors.replicates
        else "Every rate is exact."
    )
    if errors.is_by_fast_posterior:
        yield "The family's fast posterior stands in for NUTS here."
    if not results.summary.targets.is_gamma_fixed:
        section = results.section("Design priors")
        yield f"The threshold was calibrated only in the nulls of {section}."
