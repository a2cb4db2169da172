"""The chosen design beside the nearest sizes at its γ, and beside the naive design."""

from collections.abc import Iterator

from postdesign.arrays import rows_of
from postdesign.records import RatedPoint
from postdesign.report.document import Block, Cells, Heading, Paragraph, Table, prose
from postdesign.report.sections.results import StoredResults
from postdesign.report.sentences import verdicts
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import capitalised, rate

_NEARBY = 3  # sizes on each side of the design


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the table of those designs, each with its verdict."""
    summary, check, naive = results.summary, results.summary.confirmation, results.summary.naive
    criterion = criterion_of(summary.hypothesis)

    def row(kind: str, design: RatedPoint, verdict: str) -> Cells:
        rates = rate(design.power), rate(design.type1)
        return [kind, f"{design.n:,}", criterion.level(design.gamma), *rates, verdict]

    def other(kind: str, design: RatedPoint) -> Cells:
        return row(kind, design, verdicts.of_other(summary, design))

    designs = [RatedPoint(**at) for at in rows_of(results.grid) if at["gamma"] == summary.gamma]
    at = [design.n for design in designs].index(summary.n)
    smaller, larger = designs[:at][-_NEARBY:], designs[at + 1 :][:_NEARBY]
    chosen = designs[at].updated(power=check.power, type1=check.type1)
    rows = [
        *(other("nearby", design) for design in smaller),
        row("chosen", chosen, verdicts.of_chosen(summary)),
        *(other("nearby", design) for design in larger),
    ]
    if shows_naive := (naive.n, naive.gamma) != (summary.n, summary.gamma):
        rows.append(other("naive", naive))
    yield Heading("Nearby designs, and the naive one" if shows_naive else "Nearby designs")
    error = capitalised(summary.targets.error)
    header = ["Design", "n", criterion.symbol, "Power", error, "Meets the targets"]
    yield Table(
        [header], rows, highlighted=[len(smaller)], caption="The chosen design beside others"
    )
    yield Paragraph(prose([*_notes(results), _about_naive(results) if shows_naive else ""]), "note")


def _notes(results: StoredResults) -> Iterator[str]:
    """Yield the sentences that say where the table's values come from."""
    if results.summary.has_looks:
        whole = "the events" if results.summary.is_event_driven else "n"
        has_shapes = not results.summary.hypothesis.expected_loss
        moving = ", and thresholds with a shape move with γ" if has_shapes else ""
        yield f"The looks keep their fractions of {whole}{moving}."
    if results.is_exact:
        yield "All values are exact."
    else:
        yield (
            "The chosen design's values are those of its confirmation, and the nearby ones are "
            "from the contours."
        )
        if results.summary.targets.confidence:
            yield (
                "The last column does not ask for the margin of confidence, so a smaller design "
                "than the chosen one may pass."
            )
    if results.summary.width:
        yield "The other designs are judged by the test alone, and not by the width."
    if results.summary.detection:
        yield (
            "The power is that under h1. Its target is for the detectable effect, so the other "
            "designs are judged without it."
        )


def _about_naive(results: StoredResults) -> str:
    """Say how the naive design takes its n and its γ."""
    targets, alpha = results.summary.targets, results.wording.thresholds.alpha_symbol
    n = "as given" if targets.n else "from a large-sample formula"
    if (width := results.summary.width) and width.n == results.summary.naive.n and not targets.n:
        n = "as the width needs it"
    gamma = "" if targets.is_gamma_fixed else f" and γ = 1 − {alpha}"
    values = "" if results.is_exact else ", and has the values of the simulation at that size"
    return f"The naive design takes n {n}{gamma}{values}."
