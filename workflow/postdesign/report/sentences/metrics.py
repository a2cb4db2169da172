"""An online experiment in words: its design beside the z-test's, and the error of its past data."""

from postdesign.numerals import threshold
from postdesign.records import AnySummary, RatedPoint, Summary
from postdesign.report.document import LabelledRow
from postdesign.report.sentences.phrases import rate


def z_test(summary: Summary) -> RatedPoint | None:
    """Return the design that a calculator's formula gives, with its true rates, if it was tried."""
    naive, metrics = summary.naive, summary.metrics
    is_own = (naive.n, naive.gamma) == (summary.n, summary.gamma)
    return naive if metrics and metrics.formula_n == naive.n and not is_own else None


def range_of_n(summary: AnySummary) -> str:
    """Give the sizes that the files' sampling error leaves possible, if there is a file."""
    if not (summary.metrics and summary.metrics.n_over_files):
        return ""
    low, high = summary.metrics.n_over_files
    if low is None:
        return "no size in particular"
    return f"n from {low:,} to {high:,}" if high else f"n of {low:,} or more, with no upper limit"


def rows(summary: Summary) -> list[LabelledRow]:
    """Give the z-test's design with its true rates, and the range of n over the past data."""
    labelled: list[LabelledRow] = []
    if naive := z_test(summary):
        design = f"n = {naive.n:,} with γ = {threshold(naive.gamma)}"
        rates = f"a power of {rate(naive.power)} and a type I error of {rate(naive.type1)}"
        labelled.append(("By formula", f"a z-test would take {design}, and truly have {rates}"))
    return [*labelled, *past_data_rows(summary)]


def past_data_rows(summary: AnySummary) -> list[LabelledRow]:
    """Give the range of n over the past data, if the study was planned from any."""
    if not (sizes := range_of_n(summary)):
        return []
    text = f"given their sampling error, the same {_goal(summary)} could need {sizes}"
    return [("Past data", f"{text} (95% bootstrap)")]


def _goal(summary: AnySummary) -> str:
    """Name the goal that the range of n is for, which is the one that sets n."""
    is_width = not summary.targets.has_test or (summary.width and summary.width.sets_n)
    return "width" if is_width else "power"


def for_protocol(summary: AnySummary) -> str:
    """Say how far the sample size depends on the past data, if it was planned from any."""
    if not (sizes := range_of_n(summary)):
        return ""
    return (
        "The past data are themselves a sample. By a bootstrap of them, the same "
        f"{_goal(summary)} could need {sizes} (95% interval)."
    )
