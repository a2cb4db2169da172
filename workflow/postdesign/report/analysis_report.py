"""The report of a real trial's analysis: its decision, its posterior, and what it was made from."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from postdesign.numerals import listed
from postdesign.records import Analysed, AnalysedClaim, Audit, Description
from postdesign.report.analysis import (
    against_width,
    estimate_in_figures,
    expected_losses,
    kind_of_totals,
    next_allocation,
    probability_rows,
)
from postdesign.report.document import (
    Alert,
    Block,
    Cell,
    Cells,
    Document,
    Figure,
    Heading,
    Listing,
    Paragraph,
    Strong,
    Table,
    numbered,
    prose,
)
from postdesign.report.figures.fonts import on_undrawable
from postdesign.report.figures.tipping import MOST_DRAWN, drawn_points
from postdesign.report.sections.tables import software_rows, two_level_header
from postdesign.report.sentences import other_priors
from postdesign.report.sentences.claims import decision_words_of
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.decisions import decision_in_words, fate_in_words
from postdesign.report.sentences.phrases import capitalised, estimand, with_unit
from postdesign.report.sentences.protocol import model, objective

_MOST_RUNS = 200  # of consecutive rows that are listed; analysis.json has them all


@dataclass(frozen=True)
class AnalysisResults:
    """A real trial's analysis, with the study, its figures as PNGs by name, and what made it."""

    result: Analysed
    audit: Audit
    study: Description
    pictures: Mapping[str, bytes]
    provenance: Mapping[str, Any]


def build_analysis_report(results: AnalysisResults) -> Document:
    """Return the whole report, for any renderer to write."""
    sections = {
        "Result": _result,
        "The planned analysis": _plan,
        "The data": _data,
        "Repeating this analysis": _repeating,
    }
    document = list(_opening(results))
    for number, (heading, blocks) in enumerate(sections.items(), 1):
        document += [Heading(f"{number}. {heading}", level=2), *blocks(results)]
    return numbered(document)


def _opening(results: AnalysisResults) -> Iterator[Block]:
    """Yield the title, the decision and the warnings."""
    result = results.result
    is_final = result.look == result.analyses
    yield Paragraph("Analysis of a trial by its Bayesian design", "note")
    yield Heading(result.title or "Analysis", level=1)
    decision = decision_in_words(result.decision, result, is_final=is_final)
    which = (
        "This is the final analysis."
        if is_final
        else f"This is interim analysis {result.look} of {result.analyses - 1}."
    )
    needed = decision_words_of(result).claims_needed()
    yield Paragraph([Strong(f"Decision: {decision}"), f"{needed}. {which}"], anchor="decision")
    if shares := next_allocation(result):
        yield Paragraph(f"Up to the next analysis, randomise with the chances {shares}.")
    if losses := expected_losses(result):
        definition = criterion_of(results.study.hypothesis).definition()
        yield Paragraph(f"The expected loss is {losses}. {definition}")
    yield from (Paragraph(note, "note") for note in result.notes)
    drawn = [
        text for claim in result.claims for text in (result.about.arm(claim.name), claim.unit or "")
    ]
    if warnings := [*result.warnings, *on_undrawable(drawn)]:
        yield Alert("Read these warnings before using the result", warnings)
    else:
        yield Paragraph("There are no warnings.")


def _result(results: AnalysisResults) -> Iterator[Block]:
    """Yield each probability beside its rule, the estimates, and the plot of the posterior."""
    result = results.result
    by_claim = ["Claim"] if result.power_for else []
    probabilities: list[Cells] = []
    estimates: list[Cells] = []
    for claim in result.claims:
        name = [result.about.arm(claim.name)] if by_claim else []
        probabilities += [
            [*name, Cell(quantity, "left"), value, Cell(rule, "left"), level]
            for quantity, value, rule, level in probability_rows(claim, result.stopping)
        ]
        fate = fate_in_words(claim, result)
        fate += f", at interim analysis {claim.look}" if claim.look < result.look else ""
        quantity = with_unit(estimand(claim.hypothesis), claim.hypothesis, claim.unit)
        estimates.append(
            [
                *name,
                Cell(quantity, "left"),
                *estimate_in_figures(claim),
                *([fate] if by_claim else []),
            ]
        )
    header: Cells = [
        *by_claim,
        Cell("Quantity", "left"),
        "Value",
        Cell("Rule", "left"),
        "Threshold",
    ]
    if probabilities:
        yield Table([header], probabilities, caption="Each probability beside its rule")
    interval = "95% credible interval", ("from", "to")
    headings = two_level_header(
        *by_claim, "Estimand", "Posterior median", interval, *(["Decision"] if by_claim else [])
    )
    yield Table(headings, estimates, caption="The estimate of the effect")
    for claim in result.claims if result.planned_width else ():
        whose = f" for {result.about.arm(claim.name)}" if by_claim else ""
        yield Paragraph(f"The width of the interval{whose} is {against_width(claim, result)}.")
    if result.analyses > 1:
        yield Paragraph("The estimates are not adjusted for stopping early.", "note")
    sources = listed(list(dict.fromkeys(curve.source for curve in results.audit.curves)))
    caption = f"The posterior distribution of the estimand, from {sources}."
    yield Figure(results.pictures["posterior"], caption)
    if result.other_priors or any(claim.tipping_points for claim in result.claims):
        yield Heading("How much the prior matters")
        yield from _tipping(results)
        yield from _other_priors(result)


def _tipping(results: AnalysisResults) -> Iterator[Block]:
    """Yield a sentence on each robust prior's tipping point, and their figure."""
    result = results.result
    for claim in result.claims:
        whose = f"For {result.about.arm(claim.name)}:" if result.power_for else ""
        for point in claim.tipping_points:
            vague = f"Its vague part is {point.vague}."
            yield Paragraph(prose([whose, other_priors.tipping(point, claim, result), vague]))
    if drawn := drawn_points(result):
        caption = "The posterior if a prior's informative part had another weight."
        if "NUTS" in results.study.posterior:
            caption += " The family's fast posterior stands in for NUTS here."
        more = f" The first {MOST_DRAWN} are shown." if len(drawn) > MOST_DRAWN else ""
        yield Figure(results.pictures["tipping"], caption + more)


def _other_priors(result: Analysed) -> Iterator[Block]:
    """Yield the table of the decisions under the study's other priors, if it lists any."""
    if not result.other_priors:
        return
    names = [f", {result.about.arm(c.name)}" if result.power_for else "" for c in result.claims]
    rows = [
        [
            other.prior,
            *(other_priors.figure_of(other, claim) for claim in result.claims),
            other_priors.decision(other, result),
        ]
        for other in result.other_priors
    ]
    figure = capitalised(criterion_of(result.claims[0].hypothesis).figure)
    header = ["Prior", *(f"{figure}{name}" for name in names), "Decision"]
    yield Table([header], rows, caption="The result under the study's other priors")
    failures = [f"Under {o.prior}: {o.failure}" for o in result.other_priors if o.failure]
    yield Paragraph(prose(["The thresholds are those of the design.", *failures]), "note")


def _plan(results: AnalysisResults) -> Iterator[Block]:
    """Yield the hypothesis, the model and the prior, in the words of the protocol."""
    study, audit = results.study, results.audit
    yield Paragraph("The design states the analysis as follows.", "note")
    yield Paragraph(prose(objective.sentences(study)))
    yield Paragraph(prose(model.sentences(study)))
    parts = [f"n = {audit.n:,}"] if audit.n else []
    if audit.gamma:
        setting = criterion_of(study.hypothesis).setting(audit.gamma)
        parts.append(setting if len(study.models) == 1 else "the thresholds of section 1")
    if parts:
        yield Paragraph(f"The design has {listed(parts)}.")


def _data(results: AnalysisResults) -> Iterator[Block]:
    """Yield the counts of the rows that were used and left out, and the columns that were read."""
    result, audit = results.result, results.audit
    counts = {
        "Rows in the table": result.rows + result.excluded,
        "Left out by the selection of rows": result.excluded,
        "With a missing outcome, which is left out": result.missing,
        "Used in full": result.rows - result.missing,
    }
    yield Table(
        [],
        [[label, f"{count:,}"] for label, count in counts.items()],
        caption="The rows that were used and left out",
    )
    if result.is_totals:
        yield Paragraph(f"The rows are {kind_of_totals(result)}.")
    for claim in result.claims:
        of_arm = f"For {result.about.arm(claim.name)}: " if result.power_for else ""
        yield from (Paragraph(of_arm + note) for note in claim.notes)
    for reason, rows in (
        ("left out by the selection", audit.excluded),
        ("with a missing outcome", audit.missing),
    ):
        if rows:
            yield Paragraph(f"The rows {reason} are {_in_runs(rows)}.", "note")
    outcomes = [
        [*([result.about.arm(claim.name)] if result.power_for else []), label, f"{count:,}"]
        for claim in result.claims
        for label, count in _counts(claim, result).items()
    ]
    if outcomes:
        header = [*(["Claim"] if result.power_for else []), "Count", "Number"]
        yield Table([header], outcomes, "text", caption="What the posterior rests on")
    yield Table(
        [["Column", "Heading in the data"]],
        list(audit.columns.items()),
        "text",
        caption="The columns that were read",
    )


def _counts(claim: AnalysedClaim, result: Analysed) -> dict[str, int]:
    """Return one claim's outcomes in each arm, and any events or clusters, each by a label."""
    about = result.about
    counts = {f"Outcomes in the {about.arm(arm)} arm": n for arm, n in claim.outcomes.items()}
    if claim.visits:
        return {
            f"{label} at the visit {visit.name!r}": count
            for visit in claim.visits
            for label, count in zip(counts, visit.outcomes, strict=True)
        }
    others = {"Events": claim.events, capitalised(about.clusters): claim.clusters}
    return counts | {label: count for label, count in others.items() if count is not None}


def _in_runs(rows: Sequence[str]) -> str:
    """List the numbers of rows, with consecutive numbers as a run, as in "2 to 9 and 14"."""

    def run_of(entry: tuple[int, str]) -> int:
        position, label = entry
        return int(label) - position

    runs = [[label for _, label in run] for _, run in groupby(enumerate(rows), run_of)]
    written = [run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:_MOST_RUNS]]
    return listed(
        [*written, *(["others, which analysis.json lists"] if len(runs) > _MOST_RUNS else [])]
    )


def _repeating(results: AnalysisResults) -> Iterator[Block]:
    """Yield the checksums of the data and the design, the command, and the software."""
    audit = results.audit
    data = audit.data or "a DataFrame, as to_csv writes it"
    rows = [["Data", data, audit.checksum], *(["Design", *item] for item in audit.design.items())]
    yield Table([["Part", "File or content", "SHA-256"]], rows, "text", caption="The checksums")
    command = ["postdesign analyse DESIGN", shlex.quote(audit.data or "DATA"), audit.flags]
    yield Paragraph("With the design's folder of results or its study file as DESIGN, run:")
    yield Listing(" ".join(filter(None, command)))
    yield Table([], software_rows(results.provenance), "text", caption="The software")
