"""A design that tests nothing, and its evaluation at a given n, as a terminal shows them."""

from postdesign.records import WidthOnlyEvaluated, WidthOnlySummary
from postdesign.report.document import LabelledRow
from postdesign.report.sentences import metrics, priors, verdicts, width
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.enrolled import in_brief
from postdesign.report.sentences.phrases import exact_percent
from postdesign.report.sentences.study import goals


def design_rows(summary: WidthOnlySummary) -> list[LabelledRow]:
    """Return what a terminal or a notebook says of the design."""
    wording, found = wording_of(summary), summary.width
    rows: list[LabelledRow] = [
        *wording.models.outcome_rows(),
        ("Enrol", f"{in_brief(summary)} (n = {summary.n:,})"),
        _estimated(summary),
        ("Targets", goals(summary.targets, wording)),
    ]
    if summary.duration:
        length = summary.about.duration(summary.duration)
        rows.append(("Duration", f"{length}, from the first entry to the analysis"))
    if found.basis != "given":
        level = exact_percent(found.interval.level)
        rows.append(("Uncertainty", f"{width.range_of_n(found)} ({level} interval)"))
        rows.append(("Simulated", width.simulated(found)))
    return [
        *rows,
        ("Check", verdicts.of_check(summary)),
        *_found(summary),
        *metrics.past_data_rows(summary),
        ("Verdict", verdicts.in_words(summary)),
        *priors.history_rows(summary),
        *(("WARNING", warning) for warning in summary.warnings),
    ]


def evaluation_rows(result: WidthOnlyEvaluated) -> list[LabelledRow]:
    """Return what a terminal says of the intervals at a given n."""
    return [
        ("Enrol", in_brief(result)),
        _estimated(result),
        ("Simulated", f"{result.replicates:,} trials a scenario"),
        *_found(result),
        *(("WARNING", warning) for warning in result.warnings),
    ]


def _estimated(result: WidthOnlySummary | WidthOnlyEvaluated) -> LabelledRow:
    return width.estimated(result.hypothesis, wording_of(result).models.for_each_arm)


def _found(result: WidthOnlySummary | WidthOnlyEvaluated) -> list[LabelledRow]:
    """Give the widths, the coverage under `h1`, and any expected number of events."""
    planned = result.width.planned
    coverage = f"{planned.coverage:.3f} of the intervals hold the true value"
    events = [] if planned.events is None else [("Events", f"{planned.events:,.1f} expected")]
    return [*width.rows(result.width), ("Coverage", coverage), *events]
