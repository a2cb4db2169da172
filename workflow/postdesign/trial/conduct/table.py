"""The table of analyses: the sizes and thresholds that a monitoring committee needs at each."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import logit, ndtr, ndtri

from postdesign.arrays import six_digits
from postdesign.families.arms.family import ArmFamily
from postdesign.families.base.abilities import Enumerable
from postdesign.families.base.family import Arms
from postdesign.numerics.roots import first_non_negative
from postdesign.records import Look
from postdesign.study.schema import ModelSection
from postdesign.trial.conduct.boundaries import IMPOSSIBLE, estimated
from postdesign.trial.conduct.observed import observed
from postdesign.trial.conduct.rules import Rules
from postdesign.trial.trials import ClaimTrials, Trials

_FARTHEST_Z = 9.0  # the predictive rule's limit on z is sought between minus and plus this
# The most possible results of a binary trial that are all tried, to see whether any succeeds.
_MAX_LISTED_RESULTS = 2_500


def by_arm(spec: ModelSection, arms: Arms) -> dict[str, int]:
    """Return each arm's subjects by name, given the sizes of the control and one treated arm."""
    control, treated = spec.subjects(arms)
    return {"control": control} | dict.fromkeys(spec.treatments or ["treatment"], treated)


def looks_at(rules: Rules, n: int, gamma: float) -> list[Look]:
    """Return a record of each analysis of a design, with its sizes, its date and its thresholds.

    The thresholds are probabilities. `with_boundaries` also gives them on the scale of the data.
    """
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
                total=rules.model.spec.total_subjects(analysis.arms),
                clusters=rules.model.spec.total_clusters(analysis.arms),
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


def with_boundaries(
    rules: Rules, n: int, gamma: float, trials: Iterable[Trials] = ()
) -> list[Look]:
    """Return the table of the analyses, with each rule also on the scale of the data.

    `trials` are simulated trials that have estimates of θ. They are needed for a family whose
    boundaries only a simulation can give.
    """
    looks = looks_at(rules, n, gamma)
    if isinstance(rules.model, ArmFamily):
        looks = [look.updated(**observed(rules, n, k, gamma)) for k, look in enumerate(looks)]
    elif claims := [claim for sample in trials for claim in sample.claims]:
        pairs = zip(looks, ClaimTrials.joined(claims).analyses, strict=True)
        looks = [look.updated(**estimated(rules, look, answers)) for look, answers in pairs]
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
    if not (totals and totals.is_binary) or (arms[0] + 1) * (arms[1] + 1) > _MAX_LISTED_RESULTS:
        return False
    events = np.indices((arms[0] + 1, arms[1] + 1)).reshape(2, -1)
    control, treated = (
        np.array([np.full_like(e, size), e]) for size, e in zip(arms, events, strict=True)
    )
    wins, _ = rules.scores_of_data(n, k, totals.trials(control, treated))
    return not np.any(wins >= logit(gamma))


def predictive_floor(rules: Rules, n: int, k: int, gamma: float) -> float | None:
    """Return the z = Φ⁻¹(P(H1 | data)) below which the predictive rule stops a trial at look k.

    The result is +inf if the rule stops every trial, and −inf if it stops none. It is None if the
    look has no predictive rule, or if the predictive probability depends on more than z.
    """
    if not (chance := rules.at(n)[k].chance) or rules.prediction.sums_futures(n) or rules.also:
        return None

    def excess(z: float) -> float:
        return float(
            rules.predictive_quantile(n, k, {"z": np.array([z])}, chance)[0] - ndtri(gamma)
        )

    if excess(_FARTHEST_Z) < 0 or excess(-_FARTHEST_Z) >= 0:
        return math.copysign(math.inf, -excess(0))
    return first_non_negative(excess, -_FARTHEST_Z, _FARTHEST_Z, 1e-8)
