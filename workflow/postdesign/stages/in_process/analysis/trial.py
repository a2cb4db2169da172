"""A real trial as a whole: each claim at its analysis, and the decision that they add up to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from postdesign.errors import SimulationError
from postdesign.method.extensions.claims import Course, follow
from postdesign.models.base.abilities import Assuming
from postdesign.models.custom.family import Custom
from postdesign.records import Analysed, AnalysedClaim
from postdesign.stages.in_process.analysis import cautions, size, timing
from postdesign.stages.in_process.analysis.custom import read_columns
from postdesign.stages.in_process.analysis.resampling import on_resampled_spread
from postdesign.stages.in_process.analysis.robustness import on_robustness
from postdesign.stages.in_process.analysis.subjects import Comparison, read_subjects
from postdesign.stages.in_process.analysis.verdict import (
    CONTINUE,
    FAILURE,
    FUTILE,
    INCONCLUSIVE,
    SUCCESS,
    Verdict,
)
from postdesign.stages.shared.claims.aims import aim
from postdesign.stages.shared.claims.decisions import thresholds
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.statements import stopping

_ANY_SIZE = 30


@dataclass(frozen=True)
class _Found:
    claims: list[AnalysedClaim]
    rows: int
    missing: int
    warnings: list[str]


def analyse_trial(
    problem: Problem, data: Any, n: int | None, gamma: float, look: int | None
) -> Analysed:
    """`n` is the design's, if it has one. `look` counts from 0; without it the size tells."""
    if isinstance(problem.model, Custom):
        found = _of_custom(problem, problem.model, data, n, gamma, look)
    else:
        found = _of_subjects(problem, data, n, gamma, look)
    now = max(each.look for each in found.claims)
    course = _course(problem, found.claims, now)
    decision = _decision(problem, course, now)
    # Once the trial ends, nothing goes on.
    claims = [
        each.updated(decision=INCONCLUSIVE) if each.decision == CONTINUE != decision else each
        for each in found.claims
    ]

    def figure(key: str) -> Any:
        by_name = {each.name: getattr(each, key) for each in claims}
        return by_name if problem.parts else getattr(claims[0], key)

    return Analysed(
        title=problem.settings.title,
        decision=decision,
        probability=figure("probability"),
        estimate=figure("estimate"),
        interval=figure("interval"),
        look=now,
        analyses=problem.schedule.interim + 1,
        rows=found.rows,
        missing=found.missing,
        claims=claims,
        power_for=problem.study.power_for if problem.parts else None,
        stopping=stopping(problem, n),
        warnings=list(dict.fromkeys([*cautions.on_overrun(course, now), *found.warnings])),
    )


def _course(problem: Problem, claims: list[AnalysedClaim], now: int) -> Course:
    """An arm that was given up though its rule let it go on counts as futile."""
    own = np.array([[each.decision] for each in claims])
    looks = np.array([[each.look] for each in claims])
    is_going = (own == CONTINUE) & (looks == now)
    is_futile = (own == FUTILE) | ((own == CONTINUE) & ~is_going)
    return follow(looks + is_going, own == SUCCESS, is_futile, aim(problem))


def _decision(problem: Problem, course: Course, now: int) -> str:
    if course.ends[0] > now:
        return CONTINUE
    if aim(problem).of(course.made)[0]:
        return SUCCESS
    if course.is_futile[0]:
        return FUTILE
    return FAILURE if problem.rules.stated_floors[-1] is None else INCONCLUSIVE


def _of_subjects(
    problem: Problem, data: Any, planned: int | None, gamma: float, look: int | None
) -> _Found:
    comparisons, warnings = read_subjects(problem, data)
    largest = max(comparisons, key=lambda each: sum(each.rows))
    n, has_looks = planned or largest.rows[0] or largest.rows[1], problem.schedule.interim > 0
    now = timing.look_of(problem, n, largest) if has_looks and look is None else look or 0
    names, claims = list(problem.study.parts) or ["treatment"], []
    each = zip(names, problem.claims, comparisons, thresholds(problem, gamma), strict=True)
    for name, claim, own, threshold in each:
        protocol = claim if problem.study.has_endpoints else problem  # arms share one
        judged = partial(_judged, claim, protocol, n, threshold)
        k, whose = now, f"'{name}': " * bool(problem.parts)
        if now and own is not largest and (left := _as_left(problem, n, own, now, look, judged)):
            k, own = left
            warnings.append(
                f"{whose}by its size this arm left at look {k + 1}, so it is compared with the "
                f"first {own.rows[0]:,} controls in the data, which must be in order of entry."
            )
        verdict = judged(k, own)
        arms = "control", "treatment" if problem.study.has_endpoints else name
        outcomes = {arm: count for arm, count in zip(arms, own.outcomes, strict=True) if count}
        claims.append(verdict.record(name, outcomes, own.events))
        sizes = size.off_plan(claim, n, k, threshold, own) if planned else None
        found = [
            *size.on_size(problem, k, sizes, look),
            *cautions.on_missing(claim, k, own),
            *verdict.cautions(),
        ]
        contradictions = []
        if isinstance(claim.model, Assuming):
            contradictions = claim.model.contradictions(own.by_arm(), claim.schedule.at(n), k)
        found += on_robustness(verdict, own, partial(judged, k), contradictions)
        warnings += [whose + warning for warning in found]
    is_whole = np.all([each.has_outcome for each in comparisons], axis=0)
    return _Found(claims, len(is_whole), int((~is_whole).sum()), warnings)


def _as_left(
    problem: Problem,
    n: int,
    arm: Comparison,
    now: int,
    named: int | None,
    judged: Callable[[int, Comparison], Verdict],
) -> tuple[int, Comparison] | None:
    """The earlier look at which an arm left, and its data then."""
    if (k := timing.look_of(problem, n, arm, by_treated=True)) >= now:
        return None
    control, treated = problem.schedule.at(n)[k].arms
    then = arm.with_first_controls(control)
    # Against a look that is named, a small arm needs a reason to have left.
    has_left = named is None or arm.rows[1] == treated or judged(k, then).decision != CONTINUE
    return (k, then) if has_left else None


def _judged(
    claim: Problem, protocol: Problem, n: int, gamma: float, k: int, data: Comparison
) -> Verdict:
    return Verdict(claim, timing.rules_at(protocol, n, k, data), (n, k), gamma, data.batch())


def _of_custom(
    problem: Problem, model: Custom, data: Any, planned: int | None, gamma: float, look: int | None
) -> _Found:
    n = planned or _ANY_SIZE
    columns = read_columns(model, data, problem.sizes.arms(n))
    found = columns.size_in(columns.data)
    sizes = list(map(columns.size_in, model.examples(problem.schedule.at(n))))
    k = timing.nearest(sizes, found) if look is None else look
    try:
        # Each pair of bounds has a model of its own.
        (trial, *_) = [
            m.as_trial(columns.data) for m in problem.models.values() if isinstance(m, Custom)
        ]
        verdict = Verdict(problem, problem.rules, (n, k), gamma, trial)
    except SimulationError as error:
        raise columns.lacking or error from None
    in_words = size.Sizes(f"{found:,} {columns.unit}", f"{sizes[k]:,}")
    differing = in_words if size.is_far(found, sizes[k]) else None
    on_size = size.on_size(problem, k, differing, look) if columns.unit else [size.UNCOUNTED]
    warnings = [*on_size * bool(planned), *columns.cuts(), *verdict.cautions()]
    warnings += on_resampled_spread(verdict, model, columns)
    return _Found([verdict.record("treatment", {}, None)], columns.rows, columns.missing, warnings)
