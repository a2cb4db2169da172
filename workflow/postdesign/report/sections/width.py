"""The width of the credible interval: how its n was found, and what the check found."""

from collections.abc import Iterator

from postdesign.numerals import number
from postdesign.records import WidthDesign
from postdesign.report.document import Block, Heading, Paragraph, Table, prose
from postdesign.report.sections.results import StudyResults
from postdesign.report.sections.tables import RATE, two_level_header
from postdesign.report.sentences import width as words
from postdesign.report.sentences.phrases import estimand, exact_percent, rate


def blocks(results: StudyResults) -> Iterator[Block]:
    """Yield the whole section, for a study that has a target for the width beside its test."""
    if width := results.summary.width:
        yield Heading("The width of the interval")
        yield from search(results, width)
        yield from check(results, width)


def search(results: StudyResults, width: WidthDesign) -> Iterator[Block]:
    """Yield what a width is, how its n was found, and the figure of the width against n."""
    summary, study = results.summary, results.study
    sentences = [
        f"The target is {words.goal(summary.targets)}.",
        "A width is the upper end of the central interval less its lower end, on the scale of the "
        f"{estimand(study.hypothesis)} "
        f"itself{', and not of its logarithm' if study.is_ratio else ''}.",
        *_account(width, summary.targets.confidence),
        words.which_goal_sets_n(width, summary.n) if summary.targets.has_test else "",
    ]
    yield Paragraph(prose(sentences))
    by_widest = ", each by its widest interval" if _has_several(results) else ""
    shown = "the mean width"
    if width.chance:
        shown = f"the width that {exact_percent(width.chance)} of the trials stay within"
    yield results.figure(
        "width",
        f"The width against n under h1, from further simulated trials. The line is {shown}, and "
        f"the band holds the central 80% of the trials{by_widest}. Both axes are logarithmic.",
    )


def _has_several(results: StudyResults) -> bool:
    return len(results.wording.truths.panels(results.study)) > 1


def _account(width: WidthDesign, confidence: float | None) -> Iterator[str]:
    """Yield the sentences on the search, and on the error that it leaves."""
    if width.basis == "given":
        yield "The study fixes n."
        return
    yield f"Trials were simulated under h1 at {words.simulated(width)}."
    surely = f" with {exact_percent(confidence)} confidence" if confidence else ""
    if width.basis == "simulated":
        yield (
            f"The data are discrete, so sizes were tried in order, and n = {width.n:,} is the "
            f"first that met the target{surely} in its own simulation."
        )
    else:
        yield (
            "A line was fitted to the log width against log n, with more weight for sizes that are "
            f"near. The smallest size allowed that meets the target{surely} is n = {width.n:,}."
        )
    level = exact_percent(width.interval.level)
    yield f"Simulation error leaves {words.range_of_n(width)} ({level} interval)."
    for attempt in (each for each in width.attempts[:-1] if each.objection):
        yield f"An earlier check at n = {attempt.n:,} found that {attempt.objection}."


def check(results: StudyResults, width: WidthDesign) -> Iterator[Block]:
    """Yield the table of the intervals in each scenario, from the fresh trials."""
    has_events = width.planned.events is not None
    header = two_level_header(
        "Scenario",
        "Mean width",
        (f"Chance of at most {number(width.target)}, with its 95% interval", RATE),
        "Interval coverage",
        *(["Mean events"] if has_events else []),
        "No interval",
    )
    rows = [
        [
            each.name,
            words.mean_of(each),
            *map(rate, (each.chance, *each.chance_interval)),
            f"{each.coverage:.3f}",
            *([f"{each.events:.1f}"] if has_events else []),
            f"{each.failures:,}",
        ]
        for each in width.scenarios
    ]
    caption = f"The credible intervals in {width.replicates:,} fresh trials of each scenario"
    yield Table(header, rows, caption=caption)
    note = "The coverage is the share of the intervals that hold the true value."
    if _has_several(results):
        note += (
            " A trial has several intervals. The chance is that all are narrow enough, and the "
            "mean and the coverage are those of the worst."
        )
    yield Paragraph(note, "note")
