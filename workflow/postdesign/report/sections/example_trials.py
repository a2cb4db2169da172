"""A few simulated trials, each followed from look to look to its decision."""

from collections.abc import Iterator, Sequence

from postdesign.numerals import rounded
from postdesign.records import ExampleStep, ExampleTrial, Summary
from postdesign.report.document import Block, Cell, Cells, Code, Heading, Paragraph, Table
from postdesign.report.sections.results import StoredResults
from postdesign.report.sentences import looks
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.decisions import decision_in_brief
from postdesign.report.sentences.phrases import capitalised, rate

_MOST_ANALYSES = 5  # of one trial; of more, the first two and the last three are shown


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield a table of how each example ended, and a table of its analyses."""
    if not (examples := results.examples):  # every trial had a posterior that failed
        return
    summary = results.summary
    yield Heading("Example trials")
    yield Paragraph(
        f"These are trials of {results.section('Confirmation')}. Each is the first of its scenario "
        "to end in its way, so they show how the rules work, and not what is typical. The shares "
        f"are those of the scenario's first {examples[0].trials:,} trials."
    )
    header: Cells = [
        "Trial",
        _left("Scenario"),
        "Replicate",
        _left("Decision"),
        "Share of trials",
    ]
    rows: list[Cells] = [
        [_letter(k), _left(x.scenario), str(x.replicate), _left(_ending(x, summary)), rate(x.share)]
        for k, x in enumerate(examples)
    ]
    yield Table([header], rows, caption="How each example trial ended")
    yield _analyses(examples, summary)
    command = Code(f"postdesign replay STUDY {examples[0].replay}")
    notes = " ".join(_notes(examples, summary))
    yield Paragraph([f"{notes} To see trial A again, run ", command, "."], "note")


def _notes(examples: Sequence[ExampleTrial], summary: Summary) -> Iterator[str]:
    """Yield the sentences that say what the table of analyses shows and leaves out."""
    steps = [step for example in examples for step in example.steps]
    if any(step.look not in _shown(example) for example in examples for step in example.steps):
        yield "Only a trial's first two and last three analyses are shown."
    if any(step.decision == "inconclusive" and step.look < len(summary.looks) for step in steps):
        yield "A claim is inconclusive if it was still open when the study ended."
    if any(step.claim for step in steps) and summary.has_looks:
        yield "Each decision is what that claim's data call for, and the study combines them."
    if summary.hypothesis.also:
        yield "A success needs the further criteria too, which the table leaves out."
    yield "The estimate is the posterior median."


def _left(text: str) -> Cell:
    return Cell(text, "left")


def _letter(position: int) -> str:
    return chr(ord("A") + position)


def _ending(example: ExampleTrial, summary: Summary) -> str:
    """Say how a trial ended, and for a design with looks whether that was early."""
    is_final = example.steps[-1].look == len(summary.looks)
    words = decision_in_brief(example.decision, summary.stopping, is_final=is_final)
    if not summary.has_looks:
        return words
    if example.enrolment_stopped:
        return f"{words} after enrolment stopped"
    return f"{words} at the end" if is_final else f"{words} at an interim analysis"


def _analyses(examples: Sequence[ExampleTrial], summary: Summary) -> Table:
    """Tabulate what each analysis of each example found and decided."""
    size = "Events" if summary.is_event_driven else f"{capitalised(summary.about.subjects)} planned"
    claim = ["Claim"] if examples[0].steps[0].claim else []
    header: Cells = [
        "Trial",
        "Analysis",
        size,
        *claim,
        "Estimate",
        capitalised(criterion_of(summary.hypothesis).figure),
        "Success needs",
        "Decision",
    ]
    rows = [
        [_letter(k), *_row(step, example, summary)]
        for k, example in enumerate(examples)
        for step in example.steps
        if step.look in _shown(example)
    ]
    return Table(
        [header], rows, "long", anchor="examples", caption="The analyses of the example trials"
    )


def _shown(example: ExampleTrial) -> list[int]:
    """Return the analyses of one trial that the table has room for, counted from 1."""
    held = sorted({step.look for step in example.steps})
    return held[:2] + held[2:][2 - _MOST_ANALYSES :]


def _row(step: ExampleStep, example: ExampleTrial, summary: Summary) -> list[str]:
    """Give one claim's figures at one analysis, beside the threshold that applies there."""
    look, is_final = summary.looks[step.look - 1], step.look == len(summary.looks)
    gamma = summary.threshold_at(step.look - 1, step.claim)
    criterion = criterion_of(summary.hypothesis)
    figure = step.probability if step.expected_loss is None else step.expected_loss
    if is_final and example.enrolment_stopped:
        look = summary.looks[example.enrolment_stopped - 1]  # whose subjects are analysed
    return [
        looks.names(summary.looks)[step.look - 1],
        f"{summary.milestone(look):,}",
        *([summary.about.arm(step.claim)] if step.claim else []),
        rounded(step.estimate),
        criterion.beside(figure, gamma),
        criterion.level(gamma) if gamma else "–",
        decision_in_brief(
            step.decision,
            summary.stopping,
            is_final=is_final,
            ends_with_others=summary.claims_end_together,
        ),
    ]
