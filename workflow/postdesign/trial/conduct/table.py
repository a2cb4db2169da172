"""The table of analyses: the sizes and thresholds that a monitoring committee needs at each."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.special import logit, ndtr, ndtri

from postdesign.arrays import Floats, Table, six_digits
from postdesign.families.arms.family import ArmFamily
from postdesign.families.base.abilities import Enumerable
from postdesign.families.base.family import PlannedAnalysis
from postdesign.numerics.roots import first_non_negative
from postdesign.records import Look
from postdesign.study.schema import ModelSection
from postdesign.trial.conduct.boundaries import IMPOSSIBLE, estimated
from postdesign.trial.conduct.observed import observed
from postdesign.trial.conduct.rules import Rules
from postdesign.trial.trials import ClaimTrials, Trials

Quantile = Callable[[int, int, Table, float], Floats]

_FARTHEST_Z = 9.0  # the predictive rule's limit on z is sought between minus and plus this
# The most possible results of a binary trial that are all tried, to see whether any succeeds.
_MAX_LISTED_RESULTS = 2_500


def size_and_date(spec: ModelSection, analysis: PlannedAnalysis) -> dict[str, Any]:
    """Return the fields of the record `Look` that say how large an analysis is, and when."""
    return {
        "n": analysis.arms[0] or analysis.arms[1],
        "arms": spec.subjects_by_arm(analysis.arms),
        "total": spec.total_subjects(analysis.arms),
        "clusters": spec.total_clusters(analysis.arms),
        "events": analysis.events,
        "time": None if analysis.time is None else six_digits(analysis.time),
    }


def looks_at(rules: Rules, n: int, gamma: float) -> list[Look]:
    """Return a record of each analysis of a design, with its sizes, its date and its thresholds.

    The thresholds are probabilities. `with_boundaries` also gives them on the scale of the data.
    """
    rows, enrolled = [], rules.schedule.enrolled(n)
    for k, (analysis, look) in enumerate(zip(rules.schedule.at(n), rules.at(n), strict=True)):
        threshold = [*rules.stated_thresholds, gamma][k]
        if threshold is None and look.ratio:
            threshold = gamma if look.ratio == 1 else float(ndtr(look.success_z(gamma)))
        rows.append(
            Look(
                **size_and_date(rules.model.spec, analysis),
                gamma=threshold,
                enrolled=enrolled[k] if rules.model.spec.outcome_delay else None,
                posterior=rules.stated_floors[k],
                predictive=look.chance,
                predictive_as_posterior=_as_posterior(
                    rules, rules.predictive_quantile, n, k, look.chance, gamma
                ),
                stop_enrolling=look.enough,
                stop_enrolling_as_posterior=_as_posterior(
                    rules, rules.followed_quantile, n, k, look.enough, gamma
                ),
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
    wins, *_ = rules.scores_of_data(n, k, totals.trials(control, treated))
    return not np.any(wins >= logit(gamma))


def _as_posterior(
    rules: Rules, quantile: Quantile, n: int, k: int, chance: float | None, gamma: float
) -> float | None:
    """Return the P(H1 | data) at look k at which a predictive probability equals `chance`.

    `quantile` is the method of the rules that makes the prediction. The result is 1 if no posterior
    gives so high a chance, and 0 if every one does. It is None if there is no `chance`, or if the
    prediction depends on more than the posterior probability.
    """
    if not chance or rules.prediction.sums_futures(n) or rules.also:
        return None

    def excess(z: float) -> float:
        return float(quantile(n, k, {"z": np.array([z])}, chance)[0] - ndtri(gamma))

    if excess(_FARTHEST_Z) < 0 or excess(-_FARTHEST_Z) >= 0:
        return float(excess(0) < 0)
    return six_digits(ndtr(first_non_negative(excess, -_FARTHEST_Z, _FARTHEST_Z, 1e-8)))
