"""Whether a design meets its targets: the one verdict that every output shows."""

from dataclasses import dataclass
from typing import Literal

from postdesign.records import Ends, Summary, Verdict, Verdicts

MET: Verdict = "met"
CLOSE: Verdict = "close"
MISSED: Verdict = "missed"
_BEST_FIRST = (MET, CLOSE, MISSED)
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Finding:
    """A power or a type I error beside its target. An exact figure's interval has no width."""

    kind: Literal["power", "type1"]
    figure: float
    interval: Ends
    target: float
    where: str = ""  # such as "at the detectable effect", if it is not the headline figure

    @property
    def verdict(self) -> Verdict:
        """Return `met` on the right side, `close` if only the interval reaches it, or `missed`."""
        sign = 1 if self.kind == "power" else -1
        if sign * (self.figure - self.target) >= -_ROUNDING:
            return MET
        reaches = any(sign * (end - self.target) >= -_ROUNDING for end in self.interval)
        return CLOSE if reaches else MISSED


def findings(summary: Summary) -> list[Finding]:
    """Return each figure of a design's check that its study sets a target for.

    Where n is given, the power's target is for the detectable effect, if there is one. An endpoint
    with a laxer α than the others is judged by its own.
    """
    check, targets, found = summary.confirmation, summary.targets, []
    if targets.power:
        source = summary.detection or check
        where = "at the detectable effect" if summary.detection else ""
        far_end = summary.detection.far_end if summary.detection else None
        if far_end and far_end.detection:
            source = min(source, far_end.detection, key=lambda end: end.power)
            where = "at the weaker end of the detectable range"
        found.append(Finding("power", source.power, source.power_interval, targets.power, where))
    if targets.alpha:
        found.append(Finding("type1", check.type1, check.type1_interval, targets.alpha))
    for each in summary.claims.each if summary.claims else ():
        if each.type1 and each.alpha and each.alpha != targets.alpha:
            own = each.type1.rate, each.type1.interval
            found.append(Finding("type1", *own, each.alpha, f"for '{each.name}'"))
    return found


def worst(found: list[Finding]) -> Verdict | None:
    """Return the worst verdict among some findings, or None if there are none."""
    return max((each.verdict for each in found), key=_BEST_FIRST.index, default=None)


def verdicts(summary: Summary) -> Verdicts:
    """Return the verdict on each target. It follows from the figures, in an older result too."""
    found = findings(summary)
    power, type1 = ([each for each in found if each.kind == kind] for kind in ("power", "type1"))
    return Verdicts(power=worst(power), type1=worst(type1))


def is_confirmed(summary: Summary) -> bool:
    """Return whether no target is missed, and no check of the design speaks against it."""
    if summary.detection and not summary.detection.confirmed:
        return False
    return summary.confirmation.confirmed and worst(findings(summary)) != MISSED
