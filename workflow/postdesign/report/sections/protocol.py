"""The text for a protocol: five short paragraphs, from which a reviewer can repeat the design."""

from collections.abc import Iterable, Iterator, Mapping

from postdesign.report.document import Block, Heading, Paragraph, Quotation, Strong, prose
from postdesign.report.sections.results import StoredResults, StudyResults
from postdesign.report.sentences.protocol import (
    decision,
    model,
    objective,
    performance,
    sample_size,
)
from postdesign.verdicts import is_confirmed


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the paragraphs, each under its heading, as one quotation."""
    summary, study = results.summary, results.study
    paragraphs = {
        "Objective and hypothesis": objective.sentences(study),
        "Model and prior": model.sentences(study),
        "Decision rule and interim analyses": decision.sentences(summary, study),
        "Sample size and its assumptions": sample_size.sentences(summary, study),
        "Operating characteristics": [
            *performance.sentences(summary, study, results.control_ranges),
            software(results),
        ],
    }
    yield from quoted(results, paragraphs)


def software(results: StudyResults) -> str:
    """Say what made the calculations. The paper's method is for a test, and not for a width."""
    text = f"The calculations were made with postdesign {results.provenance['code']['version']}"
    if results.study.targets.has_test:
        text += ", which follows the method of Hagar and Stevens"
    return f"{text}."


def quoted(results: StudyResults, paragraphs: Mapping[str, Iterable[str]]) -> Iterator[Block]:
    """Yield one quotation, given the sentences of each paragraph by its heading."""
    parts: list[Heading | Paragraph] = []
    if not is_confirmed(results.summary):
        warning = "This design was not confirmed by its check and should not be used as it is."
        parts.append(Paragraph(Strong(warning)))
    for heading, sentences in paragraphs.items():
        parts += [Heading(heading), Paragraph(prose(sentences))]
    yield Quotation(parts, anchor="protocol")
