"""When a trial with interim analyses stops, and how it compares with a trial that has none."""

from collections.abc import Iterator, Sequence

from postdesign.records import ScenarioRate, Summary
from postdesign.report.document import Block, Cell, Cells, Heading, Paragraph, Table, prose
from postdesign.report.sections.results import StoredResults
from postdesign.report.sections.tables import in_groups, two_level_header
from postdesign.report.sentences import looks
from postdesign.report.sentences.phrases import rate
from postdesign.report.sentences.study import time_heading
from postdesign.report.sentences.units import clusters_of

_MOST_COLUMNS = 8  # of chances, in one table
_MOST_DRAWN = 9  # scenarios, as in the figure


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the section, if the study has interim analyses."""
    summary = results.summary
    if not summary.has_looks:
        return
    yield Heading("When the study stops, and why")
    caption = "The chance of stopping at each analysis, and the expected size"
    in_a_table = _MOST_COLUMNS // max(2, len(_chances(summary, summary.scenarios[0])))
    for scenarios, title in in_groups(summary.scenarios, in_a_table, caption):
        yield _table(summary, scenarios, title)
    yield Paragraph(prose(_notes(results)), "note")
    yield results.figure("stopping", _caption(results))
    if not summary.fixed:
        return
    yield Paragraph(
        f"With no looks, {looks.without_looks(summary)}. "
        f"This design has at most {summary.total:,}, and expects "
        f"{results.alternative.expected_total:,.0f} under h1.",
        anchor="fixed",
    )


def _chances(summary: Summary, scenario: ScenarioRate) -> dict[str, Sequence[float]]:
    """Return the chances of each way of stopping, by heading: at each analysis, and then in all."""
    assert summary.stopping is not None
    by_look = {
        "Enrolment stops": scenario.stop_enrolling_by_look,
        "and then fails": scenario.failure_after_stop_by_look,
        "Success": scenario.success_by_look,
        "Futility": scenario.futility_by_look if summary.stopping.has_futility else (),
    }
    columns = {heading: (*each, sum(each)) for heading, each in by_look.items() if each}
    return {**columns, "Success": (*scenario.success_by_look, scenario.rate)}


def _table(summary: Summary, scenarios: Sequence[ScenarioRate], caption: str) -> Table:
    """Tabulate the chances of stopping at each analysis, and the expected size, by scenario."""
    reasons = list(_chances(summary, scenarios[0]))
    width = len(reasons)  # the columns of one scenario
    header = two_level_header("Analysis", *((s.name, reasons) for s in scenarios))
    columns = [[*looks.names(summary.looks), "in all"]]
    for s in scenarios:
        columns += [[f"{p:.4f}" for p in chances] for chances in _chances(summary, s).values()]
    rows: list[Cells] = list(zip(*columns, strict=True))
    totals = [s.expected_total or 0 for s in scenarios]
    of_clusters = [clusters_of(summary, each) if summary.clusters else None for each in totals]
    for noun, means in [
        (summary.about.clusters, of_clusters),
        (summary.about.subjects, [s.expected_total for s in scenarios]),
        ("events", [s.expected_events for s in scenarios]),
        (time_heading(summary.about).lower(), [s.expected_duration for s in scenarios]),
    ]:
        if means[0] is not None:
            rows.append(
                [f"expected {noun}", *(Cell(_mean(mean or 0), columns=width) for mean in means)]
            )
    return Table(header, rows, "long", highlighted=[len(summary.looks)], caption=caption)


def _mean(value: float) -> str:
    return f"{value:,.1f}" if value >= 10 else f"{value:.3g}"


def _notes(results: StoredResults) -> Iterator[str]:
    """Yield the sentences that say what the table's chances count."""
    summary = results.summary
    source = (
        "exactly" if results.is_exact else f"in the trials of {results.section('Confirmation')}"
    )
    yield f"The chance of stopping at each analysis, as the study is run, {source}."
    if summary.scenarios[0].stop_enrolling_by_look:
        yield (
            "A study that stops enrolling succeeds or fails only after its follow-up, but is "
            "counted at the look that stopped its enrolment."
        )
    yield results.wording.success.meaning_by_scenario()
    yield results.wording.success.note_on_futility
    if results.ignores_futility:
        yield (
            f"The type I error rate of {rate(summary.confirmation.type1)} ignores the stops for "
            "futility, which are not binding, so it can be higher than the chances here."
        )


def _caption(results: StoredResults) -> str:
    """Return the caption of the figure of the trials that have stopped."""
    which = ", in the first nine scenarios" if len(results.summary.scenarios) > _MOST_DRAWN else ""
    return (
        f"The share of trials that have stopped by each analysis{which}. "
        f"The rest go on, or {results.wording.success.other_ends}."
    )
