"""The table of the looks: what a monitoring committee needs at each."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import logit, ndtr, ndtri

from postdesign.arrays import Table, concatenate, six_digits
from postdesign.method.roots import first_non_negative
from postdesign.models.arms.family import ArmModel
from postdesign.models.base.abilities import Enumerable
from postdesign.models.base.model import Arms
from postdesign.records import Look
from postdesign.stages.shared.looks.boundaries import IMPOSSIBLE, estimated
from postdesign.stages.shared.looks.columns import by_analysis, by_claim
from postdesign.stages.shared.looks.observed import observed
from postdesign.stages.shared.looks.rules import Rules
from postdesign.study.schema import ModelSection

_FAR = 9.0
_MOST_RESULTS = 2_500  # that are all tried, to see whether any succeeds


def by_arm(spec: ModelSection, arms: Arms) -> dict[str, int]:
    return {"control": arms[0]} | dict.fromkeys(spec.treatments or ["treatment"], arms[1])


def looks_at(rules: Rules, n: int, gamma: float) -> list[Look]:
    rows, enrolled = [], rules.schedule.enrolled(n)
    for k, (analysis, look) in enumerate(zip(rules.schedule.at(n), rules.at(n), strict=True)):
        threshold = [*rules.stated_thresholds, gamma][k]
        if threshold is None and look.ratio:
            threshold = gamma if look.ratio == 1 else float(ndtr(look.success_z(gamma)))
        control, treated = analysis.arms
        floor = predictive_floor(rules, n, k, gamma)
        rows.append(
            Look(
                n=control or treated,
                arms=by_arm(rules.model.spec, analysis.arms),
                total=rules.model.spec.in_all(analysis.arms),
                gamma=threshold,
                events=analysis.events,
                time=None if analysis.time is None else six_digits(analysis.time),
                enrolled=enrolled[k] if rules.model.spec.outcome_delay else None,
                posterior=rules.stated_floors[k],
                predictive=look.chance,
                predictive_as_posterior=None if floor is None else six_digits(ndtr(floor)),
            )
        )
    return rows


def with_boundaries(rules: Rules, n: int, gamma: float, trials: Iterable[Table] = ()) -> list[Look]:
    """Return the table of the analyses, with each rule also on the scale of the data.

    `trials` have estimates, for a family whose boundaries only a simulation can give.
    """
    looks = looks_at(rules, n, gamma)
    if isinstance(rules.model, ArmModel):
        looks = [look.updated(**observed(rules, n, k, gamma)) for k, look in enumerate(looks)]
    elif tables := [claim for table in trials for claim in by_claim(table)]:
        pairs = zip(looks, by_analysis(concatenate(tables)), strict=True)
        looks = [look.updated(**estimated(rules, look, seen)) for look, seen in pairs]
    return [
        look.updated(success_boundary=IMPOSSIBLE)
        if look.gamma and _no_result_succeeds(rules, n, k, gamma, look)
        else look
        for k, look in enumerate(looks)
    ]


def _no_result_succeeds(rules: Rules, n: int, k: int, gamma: float, look: Look) -> bool:
    """Return whether a small binary trial fails at analysis k whatever its numbers of events."""
    boundary, arms = look.success_boundary, rules.schedule.at(n)[k].arms
    if boundary and boundary.scale == "observed" and boundary.ranges:
        return False
    totals = rules.model.totals() if isinstance(rules.model, Enumerable) else None
    if not (totals and totals.is_binary) or (arms[0] + 1) * (arms[1] + 1) > _MOST_RESULTS:
        return False
    events = np.indices((arms[0] + 1, arms[1] + 1)).reshape(2, -1)
    control, treated = (
        np.array([np.full_like(e, size), e]) for size, e in zip(arms, events, strict=True)
    )
    wins, _ = rules.gate_for(n, k, totals.trials(control, treated))
    return not np.any(wins >= logit(gamma))


def predictive_floor(rules: Rules, n: int, k: int, gamma: float) -> float | None:
    """The z under which the predictive rule stops a trial, where z is all that it depends on."""
    if not (chance := rules.at(n)[k].chance) or rules.sums_futures(n) or rules.also:
        return None

    def spare(z: float) -> float:
        return float(rules.reach(n, k, {"z": np.array([z])}, chance)[0] - ndtri(gamma))

    if spare(_FAR) < 0 or spare(-_FAR) >= 0:
        return math.copysign(math.inf, -spare(0))
    return first_non_negative(spare, -_FAR, _FAR, 1e-8)
