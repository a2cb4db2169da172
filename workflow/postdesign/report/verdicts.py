"""The verdicts on a design's targets in words, and the contours that agree with them."""

import numpy as np
from scipy.special import ndtr, ndtri

from postdesign.arrays import Table
from postdesign.numerals import number
from postdesign.records import RatedPoint, Summary
from postdesign.verdicts import CLOSE, MET, MISSED, Finding, findings, is_confirmed, worst

NAMES = {"power": "power", "type1": "type I error"}
_IN_A_TABLE = {MET: "yes", CLOSE: "close, within simulation error", MISSED: "no", None: "–"}


def gap(finding: Finding) -> str:
    """Say how far a figure is on the wrong side of its target, and whether chance explains that."""
    size = number(float(f"{abs(finding.figure - finding.target):.2g}"))
    side = "below" if finding.kind == "power" else "above"
    by_chance = ", which is within simulation error" if finding.verdict == CLOSE else ""
    return f"{size} {side} the target of {number(finding.target)}{by_chance}"


def sentence(finding: Finding) -> str:
    """Give one finding's verdict as a sentence."""
    subject = " ".join(filter(None, ["The", NAMES[finding.kind], finding.where]))
    if finding.verdict == MET:
        return f"{subject} meets the target of {number(finding.target)}."
    outcome = "is close" if finding.verdict == CLOSE else "is missed"
    return f"{subject} {outcome}: it is {gap(finding)}."


def in_words(summary: Summary) -> str:
    """Give the verdict on every target, or nothing if the study sets none."""
    return " ".join(map(sentence, findings(summary)))


def not_met(summary: Summary) -> str:
    """Give the verdict on each target that is close or missed."""
    return " ".join(sentence(each) for each in findings(summary) if each.verdict != MET)


def caption(summary: Summary, kind: str) -> str:
    """Give the verdict on the `power` or the `type1` error in a few words, under its figure."""
    own = [each for each in findings(summary) if each.kind == kind]
    if not own:
        return "at the size given" if kind == "power" else "reported, not controlled"
    shown = next(each for each in own if each.verdict == worst(own))
    verdict = f"{shown.verdict} {shown.where}".strip()
    detail = f"the target is {number(shown.target)}" if shown.verdict == MET else gap(shown)
    return f"{'under h1; ' if kind == 'power' and shown.where else ''}{verdict}: {detail}"


def of_check(summary: Summary) -> str:
    """Say whether the fresh trials confirm the design."""
    trials = f"{summary.confirmation.replicates:,} fresh trials a scenario"
    if not is_confirmed(summary):
        return f"NOT CONFIRMED, after {trials}"
    is_close = worst(findings(summary)) == CLOSE
    return f"confirmed by {trials}" + ", but only within simulation error" * is_close


def power_wanted_under_h1(summary: Summary) -> float | None:
    """Return the power's target, unless that is a target for the detectable effect."""
    return None if summary.detection else summary.targets.power


def of_chosen(summary: Summary) -> str:
    """Say for a table's cell whether the chosen design meets its targets."""
    return _IN_A_TABLE[worst(findings(summary)) if is_confirmed(summary) else MISSED]


def of_other(summary: Summary, design: RatedPoint) -> str:
    """Say the same of another design, whose figures are taken to be as precise as the check's."""
    check, wanted, alpha = (
        summary.confirmation,
        power_wanted_under_h1(summary),
        summary.targets.alpha,
    )

    def around(figure: float, interval: tuple[float, float]) -> tuple[float, float]:
        error = (interval[1] - interval[0]) / 2
        return figure - error, figure + error

    found = []
    if wanted:
        found.append(
            Finding("power", design.power, around(design.power, check.power_interval), wanted)
        )
    if alpha:
        found.append(
            Finding("type1", design.type1, around(design.type1, check.type1_interval), alpha)
        )
    return _IN_A_TABLE[worst(found)]


def through_check(summary: Summary, grid: Table) -> Table:
    """Return the contours, moved on the normal scale to pass through the check's figures.

    The two rest on different trials. Left apart, they could put the chosen design on different
    sides of a target. Each size of a staircase stands alone, so only the chosen one moves.
    """
    if summary.basis == "exact":
        return grid
    at_size = grid["n"] == summary.n
    at_design = at_size & (grid["gamma"] == summary.gamma)
    is_moved = at_size | (summary.basis != "simulated" or bool(summary.targets.n))
    check, moved = summary.confirmation, dict(grid)
    half_a_trial = 0.5 / check.replicates
    for name, checked in (("power", check.power), ("type1", check.type1)):
        ends = np.clip([grid[name][at_design][0], checked], half_a_trial, 1 - half_a_trial)
        (shift,) = np.diff(ndtri(ends))
        shifted = ndtr(ndtri(grid[name]) + shift)
        moved[name] = np.select([at_design, is_moved], [checked, shifted], grid[name])
    return moved


def holds_anywhere(summary: Summary, grid: Table) -> bool:
    """Tell whether the study has targets, and some design of its contours meets them all."""
    wanted, alpha = power_wanted_under_h1(summary), summary.targets.alpha
    meets = (grid["power"] >= (wanted or 0)) & (grid["type1"] <= (alpha or 1))
    return bool((wanted or alpha) and meets.any())
