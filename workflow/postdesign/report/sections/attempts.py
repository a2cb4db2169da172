"""Every design that was checked, and every size that was given up, on the way to the choice."""

from collections.abc import Iterator

from postdesign.report.document import Block, Heading, Paragraph, Table
from postdesign.report.sections.results import StoredResults
from postdesign.report.sections.tables import RATE, two_level_header
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import capitalised, rate


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the table of checks, if there were several, and the sizes that were too small."""
    summary = results.summary
    yield Heading("Every attempt")
    if len(summary.attempts) > 1:
        yield Paragraph(
            "When a check spoke against a design, its trials joined the evidence, the design was "
            "chosen again, and that was checked on new random numbers."
        )
        criterion, error = criterion_of(summary.hypothesis), capitalised(summary.targets.error)
        header = two_level_header(
            "Attempt", "n", criterion.symbol, ("Power", RATE), (error, RATE), "Objection"
        )
        rows = [
            [
                str(k),
                f"{attempt.n:,}",
                criterion.level(attempt.gamma),
                *map(rate, (attempt.power, *attempt.power_interval)),
                *map(rate, (attempt.type1, *attempt.type1_interval)),
                "; ".join([*attempt.misses, *attempt.excesses]) or "none",
            ]
            for k, attempt in enumerate(summary.attempts, 1)
        ]
        yield Table(
            header,
            rows,
            highlighted=[len(rows) - 1],
            caption="Each design that was checked, with 95% intervals",
        )
    else:
        yield Paragraph("This design was the first to be checked.")
    for size in summary.abandoned:
        yield Paragraph(
            f"n = {size.n:,} was given up as too small: {100 * size.share:.2g}% of the posteriors "
            "failed there."
        )
