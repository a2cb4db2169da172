"""How the looks were chosen, and the trade between a trial's largest and its expected size."""

from collections.abc import Iterator

from postdesign.numerals import number
from postdesign.records import Optimised
from postdesign.report.document import Block, Code, Heading, Listing, Paragraph, Table
from postdesign.report.sections.results import StoredResults
from postdesign.report.sentences import optimised


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the section, if the study left its looks to be chosen."""
    if not (found := results.summary.optimised):
        return
    yield Heading("The choice of the looks")
    yield Paragraph(
        [
            f"The looks and their rules were chosen {optimised.how_chosen(found)}. These keys, in "
            "place of ",
            Code("optimise"),
            " and beside the study's targets, give the same design.",
        ]
    )
    yield Listing("\n".join(optimised.as_keys(found)))
    yield results.figure(
        "trade", "The expected against the largest size. A ring marks the design that was chosen."
    )
    yield _table(found, results.summary.about.subjects)
    note = "Each design meets the targets, and does better on the goal than any with a smaller n."
    if found.replicates:
        note += (
            " These are the search's own approximate figures. n and γ were then found afresh for "
            "the chosen rules, so the design's figures differ a little."
        )
    yield Paragraph(note, "note")


def _table(found: Optimised, subjects: str) -> Table:
    """Tabulate the designs of the trade, with the chosen one highlighted."""
    header = ["n", f"Most {subjects}", "Looks at", "Expected under h0", "Expected under h1"]
    rows = [
        [
            f"{each.n:,}",
            f"{each.total:,}",
            ", ".join(map(number, each.at)),
            f"{each.under_h0:,.2f}",
            f"{each.under_h1:,.2f}",
        ]
        for each in found.trade
    ]
    caption = "The trade between the largest and the expected size"
    return Table([header], rows, highlighted=[found.chosen], anchor="trade", caption=caption)
