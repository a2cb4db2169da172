"""The verdicts on a design's targets, in words. `postdesign.verdicts` decides them."""

import math

from postdesign.numerals import number
from postdesign.records import AnySummary, Ends, RatedPoint, Summary
from postdesign.report.contours import power_wanted_under_h1
from postdesign.verdicts import CLOSE, MET, MISSED, Finding, findings, is_confirmed, worst

_IN_A_TABLE = {MET: "yes", CLOSE: "close, within simulation error", MISSED: "no", None: "–"}


def in_words(summary: AnySummary) -> str:
    """Give the verdict on every target, or nothing if the study sets none."""
    return " ".join(_sentence(summary, finding) for finding in findings(summary))


def not_met(summary: AnySummary) -> str:
    """Give the verdict on each target that is close or missed."""
    return " ".join(_sentence(summary, each) for each in findings(summary) if each.verdict != MET)


def caption(summary: AnySummary, kind: str) -> str:
    """Give the verdict on one `kind` of finding in a few words, under its figure."""
    of_kind = [finding for finding in findings(summary) if finding.kind == kind]
    if not of_kind:
        return "at the size given" if kind == "power" else "reported, not controlled"
    shown = next(finding for finding in of_kind if finding.verdict == worst(of_kind))
    verdict = f"{shown.verdict} {shown.where}".strip()
    detail = f"the target is {number(shown.target)}" if shown.verdict == MET else _gap(shown)
    return f"{'under h1; ' if kind == 'power' and shown.where else ''}{verdict}: {detail}"


def of_check(summary: AnySummary) -> str:
    """Say whether the fresh trials confirm the design."""
    trials = f"{summary.confirmation.replicates:,} fresh trials a scenario"
    if summary.width and summary.targets.has_test:
        trials += f" ({summary.width.replicates:,} for the width)"
    if not is_confirmed(summary):
        return f"NOT CONFIRMED, after {trials}"
    if worst(findings(summary)) == CLOSE:
        return f"confirmed by {trials}, but only within simulation error"
    return f"confirmed by {trials}"


def of_chosen(summary: Summary) -> str:
    """Say for a table's cell whether the chosen design meets its targets."""
    return _IN_A_TABLE[worst(findings(summary)) if is_confirmed(summary) else MISSED]


def of_other(summary: Summary, design: RatedPoint) -> str:
    """Say for a table's cell whether a design other than the chosen one meets the targets.

    Its power and type I error are taken to be as precise as those of the chosen design's check.
    """

    def around(figure: float, interval: Ends) -> Ends:
        error = (interval[1] - interval[0]) / 2
        return figure - error, figure + error

    check, judged = summary.confirmation, []
    if wanted := power_wanted_under_h1(summary):
        interval = around(design.power, check.power_interval)
        judged.append(Finding("power", design.power, interval, wanted))
    if alpha := summary.targets.most_error:
        interval = around(design.type1, check.type1_interval)
        judged.append(Finding("type1", design.type1, interval, alpha))
    return _IN_A_TABLE[worst(judged)]


def _sentence(summary: AnySummary, finding: Finding) -> str:
    """Give one finding's verdict as a sentence."""
    name = {
        "power": "power",
        "type1": summary.targets.error,
        "mean_width": "mean width",
        "narrow": f"chance of a width of at most {number(summary.targets.width or 0)}",
    }[finding.kind]
    subject = " ".join(filter(None, ["The", name, finding.where]))
    if finding.verdict == MET:
        return f"{subject} meets the target of {number(finding.target)}."
    outcome = "is close" if finding.verdict == CLOSE else "is missed"
    return f"{subject} {outcome}: it is {_gap(finding)}."


def _gap(finding: Finding) -> str:
    """Say how far a figure is on the wrong side of its target, and whether chance explains that."""
    if math.isinf(finding.figure):
        return "endless, since many trials have no interval"
    size = number(float(f"{abs(finding.figure - finding.target):.2g}"))
    side = "below" if finding.is_least else "above"
    by_chance = ", which is within simulation error" if finding.verdict == CLOSE else ""
    return f"{size} {side} the target of {number(finding.target)}{by_chance}"
