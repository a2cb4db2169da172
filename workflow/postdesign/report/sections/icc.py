"""A cluster trial's design effect, and its power against the intracluster correlation."""

from collections.abc import Iterator

from postdesign.records import IccCurve
from postdesign.report.document import Block, Heading, Paragraph, Table, prose
from postdesign.report.sections.results import StoredResults
from postdesign.report.sections.tables import RATE, two_level_header
from postdesign.report.sentences import clusters, units
from postdesign.report.sentences.phrases import rate


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the section, if clusters are randomised."""
    summary = results.summary
    if not (curve := summary.icc_curve):
        return
    yield Heading("The power against the intracluster correlation")
    yield Paragraph(clusters.design_effect(summary))
    size = units.both_counts(summary, summary.total, summary.clusters)
    caption = f"The power and the type I error of {size}, by the true ICC, with 95% bands."
    yield results.figure("icc_curve", caption)
    yield _table(curve)
    yield Paragraph(prose(_notes(results, curve)), "note")


def _table(curve: IccCurve) -> Table:
    """Tabulate the two rates at each ICC, with their intervals."""
    rows = []
    for row in curve.rows:
        figures = ["failed", *[""] * 5]
        if row.power_interval and row.type1_interval:
            rates = row.power or 0, *row.power_interval, row.type1 or 0, *row.type1_interval
            figures = list(map(rate, rates))
        rows.append([f"{row.icc:g}", *figures])
    header = two_level_header("ICC", ("Power", RATE), ("Type I error", RATE))
    return Table(header, rows, caption="The power and the type I error by the true ICC")


def _notes(results: StoredResults, curve: IccCurve) -> Iterator[str]:
    """Yield the sentences on what the ICC is, what else is held, and how precise the rates are."""
    study = results.study
    is_wedge = study.clustering and study.clustering.steps
    yield (
        f"The intracluster correlation (ICC) is that of two outcomes in one of the "
        f"{study.about.clusters}{' in the first period' if is_wedge else ''}, under "
        f"{study.about.arm('control')}{', at the mean covariates' if study.covariates else ''}."
    )
    yield f"Only the variation between {study.about.clusters} changes from row to row."
    if study.family == "linear":
        yield "The variation within them stays, so the total variance rises with the ICC."
    else:
        yield "The rates or coefficients stay as h1 states them, and each null keeps its ratio."
    if curve.rows and curve.rows[0].icc > 0:
        yield "Lower ICCs are left out, since the variation between periods alone exceeds them."
    if results.ignores_futility:
        yield "The type I error ignores the stops for futility."
    yield f"Each rate rests on {curve.replicates:,} trials."
    if curve.is_by_fast_posterior:
        yield "The family's fast posterior stands in for NUTS here."
