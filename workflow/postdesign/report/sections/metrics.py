"""An online experiment's skew, its design beside the z-test's, and the error of its past data."""

from collections.abc import Iterator

from postdesign.numerals import number, rounded, threshold
from postdesign.records import AnySummary, Metrics, RatedPoint, Summary
from postdesign.report.document import Block, Code, Heading, Paragraph, Table, prose
from postdesign.report.sections.results import StoredResults
from postdesign.report.sections.tables import two_level_header
from postdesign.report.sentences import metrics as words
from postdesign.report.sentences.phrases import rate


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the sections, if the study has a metric."""
    summary = results.summary
    if not (metrics := summary.metrics):
        return
    naive = words.z_test(summary)
    yield Heading("Skew, and the usual formula" if naive else "Skew")
    yield Paragraph(
        "The analysis takes each arm's mean to be normal. The simulation does not: it draws "
        f"{summary.about.subjects} with all their skew, so this report's error rates allow for it."
    )
    yield _of_outcomes(metrics)
    if naive:
        yield from _beside_formula(summary, naive)
    yield from of_files(summary)


def _of_outcomes(metrics: Metrics) -> Table:
    """Tabulate each metric's mean, spread, skewness and any cap."""
    has_cap = any(each.cap for each in metrics.each.values())
    rows = [
        [
            name or "Control",
            *map(rounded, (each.mean, each.sd, each.skewness)),
            *([number(each.cap) if each.cap else "none"] if has_cap else []),
        ]
        for name, each in metrics.each.items()
    ]
    columns = ["Mean or ratio", "Standard deviation", "Skewness", *(["Cap"] if has_cap else [])]
    caption = "The untreated outcomes, after any cap and any covariate"
    return Table(two_level_header("Metric", *columns), rows, caption=caption)


def _beside_formula(summary: Summary, naive: RatedPoint) -> Iterator[Block]:
    """Yield the table of the design beside the z-test's, and what to read from it."""
    check = summary.confirmation
    chosen = RatedPoint(n=summary.n, gamma=summary.gamma, power=check.power, type1=check.type1)
    rows = [
        [name, f"{each.n:,}", threshold(each.gamma), rate(each.power), rate(each.type1)]
        for name, each in (("This design", chosen), ("The z-test", naive))
    ]
    header = two_level_header("Design", "n", "γ", "True power", "True type I error")
    yield Table(header, rows, caption="The design beside that of a calculator")
    n = (
        "the given n"
        if summary.targets.n
        else "n from the normal formula, with each arm's variance"
    )
    notes = [
        f"The z-test takes {n}{'' if summary.targets.is_gamma_fixed else ', and γ = 1 − α'}.",
        f"Its rates are those of {summary.anchor_replicates[0]:,} simulated trials.",
        "Skew matters most if the arms are small or unequal. In equal arms it largely cancels.",
    ]
    yield Paragraph(prose(notes), "note")


def of_files(summary: AnySummary) -> Iterator[Block]:
    """Yield the range of n over resamples of any past data, and what identifies each file."""
    if not ((metrics := summary.metrics) and metrics.n_over_files):
        return
    yield Heading("The sampling error of the past data")
    sentences = [
        words.for_protocol(summary),
        f"Each of {metrics.resamples:,} resamples moved n by the factor by which it moved the "
        "large-sample formula.",
        "No resample has a value beyond the largest in the file, and none shows a change from one "
        "period to the next. So the true range is wider, above all with a long tail.",
    ]
    yield Paragraph(prose(sentences))
    for file in dict.fromkeys(each.file for each in metrics.each.values() if each.file):
        about = (
            f"The data are {file.rows:,} rows of {file.source}, which the simulation represents by "
            f"{file.kept:,} weighted rows. The SHA-256 of the whole table is "
        )
        yield Paragraph([about, Code(file.checksum), "."], "note")
