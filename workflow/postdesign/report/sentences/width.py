"""The width of a design's credible interval in words: its target, its search and its check."""

from postdesign.numerals import listed, number, rounded
from postdesign.records import (
    AnySummary,
    Description,
    Measure,
    ScenarioWidth,
    StatedHypothesis,
    StatedTargets,
    WidthDesign,
    Widths,
)
from postdesign.report.document import LabelledRow
from postdesign.report.sentences.claims import interval_words_of
from postdesign.report.sentences.phrases import (
    estimand,
    exact_percent,
    percent,
    rate,
    scenario,
    with_interval,
)

_MOST_LISTED = 8  # sample sizes; more are given as a range


def goal(targets: StatedTargets) -> str:
    """Give the target in brief, as in "a 95% credible interval at most 2 wide on average"."""
    how = f"with a chance of at least {targets.power:g}" if targets.power else "on average"
    return f"a 95% credible interval at most {number(targets.width or 0)} wide {how}"


def estimated(hypothesis: StatedHypothesis, for_each_arm: str) -> LabelledRow:
    """Say in a terminal what a study with no test estimates."""
    return "Estimate", f"the {estimand(hypothesis)}{for_each_arm}; no hypothesis is tested"


def mean_of(figures: ScenarioWidth) -> str:
    """Write a scenario's mean width, which is endless if many of its trials have no interval."""
    return "endless" if figures.mean is None else rounded(figures.mean)


def rows(widths: Widths | None) -> list[LabelledRow]:
    """Give the mean width and the chance of a narrow interval, in `h1` and any other scenario."""
    if not widths:
        return []
    planned, target = widths.planned, number(widths.target)
    low, high = map(rounded, planned.mean_interval or (0, 0))
    mean = mean_of(planned) + (f" ({low} to {high})" if low != high else "")
    chance = with_interval(planned.chance, planned.chance_interval)
    others = (
        f"in {scenario(each.name)}, {mean_of(each)} on average, and at most {target} with a "
        f"chance of {rate(each.chance)}"
        for each in widths.scenarios
        if each.role != "h1"
    )
    return [
        ("Width", f"{mean} on average, and at most {target} with a chance of {chance}"),
        *(("", text) for text in others),
    ]


def simulated(width: WidthDesign) -> str:
    """Give the sizes and the numbers of trials on which the n for the width rests."""
    sizes, counts = width.anchors, width.anchor_replicates
    where = f"n = {listed([f'{n:,}' for n in sizes])}"
    if len(sizes) > _MOST_LISTED:
        where = f"{len(sizes)} sizes from n = {min(sizes):,} to {max(sizes):,}"
    fewest = "" if min(counts) == max(counts) else f"{min(counts):,} to "
    return f"{where}; {fewest}{max(counts):,} trials at each"


def range_of_n(width: WidthDesign) -> str:
    """Give the sizes that simulation error leaves possible, as in "n from 24 to 25"."""
    low, high = width.interval.n
    return f"n from {low:,} to {high:,}" if high else f"n of {low:,} or more"


def which_goal_sets_n(width: WidthDesign, n: int) -> str:
    """Say whether the width or the power decides the size of a trial that has both goals."""
    if width.basis == "given":
        return ""
    if width.sets_n:
        return "The width sets n, and the threshold is for that size."
    return f"The power sets n. The width alone would need n = {width.n:,}." if width.n < n else ""


def goal_rows(summary: AnySummary) -> list[LabelledRow]:
    """Say in a terminal which of a trial's two goals decides its size, if either does."""
    text = which_goal_sets_n(summary.width, summary.n) if summary.width else ""
    return [("Size", text)] if text else []


def _as_width(measure: Measure, written: str) -> str:
    """Return a width as it was written on the clinical scale, with points in place of percent."""
    return written.removesuffix("%") + " percentage points" if measure.suffix == "%" else written


def target_for_protocol(summary: AnySummary, study: Description) -> str:
    """Write out the target in full, in words that can follow "so that"."""
    targets, measure = summary.targets, study.plain.estimand
    width = _as_width(measure, measure.write_exactly(targets.width or 0))
    ends = ", from its lower to its upper end," if study.is_ratio else ""
    intervals = interval_words_of(study)
    subject = f"{intervals.whose} central 95% credible interval for the {measure.noun}"
    text = f"{subject} is{ends} at most {width} wide"
    if not targets.power:
        return f"{text} on average"
    return f"{text}, with a chance of at least {exact_percent(targets.power)}{intervals.together}"


def check_for_protocol(widths: Widths, study: Description) -> str:
    """Say how wide the intervals were in the check, and how often they were narrow enough."""
    planned, measure = widths.planned, study.plain.estimand
    mean = _as_width(measure, measure.write(planned.mean)) if planned.mean else mean_of(planned)
    low, high = map(percent, planned.chance_interval)
    intervals = interval_words_of(study)
    return (
        f"In an independent simulation of {widths.replicates:,} trials, the "
        f"{intervals.mean_width} was {mean}. The width was within its "
        f"target{intervals.throughout} in {percent(planned.chance)} of the trials "
        f"(95% interval {low} to {high})."
    )
