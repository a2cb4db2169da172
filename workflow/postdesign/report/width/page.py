"""The report of a design that tests nothing, as a `Document`."""

from collections.abc import Iterator
from dataclasses import dataclass

from postdesign.numerals import listed, number
from postdesign.records import WidthOnlySummary
from postdesign.report.document import (
    Block,
    Document,
    Heading,
    KeyNumber,
    Paragraph,
    Strong,
    numbered,
    prose,
)
from postdesign.report.sections import (
    analysis_prior,
    design_priors,
    earlier_arms,
    failures,
    headline,
    metrics,
    model,
    prior_worth,
    protocol,
    reproducing,
    width,
)
from postdesign.report.sections.results import StudyResults
from postdesign.report.sentences import enrolled, verdicts
from postdesign.report.sentences import metrics as metric_words
from postdesign.report.sentences import width as words
from postdesign.report.sentences.claims import interval_words_of
from postdesign.report.sentences.phrases import as_sentence, estimand, percent, rate
from postdesign.report.sentences.protocol import model as planned_model
from postdesign.report.sentences.protocol import objective, sample_size
from postdesign.report.sentences.study import accrual, has_design_prior
from postdesign.verdicts import is_confirmed


@dataclass(frozen=True)
class WidthResults(StudyResults):
    """The stored results of a design that is sized by `targets.width` alone."""

    summary: WidthOnlySummary


def build_width_report(results: WidthResults) -> Document:
    """Return the whole report, for any renderer to write."""
    summary = results.summary
    contents = {
        "Text for the protocol": protocol.quoted(results, _paragraphs(results)),
        "Model and estimand": _model(results),
        "Analysis prior": _priors(results),
        "Design priors": design_priors.blocks(results),
        "Choice of n": _choice(results),
        "Confirmation": _confirmation(results),
        "Failures and warnings": _failures(summary),
        "Reproducing this result": reproducing.blocks(results),
    }
    document = list(headline.opening(results, _key_numbers(summary)))
    for position, (heading, blocks) in enumerate(contents.items(), 1):
        document += [Heading(f"{position}. {heading}", level=2), *blocks]
    return numbered(document)


def _key_numbers(summary: WidthOnlySummary) -> list[KeyNumber]:
    """Give the mean width, the chance of a narrow interval and the coverage."""
    planned, has_chance = summary.width.planned, summary.width.chance is not None
    reported = "reported, not controlled"
    return [
        KeyNumber(
            "Mean width",
            words.mean_of(planned),
            reported if has_chance else verdicts.caption(summary, "mean_width"),
        ),
        KeyNumber(
            f"Chance of at most {number(summary.width.target)}",
            rate(planned.chance),
            verdicts.caption(summary, "narrow") if has_chance else reported,
        ),
        KeyNumber("Coverage", f"{planned.coverage:.3f}", "of the 95% credible interval"),
    ]


def _paragraphs(results: WidthResults) -> dict[str, list[str]]:
    """Return the sentences of each paragraph for the protocol, by its heading."""
    summary, study = results.summary, results.study
    coverage = interval_words_of(study).at_least + percent(summary.width.planned.coverage)
    return {
        "Objective": list(objective.sentences(study)),
        "Model and prior": list(planned_model.sentences(study)),
        "Sample size and its assumptions": list(_sample_size(results)),
        "Operating characteristics": [
            words.check_for_protocol(summary.width, study),
            f"The interval held the true value in {coverage} of the trials.",
            verdicts.not_met(summary),
            protocol.software(results),
        ],
    }


def _sample_size(results: WidthResults) -> Iterator[str]:
    """Yield the enrolment, the way in which it was chosen, and what that assumed."""
    summary, study = results.summary, results.study
    yield enrolled.for_protocol(summary, study)
    if (events := summary.width.planned.events) is not None:
        yield f"About {events:,.0f} events are expected."
    target = words.target_for_protocol(summary, study)
    if summary.targets.n:
        yield f"The sample size was fixed in advance. It is judged by whether {target}."
    else:
        yield f"The sample size was chosen by simulation, so that {target}."
        yield sample_size.margin_of_confidence(summary.targets)
    pairs = zip(study.scenarios, study.plain.truths, strict=True)
    truth = next(truth for scenario, truth in pairs if scenario.role == "h1")
    implied = f", which gives {listed(truth.implied)}" if truth.implied else ""
    yield f"That assumes {listed(truth.stated)}{implied}."
    if has_design_prior(study):
        yield "The figures are averaged over the uncertain assumptions."
    yield from study.plain.circumstances
    yield metric_words.for_protocol(summary)
    if study.accrual_rate and study.family != "survival":
        yield f"It is assumed that {accrual(study)}."
    if summary.duration:
        yield f"The study is expected to last {study.about.duration(summary.duration)}."
    yield as_sentence(study.about.rationale.get("truth", ""))


def _model(results: WidthResults) -> Iterator[Block]:
    study = results.study
    yield from model.formulas(results, study)
    yield Paragraph(
        "There is one analysis, at the end. It gives the posterior median and the central 95% "
        f"credible interval of the {estimand(study.hypothesis)}"
        f"{results.wording.models.for_each_arm}, and tests no hypothesis. Method for the "
        f"posterior: {study.posterior}."
    )


def _priors(results: WidthResults) -> Iterator[Block]:
    for section in (analysis_prior, prior_worth, earlier_arms):
        yield from section.blocks(results)


def _choice(results: WidthResults) -> Iterator[Block]:
    yield from width.search(results, results.summary.width)
    yield from metrics.of_files(results.summary)


def _confirmation(results: WidthResults) -> Iterator[Block]:
    """Yield the verdict, and the table of each scenario's intervals."""
    summary = results.summary
    outcome = "It is confirmed." if is_confirmed(summary) else "It is NOT confirmed."
    if is_confirmed(summary) and verdicts.not_met(summary):
        outcome = "It is confirmed only within simulation error."
    fresh = "The design was simulated afresh, on random numbers that played no part in choosing it."
    yield Paragraph(prose([fresh, Strong(outcome), verdicts.in_words(summary)]))
    yield from width.check(results, summary.width)


def _failures(summary: WidthOnlySummary) -> Iterator[Block]:
    counts = failures.of_posteriors(summary.width.diagnostics, " of the check")
    yield Paragraph(prose([*counts, failures.of_warnings(summary)]))
