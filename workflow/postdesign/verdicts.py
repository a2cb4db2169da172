"""The verdict on whether a design meets its targets, which every output shows alike.

A target is `met` if the figure is on the right side of it. It is `close` if a simulated figure is
on the wrong side, but its 95% interval covers the target. Otherwise it is `missed`.
"""

import math
from dataclasses import dataclass
from typing import Literal

from postdesign.records import AnySummary, Ends, Summary, Verdict, Verdicts, Widths

MET: Verdict = "met"
CLOSE: Verdict = "close"
MISSED: Verdict = "missed"
_BEST_FIRST = (MET, CLOSE, MISSED)
_ROUNDING = 1e-9  # a figure that misses its target by no more than this counts as meeting it


@dataclass(frozen=True)
class Finding:
    """A figure of a design, together with its 95% interval and its target.

    It is a power, a type I error, the mean width of a credible interval, or the chance that this is
    narrow enough. The interval of an exact figure has no width. `where` qualifies a figure that is
    not the design's main one, with words such as "at the detectable effect".
    """

    kind: Literal["power", "type1", "mean_width", "narrow"]
    figure: float
    interval: Ends
    target: float
    where: str = ""

    @property
    def is_least(self) -> bool:
        """Whether the target is the least that the figure may be, and not the most."""
        return self.kind in ("power", "narrow")

    @property
    def verdict(self) -> Verdict:
        """The verdict: `met`, `close` if only the interval reaches the target, or `missed`."""
        sign = 1 if self.is_least else -1
        slack = _ROUNDING * (self.target if self.kind == "mean_width" else 1)
        if sign * (self.figure - self.target) >= -slack:
            return MET
        reaches = any(sign * (end - self.target) >= -slack for end in self.interval)
        return CLOSE if reaches else MISSED


def findings(summary: AnySummary) -> list[Finding]:
    """Return each figure of a design's check that its study sets a target for."""
    of_test = _findings_of_test(summary) if isinstance(summary, Summary) else []
    return [*of_test, *([finding_of_width(summary.width)] if summary.width else [])]


def finding_of_width(widths: Widths) -> Finding:
    """Return the chance of a narrow interval under `h1`, or the mean width if no chance is set."""
    planned = widths.planned
    if widths.chance:
        return Finding("narrow", planned.chance, planned.chance_interval, widths.chance)
    endless = math.inf, math.inf
    return Finding(
        "mean_width", planned.mean or math.inf, planned.mean_interval or endless, widths.target
    )


def _findings_of_test(summary: Summary) -> list[Finding]:
    """Return the power and the type I error, where they have targets.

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


def verdicts(summary: AnySummary) -> Verdicts:
    """Return the verdict on power, on the type I error and on the width.

    They follow from the summary's figures, so they can be found for an older result that lacks
    them.
    """
    results = findings(summary)

    def on(*kinds: str) -> Verdict | None:
        return worst([result for result in results if result.kind in kinds])

    power = on("power" if isinstance(summary, Summary) else "narrow")
    return Verdicts(power=power, type1=on("type1"), width=on("mean_width", "narrow"))


def is_confirmed(summary: AnySummary) -> bool:
    """Tell whether the design passed its checks on fresh trials, and misses no target."""
    if isinstance(summary, Summary) and summary.detection and not summary.detection.confirmed:
        return False
    return summary.confirmation.confirmed and worst(findings(summary)) != MISSED
