"""The posteriors that failed, the samplers' diagnostics, and whether there are warnings."""

from collections.abc import Iterator

from postdesign.records import AnySummary, Diagnostics
from postdesign.report.document import Block, Paragraph, prose
from postdesign.report.sections.results import StoredResults
from postdesign.report.sentences import screening


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield one paragraph of diagnostics."""
    yield Paragraph(prose(_sentences(results)))


def _sentences(results: StoredResults) -> Iterator[str]:
    """Yield a sentence for each diagnostic that this design's methods have."""
    summary = results.summary
    yield from of_posteriors(summary.diagnostics)
    yield from screening.in_full(summary.diagnostics)
    if not results.is_exact:
        yield f"{summary.interval.unsolved:,} bootstrap resamples had no design."
    yield of_warnings(summary)


def of_posteriors(counts: Diagnostics, which: str = "") -> Iterator[str]:
    """Yield the counts of failed and doubtful posteriors. `which` follows that noun."""
    yield f"{counts.failures:,} of {counts.posteriors:,} posteriors{which} failed."
    if counts.median_ess is not None:
        yield (
            f"The median effective sample size was {counts.median_ess:,}, and it was under 100 in "
            f"{counts.with_low_ess:,} posteriors; {counts.with_divergences:,} had divergences."
        )
    if counts.by_nuts is not None:
        yield f"{counts.by_nuts:,} had poor importance weights and were sampled with NUTS."
    if counts.with_several_modes:
        yield f"{counts.with_several_modes:,} had more than one mode."


def of_warnings(summary: AnySummary) -> str:
    """Say where the warnings are, or that there are none."""
    if summary.warnings:
        return "The warnings stand at the top of this report."
    return "There are no warnings."
