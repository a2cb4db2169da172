"""The content of summary.json: the design, its simulation error, its check and its warnings."""

import math

import numpy as np

from postdesign.arrays import Table
from postdesign.outputs import BOOTSTRAP, CONFIRMATION, DETECTABLE, OUTPUTS
from postdesign.outputs.chosen import ChosenDesign
from postdesign.outputs.design_warnings import design_warnings
from postdesign.outputs.width.summary import summarise_width
from postdesign.records import (
    AnySummary,
    Check,
    Confirmed,
    DetectableEffect,
    Intervals,
    StatedTargets,
    Summary,
)
from postdesign.search.fit.base import Basis
from postdesign.search.intervals import intervals
from postdesign.trial.problem import Problem
from postdesign.trial.statements import arm_priors, enrolled, hypothesis
from postdesign.verdicts import MISSED, Finding, findings, is_confirmed, verdicts
from postdesign.version import FORMAT

# The summary is built around these outputs. Each of the others adds its own keys and warnings.
_CORE = BOOTSTRAP, CONFIRMATION, DETECTABLE


def summarise(design: ChosenDesign) -> AnySummary:
    """Return the content of summary.json, from the design and the outputs that are part of it."""
    if not design.stated.has_test:
        return summarise_width(design)
    summary = _core_summary(design)
    for output in OUTPUTS:
        if output.is_summarised and output not in _CORE and output.applies.in_study(design.problem):
            summary = output.code().add_to_summary(summary, design.record(output))
    return summary.updated(
        verdicts=verdicts(summary),
        confirmation=summary.confirmation.updated(confirmed=is_confirmed(summary)),
        warnings=[*_misses_of_fixed_threshold(summary), *summary.warnings],
    )


def _core_summary(design: ChosenDesign) -> Summary:
    """Return the chosen design with its intervals, its check and any detectable effect."""
    problem, plan, choice = design.problem, design.plan, design.plan.chosen
    resamples, confirmed = design.table(BOOTSTRAP), Confirmed(**design.record(CONFIRMATION))
    has_detectable = DETECTABLE.applies.in_study(problem)
    detected = (
        DetectableEffect(**design.record(DETECTABLE)) if has_detectable else DetectableEffect()
    )
    interval = _interval(design.basis, resamples)
    warnings = [
        *confirmed.warnings,
        *choice.warnings,
        *_shortfall_at_given_n(problem, confirmed.confirmation),
        *detected.warnings,
        *design_warnings(design.basis, resamples, interval, confirmed),
    ]
    return Summary(
        format=FORMAT,
        title=problem.settings.title,
        about=problem.study.about,
        **dict(enrolled(problem, choice.n)),
        gamma=choice.gamma,
        basis=design.basis.label,
        pooled=design.basis.is_pooled,
        hypothesis=hypothesis(problem.layout.reference),
        targets=StatedTargets(**dict(problem.settings.targets)),
        anchors=plan.anchors,
        replicates=plan.replicates,
        anchor_replicates=plan.counts,
        fractional_n=choice.fractional_n,
        interval=interval.updated(detectable=detected.interval),
        n_stable=choice.n_stable,
        optimised=plan.optimised,
        abandoned=plan.abandoned,
        events=confirmed.looks[-1].events or confirmed.scenarios[len(problem.nulls)].events,
        priors=arm_priors(problem),
        detectable=detected.effect,
        detection=detected.detection,
        **dict(confirmed.updated(warnings=warnings)),
    )


def _misses_of_fixed_threshold(summary: Summary) -> list[str]:
    """Warn of each type I error that a fixed γ leaves above α.

    A calibrated γ needs no such warning, since the check of the design reports a miss.
    """
    advice = "Raise the threshold, or leave it out to have it calibrated."
    key = "fdr" if summary.targets.fdr else "alpha"
    if summary.targets.expected_loss:
        advice = "Lower targets.expected_loss, or leave it out to decide by a calibrated γ."
    return [
        f"At this fixed threshold the {summary.targets.error}"
        f"{f' {finding.where}' if finding.where else ''} is "
        f"{finding.figure:.4g}, above {key} = {finding.target:g}. {advice}"
        for finding in findings(summary)
        if summary.targets.is_gamma_fixed and finding.kind == "type1" and finding.verdict == MISSED
    ]


def _interval(basis: Basis, resamples: Table) -> Intervals:
    """Return the bootstrap's intervals for n and γ, as the summary gives them.

    Unless the design was read from the paper's lines, the intervals are stretched if need be to
    hold the design itself. An infinite end is given as None.
    """
    problem, plan = basis.problem, basis.plan
    choice, level = plan.chosen, problem.settings.bootstrap.level
    percentiles = intervals(resamples, level)
    n, gamma = percentiles["n"], percentiles["gamma"]
    if problem.targets.gamma is not None or math.isnan(gamma[0]):
        gamma = choice.gamma, choice.gamma
    if basis.is_interval_widened:
        n = min(n[0], choice.n), max(n[1], choice.n)
        gamma = min(gamma[0], choice.gamma), max(gamma[1], choice.gamma)
    if choice.lowest_possible:
        # On a staircase, a resample can only choose a size that was simulated. The untried sizes
        # just below that size might work too, so the interval is extended over them.
        after_last_tried = max((size + 1 for size in plan.anchors if size < n[0]), default=n[0])
        n = min(after_last_tried, choice.lowest_possible), n[1]
    # The interval for γ is rounded outward, to as many decimals as γ has, and at least four.
    scale = 10 ** max(4, len(np.format_float_positional(choice.gamma)) - 2)
    low, high = math.floor(gamma[0] * scale + 1e-3), math.ceil(gamma[1] * scale - 1e-3)
    return Intervals(
        level=level,
        n=[int(end) if math.isfinite(end) else None for end in n],
        gamma=(low / scale, high / scale),
        fractional_n=[end if math.isfinite(end) else None for end in percentiles["fractional_n"]],
        resamples=len(resamples["n"]),
        unsolved=int(np.isinf(resamples["n"]).sum()),
    )


def _shortfall_at_given_n(problem: Problem, check: Check) -> list[str]:
    """Warn if the study fixes n, and the power under `h1` clearly misses the stated target."""
    n, wanted = problem.settings.targets.n, problem.settings.targets.power
    if not n or not wanted:
        return []
    if Finding("power", check.power, check.power_interval, wanted).verdict != MISSED:
        return []
    return [
        f"At n = {n:,}, which the study fixes, the power is {check.power:.4f}, short of "
        f"{wanted:g} under h1. Remove targets.n to find the size that reaches it."
    ]
