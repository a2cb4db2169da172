"""The content of summary.json: the design, how sure it is, and what to beware of."""

import math

import numpy as np
from scipy.special import expit, ndtr, ndtri

from postdesign.arrays import Table
from postdesign.method.bootstrap import intervals
from postdesign.models.base.abilities import Cautious
from postdesign.numerals import threshold
from postdesign.records import (
    Check,
    Confirmed,
    Detected,
    Drift,
    Fixed,
    Intervals,
    PosteriorCheck,
    Sensitivity,
    Summary,
    Targets,
)
from postdesign.stages.shared.claims.aims import counted
from postdesign.stages.shared.claims.alone import each_model
from postdesign.stages.shared.percentages import percentage_warnings
from postdesign.stages.shared.plan import (
    EXACT,
    FLAT_SLOPE,
    GIVEN,
    LINES,
    POOLED,
    SIMULATED,
    Choice,
    Plan,
)
from postdesign.stages.shared.precision import too_wide
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.statements import arm_priors, enrolment, hypothesis
from postdesign.study.fields import ALL
from postdesign.study.scenarios import Scenario
from postdesign.verdicts import MISSED, Finding, findings, is_confirmed, verdicts
from postdesign.version import FORMAT

_NOTABLY_WIDE = 1.5  # times the width aimed at
_DEAR = 1.7  # times a fixed design's n; no shape of thresholds costs as much


def summary(
    problem: Problem,
    plan: Plan,
    resamples: Table,
    confirmed: Confirmed,
    on_other_nulls: list[str],
    refitted: PosteriorCheck | None,
    drifts: dict[str, Drift],
    detected: Detected,
    varied: Sensitivity | None,
) -> Summary:
    choice, interval = plan.chosen, _interval(problem, plan, resamples)
    models = list(each_model(problem, plan))
    warnings = [
        *confirmed.warnings,
        *choice.warnings,
        *_shortfall(problem, confirmed.confirmation),
        *detected.warnings,
        *_cost_of_looks(choice.n, confirmed.fixed),
        *_shape_of_power(problem, plan),
        *_imprecision(problem, plan, resamples),
        *(whose + w for whose, p, own in models for w in _cautions_on_model(p, own.chosen)),
        *_cautions(problem, plan, interval),
        *(whose + w for whose, p, _ in models for w in _cautions_on_nulls(p)),
        *_arms_left_out(problem),
        *percentage_warnings(problem),
        *_events_not_reached(confirmed),
        *on_other_nulls,
        *(varied.warnings if varied else []),
        *([refitted.warning] if refitted and refitted.warning else []),
    ]
    found = Summary(
        format=FORMAT,
        title=problem.settings.title,
        **dict(enrolment(problem, choice.n, choice.gamma)),
        basis={POOLED: LINES, GIVEN: SIMULATED}.get(choice.basis, choice.basis),
        pooled=choice.basis == POOLED,
        hypothesis=hypothesis(problem),
        targets=Targets(**dict(problem.settings.targets)),
        anchors=plan.anchors,
        replicates=plan.replicates,
        anchor_replicates=plan.counts,
        fractional_n=choice.fractional_n,
        interval=interval.updated(detectable=detected.interval),
        n_stable=choice.n_stable,
        abandoned=plan.abandoned,
        events=confirmed.looks[-1].events or confirmed.scenarios[len(problem.nulls)].events,
        posterior_check=refitted,
        priors={k: v.updated(drift=drifts.get(k)) for k, v in arm_priors(problem).items()},
        detectable=detected.effect,
        detection=detected.detection,
        sensitivity=varied and varied.updated(warnings=()),
        **dict(confirmed.updated(warnings=warnings)),
    )
    return found.updated(
        verdicts=verdicts(found),
        confirmation=found.confirmation.updated(confirmed=is_confirmed(found)),
        warnings=[*_misses_of_fixed_threshold(found), *warnings],
    )


def _misses_of_fixed_threshold(found: Summary) -> list[str]:
    """Warn of each type I error that a fixed γ leaves above α. A calibrated γ has its check."""
    return [
        f"At this fixed threshold the type I error{f' {each.where}' * bool(each.where)} is "
        f"{each.figure:.4g}, above alpha = {each.target:g}. Raise the threshold, or leave it out "
        "to have it calibrated."
        for each in findings(found)
        if found.targets.is_gamma_fixed and each.kind == "type1" and each.verdict == MISSED
    ]


def _interval(problem: Problem, plan: Plan, resamples: Table) -> Intervals:
    choice, level = plan.chosen, problem.settings.bootstrap.level
    found = intervals(resamples, level)
    n, gamma = found["n"], found["gamma"]
    if problem.targets.gamma is not None or math.isnan(gamma[0]):
        gamma = choice.gamma, choice.gamma
    if choice.basis != LINES:
        n = min(n[0], choice.n), max(n[1], choice.n)
        gamma = min(gamma[0], choice.gamma), max(gamma[1], choice.gamma)
    if choice.lowest_possible:
        # A resample can only choose a size that was tried, and stands for those just below it.
        after_last_tried = max((size + 1 for size in plan.anchors if size < n[0]), default=n[0])
        n = min(after_last_tried, choice.lowest_possible), n[1]
    # Outward, to the digits of γ itself.
    scale = 10 ** max(4, len(np.format_float_positional(choice.gamma)) - 2)
    low, high = math.floor(gamma[0] * scale + 1e-3), math.ceil(gamma[1] * scale - 1e-3)
    return Intervals(
        level=level,
        n=[int(end) if math.isfinite(end) else None for end in n],
        gamma=(low / scale, high / scale),
        fractional_n=[end if math.isfinite(end) else None for end in found["fractional_n"]],
        resamples=len(resamples["n"]),
        unsolved=int(np.isinf(resamples["n"]).sum()),
    )


def _shortfall(problem: Problem, check: Check) -> list[str]:
    n, wanted = problem.given_n, problem.settings.targets.power
    if not n or not wanted:
        return []
    if Finding("power", check.power, check.power_interval, wanted).verdict != MISSED:
        return []
    return [
        f"At n = {n:,}, which the study fixes, the power is {check.power:.4f}, short of "
        f"{wanted:g} under h1. Remove targets.n to find the size that reaches it."
    ]


def _cost_of_looks(n: int, fixed: Fixed | None) -> list[str]:
    if not fixed or n <= _DEAR * fixed.n + 2:
        return []
    return [
        f"The rules for stopping make n {n / fixed.n:.1f} times that of a design with no looks, "
        f"which is about {fixed.n:,}. Check that futility is not stricter than you mean."
    ]


def _shape_of_power(problem: Problem, plan: Plan) -> list[str]:
    choice, power = plan.chosen, problem.targets.power
    if problem.given_n:
        return []
    if choice.basis == SIMULATED:
        of_gamma = "" if problem.targets.gamma else ", and γ holds for this size alone"
        return [
            "The data are discrete, so power can rise and fall with n. This is the smallest size "
            f"that met the targets in its own simulation; a larger one might not{of_gamma}."
        ]
    if choice.slope is None or choice.slope >= FLAT_SLOPE or choice.n == problem.sizes.smallest:
        return []
    gain = ndtr(ndtri(power) + choice.slope * math.log(1.25)) - power
    return [
        f"The power is nearly flat in n: a quarter more subjects add only about {gain:.1g} to it. "
        "So a slight change to the target or the design prior moves n a long way, and a much "
        "smaller trial is almost as good."
    ]


def _imprecision(problem: Problem, plan: Plan, resamples: Table) -> list[str]:
    if plan.chosen.basis == EXACT:
        return []
    wide = too_wide(problem, resamples, plan.chosen.n)
    if problem.settings.simulation.precision:
        return [
            f"The precision asked for was not reached with {plan.replicates:,} replicates: the "
            f"interval for {name} is {width:.4g} wide, not {wanted:g}."
            for name, (width, wanted) in wide.items()
        ]
    # A study that sets m accepts its error, but on a staircase a little noise moves n a whole step.
    return [
        f"Simulation error may have left n off by more than 2%, with {plan.replicates:,} "
        "replicates: see its interval. Set simulation.precision for more, or targets.confidence "
        "for a design on the safe side."
        for width, wanted in wide.values()
        if width > _NOTABLY_WIDE * wanted and (problem.is_m_default or plan.search == SIMULATED)
    ]


def _cautions(problem: Problem, plan: Plan, interval: Intervals) -> list[str]:
    choice, targets = plan.chosen, problem.targets
    cautions = []
    if choice.n == problem.sizes.smallest and not problem.given_n:
        cautions.append(
            "This is the smallest trial that the model can be relied on to analyse, and it already "
            "meets the targets. Check the inputs."
        )
    if interval.unsolved:
        cautions.append(
            f"{interval.unsolved:,} of {interval.resamples:,} bootstrap resamples had no "
            "design. They count as an infinite n."
        )
    if choice.basis != EXACT and plan.replicates * targets.rarest < 20:
        cautions.append(
            f"Only about {plan.replicates * targets.rarest:.0f} of {plan.replicates:,} replicates "
            "lie in the tail that decides the design. Use more."
        )
    return cautions


def _cautions_on_model(problem: Problem, choice: Choice) -> list[str]:
    cautions, prior_logit = [], problem.prior_logit
    if isinstance(problem.model, Cautious):
        typical = problem.typical_truth(problem.alternative)
        cautions = problem.model.cautions(typical, problem.sizes.arms(choice.n))
    if problem.targets.gamma is None and choice.gamma == 0.5:
        cautions.append(
            "γ is held at 0.5, its lowest value; calibration alone would go below that. The type I "
            "error is therefore under α."
        )
    if prior_logit is not None and expit(prior_logit) > choice.gamma + 1e-9:
        cautions.append(
            f"The prior alone would declare success with no data: its P(H1) = "
            f"{threshold(float(expit(prior_logit)))} is above γ."
        )
    return cautions


def _cautions_on_nulls(problem: Problem) -> list[str]:
    def inside(null: Scenario) -> float:
        false = counted(problem, null).claims
        return max(problem.claims[j].share_in_h1(null.of(j)) for j in false)

    shares = ((null, inside(null)) for null in problem.nulls)
    return [
        f"The null {null.name} puts {share:.1%} of its weight inside H1, and a success there is "
        "counted as a type I error. Truncate it at the bound if that is not meant."
        for null, share in shares
        if share > 0.001
    ]


def _arms_left_out(problem: Problem) -> list[str]:
    """One with no effect is plainly meant, but one with the wrong sign may be a slip."""
    if problem.study.power_for != ALL:
        return []
    arms = zip(problem.study.parts, problem.parts, problem.works(problem.alternative), strict=True)
    return [
        f"truth.h1 puts the arm '{name}' outside H1, so the power for all leaves it out. Check the "
        "sign of its effect."
        for name, part, works in arms
        if not works and not part.model.h1.is_on_bound(part.spread_theta(part.alternative)).all()
    ]


def _events_not_reached(confirmed: Confirmed) -> list[str]:
    wanted = confirmed.looks[-1].events or 0
    return [
        f"In {each.name}, trials often run out of subjects before they have {wanted:,} events, and "
        f"are then analysed with those that they have: {each.events:,.1f} on average."
        for each in confirmed.scenarios
        if each.events is not None and each.events < 0.995 * wanted
    ]
