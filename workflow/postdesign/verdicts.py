"""The verdict on whether a design meets its targets, which every output shows alike.

A target is `met` if the figure is on the right side of it. It is `close` if a simulated figure is
on the wrong side, but its 95% interval covers the target. Otherwise it is `missed`.
"""

from dataclasses import dataclass
from typing import Literal

from postdesign.records import Ends, Summary, Verdict, Verdicts

MET: Verdict = "met"
CLOSE: Verdict = "close"
MISSED: Verdict = "missed"
_BEST_FIRST = (MET, CLOSE, MISSED)
_ROUNDING = 1e-9  # a figure that misses its target by no more than this counts as meeting it


@dataclass(frozen=True)
class Finding:
    """A power or a type I error, together with its 95% interval and its target.

    The interval of an exact figure has no width. `where` qualifies a figure that is not the
    design's main one, with words such as "at the detectable effect".
    """

    kind: Literal["power", "type1"]
    figure: float
    interval: Ends
    target: float
    where: str = ""

    @property
    def verdict(self) -> Verdict:
        """The verdict: `met`, `close` if only the interval reaches the target, or `missed`."""
        sign = 1 if self.kind == "power" else -1
        if sign * (self.figure - self.target) >= -_ROUNDING:
            return MET
        reaches = any(sign * (end - self.target) >= -_ROUNDING for end in self.interval)
        return CLOSE if reaches else MISSED


def findings(summary: Summary) -> list[Finding]:
    """Return each figure of a design's check that its study sets a target for.

    If the study fixes n and there is a detectable effect, power is judged at that effect, or at the
    weaker end of a detectable range. An endpoint with a laxer α than the study's strictest has a
    further finding, against its own α.
    """
    check, targets, results = summary.confirmation, summary.targets, []
    if targets.power:
        source = summary.detection or check
        where = "at the detectable effect" if summary.detection else ""
        far_end = summary.detection.far_end if summary.detection else None
        if far_end and far_end.detection:
            source = min(source, far_end.detection, key=lambda end: end.power)
            where = "at the weaker end of the detectable range"
        results.append(Finding("power", source.power, source.power_interval, targets.power, where))
    if most := targets.most_error:
        results.append(Finding("type1", check.type1, check.type1_interval, most))
    for claim in summary.named_claims:
        if claim.type1 and claim.alpha and claim.alpha != targets.alpha:
            figures = claim.type1.rate, claim.type1.interval
            results.append(Finding("type1", *figures, claim.alpha, f"for '{claim.name}'"))
    return results


def worst(results: list[Finding]) -> Verdict | None:
    """Return the worst verdict among some findings, or None if there are none."""
    return max((finding.verdict for finding in results), key=_BEST_FIRST.index, default=None)


def verdicts(summary: Summary) -> Verdicts:
    """Return the verdict on power and on the type I error.

    They follow from the summary's figures, so they can be found for an older result that lacks
    them.
    """
    results = findings(summary)
    power, type1 = (
        [result for result in results if result.kind == kind] for kind in ("power", "type1")
    )
    return Verdicts(power=worst(power), type1=worst(type1))


def is_confirmed(summary: Summary) -> bool:
    """Tell whether the design passed its checks on fresh trials, and misses no target."""
    if summary.detection and not summary.detection.confirmed:
        return False
    return summary.confirmation.confirmed and worst(findings(summary)) != MISSED
