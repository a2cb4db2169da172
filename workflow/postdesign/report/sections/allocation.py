"""Each arm's expected size, the cost of adapting the allocation, and the risk of a drift."""

from collections.abc import Iterator

from postdesign.numerals import threshold
from postdesign.records import AgainstFixed, ScenarioRate, Summary
from postdesign.report.document import Block, Heading, Paragraph, Table
from postdesign.report.sections.results import StoredResults
from postdesign.report.sections.tables import RATE, two_level_header
from postdesign.report.sentences.phrases import rate


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the section, if the arms' sizes depend on the data."""
    summary = results.summary
    if summary.scenarios[0].mean_outcome is None:
        return
    yield Heading("Who gets which arm")
    yield _by_arm(summary)
    note = "The mean outcome is that of all who are in the study. If it is binary, it is a rate."
    if not (fixed := summary.fixed_allocation):
        yield Paragraph(note, "note")
        return
    origin = (
        "the same γ" if summary.targets.is_gamma_fixed else "its own γ of " + threshold(fixed.gamma)
    )
    yield Paragraph(
        f"{note} The fixed allocation gives every open arm the same chance. It has the same n and "
        f"looks, and {origin}, and rests on {fixed.replicates:,} trials a scenario.",
        "note",
    )
    yield _drift(fixed)
    yield Paragraph(
        "Here every arm's true value moves steadily, and by the same amount, from the first "
        "subject to the last. The analysis takes no account of time, so an arm that is favoured "
        "early or late looks better or worse than it is. Each rate rests on "
        f"{fixed.drift_replicates:,} trials.",
        "note",
    )


def _by_arm(summary: Summary) -> Table:
    """Tabulate each scenario's success, sizes and mean outcome, beside a fixed allocation's."""
    fixed = summary.fixed_allocation
    others = {each.name: each for each in fixed.scenarios} if fixed else {}

    def row(result: ScenarioRate, allocation: str) -> list[str]:
        sizes = *(result.expected_arms or {}).values(), result.expected_total or 0
        figures = rate(result.rate), *(f"{size:,.1f}" for size in sizes)
        return [
            result.name,
            *([allocation] if fixed else []),
            *figures,
            f"{result.mean_outcome:.4g}",
        ]

    rows = []
    for result in summary.scenarios:
        rows.append(row(result, "adaptive"))
        rows += [row(others[result.name], "fixed")] if result.name in others else []
    sizes = f"Expected {summary.about.subjects}", [*map(summary.about.arm, summary.arms), "in all"]
    header = two_level_header(
        "Scenario", *(["Allocation"] if fixed else []), "Success", sizes, "Mean outcome"
    )
    return Table(header, rows, anchor="allocation", caption="The expected size of each arm")


def _drift(fixed: AgainstFixed) -> Table:
    """Tabulate the type I error of both allocations under each drift, with its intervals."""
    rows = [
        [
            f"{each.first:.3g}",
            f"{each.last:.3g}",
            *(
                rate(x)
                for found in (each.adaptive, each.fixed)
                for x in (found.rate, *found.interval)
            ),
        ]
        for each in fixed.drift
    ]
    header = two_level_header(
        ("Control", ("at first", "at last")), ("Adaptive", RATE), ("Fixed", RATE)
    )
    return Table(header, rows, caption="The type I error if outcomes drift over time")
