"""The detectable effect, the power curve and the sensitivity of a design, in words."""

from postdesign.numerals import number
from postdesign.records import Curve, Detected, Moved, Sensitivity, Summary, Variant
from postdesign.report.phrases import estimand, listed, rate
from postdesign.verdicts import CLOSE, Finding


def axis(moved: Moved) -> str:
    return estimand(moved.hypothesis) + (f" for {moved.lead}" if moved.lead else "")


def detectable(summary: Summary) -> str:
    """Name the detectable effect; or, where H1 has two bounds, the range that has the power."""
    assert summary.detection and summary.detectable is not None
    moved, far_end = summary.detection.moved, summary.detection.far_end
    whose = f" for {moved.lead}" if moved.lead else ""
    if far_end and far_end.effect is not None:
        low, high = map(number, sorted([summary.detectable, far_end.effect]))
        others = ", with the others in proportion" * (len(moved.claims) > 1)
        return f"a true {estimand(moved.hypothesis)} from {low} to {high}{whose}{others}"
    by_claim = summary.detection.by_claim.items()
    rest = [f"{value:.4g} for {name}" for name, value in by_claim if name != moved.lead]
    text = f"a true {estimand(moved.hypothesis)} of {number(summary.detectable)}{whose}"
    return text + (f", with {listed(rest)}" if rest else "")


def detection(summary: Summary) -> str:
    """Say how precise the detectable effect is and what its check found, at each end of a range."""
    assert summary.detection
    near = Detected(
        effect=summary.detectable, interval=summary.interval.detectable, detection=summary.detection
    )
    if not (far := summary.detection.far_end):
        return _checked(near, summary)
    return " ".join(
        f"At {number(end.effect or 0)}: {_checked(end, summary)}"
        for end in sorted([near, far], key=lambda end: end.effect or 0)
    )


def _checked(found: Detected, summary: Summary) -> str:
    check, ends, level = found.detection, found.interval, summary.interval.level
    assert check and ends
    verdict = "confirmed" if check.confirmed else "did NOT confirm"
    trials = f"{check.replicates:,} fresh trials {verdict} it"
    finding = Finding("power", check.power, check.power_interval, summary.targets.power or 0)
    trials += " only within simulation error" * (finding.verdict == CLOSE)
    low, high = check.power_interval
    if low == high:
        return f"The exact power there is {rate(check.power)}, and {trials}."
    span = f"from {number(ends[0])} to {number(ends[1])} ({100 * level:g}% interval)"
    power = f"a power of {rate(check.power)} ({rate(low)} to {rate(high)})"
    return f"Simulation error leaves that effect {span}. A check on {trials}, with {power}."


def power_wanted(summary: Summary) -> str:
    """Give the power at the detectable effect, which is a least value over a range of effects."""
    assert summary.detection and summary.targets.power
    return number(summary.targets.power) + " or more" * bool(summary.detection.far_end)


def detectable_rows(summary: Summary) -> list[tuple[str, str]]:
    if not summary.detection:
        return []
    wanted = f"a power of {power_wanted(summary)} at {detectable(summary)}"
    return [("Detectable", wanted), ("", detection(summary))]


def curve_caption(curve: Curve, *, has_looks: bool, is_uncertain: bool) -> str:
    shown = "The chance of success" + " and the expected number of subjects" * has_looks
    text = f"{shown} against the true {axis(curve.moved)}, with all else as in h1. "
    if len(curve.moved.claims) > 1:
        text += f"The effects for {listed(list(curve.moved.claims))} move in proportion. "
    if is_uncertain:
        text += "Each point has one value of the effect, where h1 may have a distribution. "
    trials = f"Each point rests on {curve.replicates:,} trials, and has a 95% interval."
    text += trials if curve.replicates else "Every point is exact."
    if curve.failed:
        effects = listed([f"{effect:.4g}" for effect in curve.failed])
        text += f" It has no point at {effects}: {curve.failure}"
    return text


def truth_of(row: Variant) -> str:
    if isinstance(row.value, str):
        return f"{row.parameter} ~ {row.value}"
    return "as planned" if row.value is None else f"{row.parameter} = {row.value:.6g}"


def extremes(found: Sensitivity) -> str:
    def place(row: Variant) -> str:
        own = row.prior == found.rows[0].prior
        return listed(
            [truth_of(row)] * bool(row.parameter) + [f"the prior '{row.prior}'"] * (not own)
            or ["all as planned"]
        )

    known = [row for row in found.rows if row.power is not None]
    highest, lowest = max(known, key=lambda r: r.type1 or 0), min(known, key=lambda r: r.power or 0)
    type1 = f"the highest type I error is {rate(highest.type1 or 0)}, with {place(highest)}"
    return f"{type1}; the lowest power is {rate(lowest.power or 0)}, with {place(lowest)}"


def sensitivity_rows(summary: Summary) -> list[tuple[str, str]]:
    if not (found := summary.sensitivity):
        return []
    return [("Sensitivity", f"over {len(found.rows)} sets of assumptions, {extremes(found)}")]
