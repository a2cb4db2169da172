"""What a reader needs to repeat the result: the seed, the software, the commands and the study."""

import shlex
from collections.abc import Iterator

from postdesign.records import Summary
from postdesign.report.document import Block, Code, Heading, Listing, Paragraph, Span, Table
from postdesign.report.sections.results import StudyResults
from postdesign.report.sections.tables import software_rows
from postdesign.store import layout

_METHOD = (
    "Method: L. Hagar and N. T. Stevens, “An Economical Approach to Design Posterior Analyses”. "
)


def blocks(results: StudyResults) -> Iterator[Block]:
    """Yield the provenance, the commands, the source files and the closing note."""
    yield _provenance(results)
    yield from _commands(results)
    for position, (name, text) in enumerate(results.sources.items()):
        yield Heading(name if position else "The study file")
        yield Listing(text)
    yield Paragraph(
        f"{_METHOD if results.study.targets.has_test else ''}This report records a simulation. It "
        "makes no claim of compliance with, or endorsement by, any regulator.",
        "note",
    )


def _provenance(results: StudyResults) -> Table:
    """Tabulate the seed, the numbers of simulated trials, the software and the platform."""
    summary = results.summary
    counts = (summary if isinstance(summary, Summary) else summary.width).anchor_replicates
    rows = [
        ["Seed", str(results.study.seed)],
        *([["Most trials for a scenario at one size", f"{max(counts):,}"]] if counts else []),
        ["Trials for a scenario in each check", f"{summary.confirmation.replicates:,}"],
        *software_rows(results.provenance),
    ]
    return Table([], rows, "text", caption="What made this result")


def _commands(results: StudyResults) -> Iterator[Block]:
    """Yield the commands that run the study again, verify it, and analyse the real trial."""
    study_file = shlex.quote(f"./{results.name}.yaml")
    folder = shlex.quote(f"results/{results.name}")
    save: list[Span] = ["Save the study below as ", Code(study_file)]
    if model_files := list(results.sources)[1:]:
        file_or_folder = model_files[0].split("/")[0]
        save += [", with the results' copy of the model, ", Code(file_or_folder), ", beside it"]
    metrics = results.summary.metrics
    if metrics and any(metric.file for metric in metrics.each.values()):
        save += [", with the results' ", Code(layout.KEPT_UNITS), " beside it"]
    yield Paragraph([*save, ", and run:"])
    yield Listing(f"postdesign run {study_file}\npostdesign verify {folder} --recompute")
    rule = " and rule" if results.study.targets.has_test else ""
    analyse = Code(f"postdesign analyse {folder} DATA.csv")
    yield Paragraph([f"To analyse the trial by this very posterior{rule}, run ", analyse, "."])
