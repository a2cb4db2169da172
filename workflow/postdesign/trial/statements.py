"""A study's hypothesis, rules and sizes, as the records that its results quote."""

import math
from collections.abc import Iterable, Sequence

from postdesign.families.base.family import Family
from postdesign.families.history.ability import HistoricalPriors
from postdesign.numerals import listed
from postdesign.records import (
    Adaptation,
    ArmPrior,
    Criterion,
    Enrolled,
    Look,
    NamedClaim,
    NamedClaims,
    ScenarioRate,
    StatedHypothesis,
    Stopping,
)
from postdesign.study.fields import ALL
from postdesign.study.looks import ENROLLED, OUTCOMES
from postdesign.trial.conduct.table import looks_at, with_boundaries
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem
from postdesign.trial.rates import own_type1
from postdesign.trial.trials import Trials

_ERRORS_APART = 3  # standard errors by which two endpoints' powers must differ to be told apart


def _bounds(model: Family) -> StatedHypothesis:
    """Return a model's estimand and the bounds of its hypothesis, as the study wrote them.

    A study that tests nothing has no bounds, even if it states some.
    """
    h1, stated = model.h1, model.study.settings.hypothesis
    if not model.study.settings.targets.has_test:
        return StatedHypothesis(estimand=h1.estimand, lower=None, upper=None)
    lower = stated.lower if math.isfinite(h1.lower) else None
    upper = stated.upper if math.isfinite(h1.upper) else None
    return StatedHypothesis(estimand=h1.estimand, lower=lower, upper=upper, best=stated.best)


def hypothesis(claim: Claim) -> StatedHypothesis:
    """Return a claim's H1, with its further criteria for success."""
    further = ((_bounds(model), probability) for _, model, probability in claim.also)
    also = [Criterion(lower=c.lower, upper=c.upper, probability=p) for c, p in further]
    return _bounds(claim.model).updated(also=also, expected_loss=claim.loss_limit)


def stopping(problem: Problem, n: int | None = None) -> Stopping | None:
    """Return the rules that all claims follow, if they are more than one threshold at the end.

    Given n, the record also says how a predictive probability is computed at that size.
    """
    rules, schedule = problem.conduct.rules, problem.schedule
    if not (problem.conduct.is_monitored or (rules.also and not problem.layout.separate_endpoints)):
        return None
    futility = rules.futility
    return Stopping(
        at=schedule.fixed_sizes or [float(t) for t in schedule.fractions(1)[:-1]],
        of="events" if schedule.by_events else problem.model.spec.units,
        by=ENROLLED if schedule.by_enrolment else OUTCOMES,
        success=rules.success if schedule.interim else "none",
        stop_enrolling=rules.stop_enrolling,
        posterior=futility.posterior,
        predictive=futility.predictive,
        claim=_bounds(rules.futility_model) if rules.futility_model else None,
        binding=futility.binding,
        prediction=_prediction(problem, n) if n and problem.conduct.reads_totals else None,
    )


def _prediction(problem: Problem, n: int) -> str:
    """Say how the predictive probabilities are computed, by endpoint if the methods differ."""
    methods = {
        claim.labels.for_endpoint: problem.conduct.rules_of(claim).prediction.method(n)
        for claim in problem.layout.one_for_each_model
    }
    first, *others = set(methods.values())
    return listed([how + for_whom for for_whom, how in methods.items()]) if others else first


def enrolled(problem: Problem, n: int) -> Enrolled:
    """Return a sample size, with the number of subjects in each arm and in all."""
    spec, arms = problem.model.spec, problem.sizes.arms(n)
    return Enrolled(
        n=n,
        arms=spec.subjects_by_arm(arms),
        total=spec.total_subjects(arms),
        clusters=spec.total_clusters(arms),
        clustering=spec.clusters.record if spec.clusters else None,
    )


def state_claims(problem: Problem, gamma: float | None = None) -> NamedClaims | None:
    """Return the named claims, if there are any. Given γ, each has its threshold."""
    layout, study = problem.layout, problem.study
    if not layout.named_claims:
        return None
    gammas = problem.conduct.thresholds(gamma) if gamma else [None] * len(layout.claims)
    powered = {c.labels.endpoint or c.labels.name for c in layout.powered}
    arms = study.settings.model.treatments if study.has_endpoints else ()
    claims = [
        NamedClaim(
            name=(name := claim.labels.endpoint or claim.labels.name),
            hypothesis=hypothesis(claim),
            is_powered=name in powered,
            gamma=gammas[claim.index],
            allocation=claim.model.spec.allocation if claim.model.spec.has_unequal_arms else None,
            alpha=None if study.is_familywise else claim.targets.alpha,
        )
        for claim in layout.separate_endpoints or layout.claims
    ]
    return NamedClaims(
        kind=f"{layout.noun}s",
        power_for=study.power_for,
        is_familywise=study.is_familywise,
        share_true=study.settings.targets.share_true,
        each=claims,
        arms=arms,
        powered=[claim.labels.name for claim in layout.powered if arms],
        correlation=study.correlation,
        resampled=[
            [layout.claims[j].labels.endpoint for j in group.endpoints]
            for group in layout.resampled
            if len(group.endpoints) > 1
        ],
        adaptation=_adaptation(problem) if layout.is_adaptive else None,
        is_one_fit=layout.is_one_fit or None,
        end_together=problem.conduct.stops_as_a_whole or None,
    )


def _adaptation(problem: Problem) -> Adaptation:
    """Return the rules by which a trial's arms leave and grow."""
    settings = problem.settings
    best, allocation = settings.hypothesis.best, settings.looks and settings.looks.allocation
    leaving = settings.futility.posterior if best and settings.futility else None
    return Adaptation(best=best, leaving=leaving, **dict(allocation or {}))


def evaluated_claims(problem: Problem, n: int, gamma: float) -> NamedClaims | None:
    """Return the named claims at a size and threshold, with any rules that each endpoint has."""
    claims = state_claims(problem, gamma)
    if not claims or not claims.are_endpoints or not problem.conduct.is_monitored:
        return claims
    endpoints = [
        record.updated(
            looks=with_boundaries(problem.conduct.rules_of(claim), n, record.gamma or gamma)
        )
        for claim, record in zip(problem.layout.separate_endpoints, claims.each, strict=True)
    ]
    return claims.updated(each=endpoints)


def checked_claims(
    problem: Problem,
    n: int,
    gamma: float,
    rates: list[ScenarioRate],
    replicates: int,
    trials: Sequence[Trials],
) -> NamedClaims | None:
    """Return the named claims of a design, with what its check found about each endpoint.

    `rates` were counted in so many `replicates`, and `trials` are those that also have estimates.
    """
    if not (claims := state_claims(problem, gamma)) or not claims.are_endpoints:
        return claims
    type1, endpoints = own_type1(problem, rates, replicates), []
    for claim, record in zip(problem.layout.separate_endpoints, claims.each, strict=True):
        in_arms = (r for name, r in type1.items() if claims.by_name[name].name == record.name)
        rules, own = problem.conduct.rules_of(claim), [t.of_claim(claim.index) for t in trials]
        analyses = with_boundaries(rules, n, record.gamma or gamma, own)
        endpoints.append(
            record.updated(
                type1=max(in_arms, key=lambda each: each.rate, default=None),
                success_boundary=analyses[-1].success_boundary,
                looks=analyses if problem.conduct.is_monitored else (),
            )
        )
    under_h1 = rates[len(problem.nulls)]
    drives_n = _endpoints_that_set_n(problem, under_h1) if problem.conduct.counts_trials else []
    return claims.updated(each=endpoints, drives_n=drives_n)


def _endpoints_that_set_n(problem: Problem, under_h1: ScenarioRate) -> list[str]:
    """Name the weakest endpoint if all are needed, or else the strongest, and any near it."""
    assert under_h1.by_claim is not None
    powers: dict[str, float] = {}  # of each endpoint, in its strongest arm
    for labels in (claim.labels for claim in problem.layout.powered):
        powers[labels.endpoint] = max(
            under_h1.by_claim[labels.name], powers.get(labels.endpoint, 0)
        )
    extreme = (min if problem.study.power_for == ALL else max)(powers.values())
    # The thresholds have errors too, of about twice a power's.
    error = 3 * math.sqrt(extreme * (1 - extreme) / problem.budget.confirmation_replicates)
    return [name for name, power in powers.items() if abs(power - extreme) <= _ERRORS_APART * error]


def looks(problem: Problem, n: int, gamma: float, trials: Iterable[Trials] = ()) -> list[Look]:
    """Return the table of a design's analyses. Each endpoint has its boundary with its claim.

    Arms of different sizes have no boundary in common, and are given none. Nor are arms that
    compete by their expected loss, which depends on them all.
    """
    are_rivals = problem.layout.reference.loss_limit and len(problem.claims) > 1
    has_unequal_arms = problem.model.spec.has_unequal_arms or problem.layout.is_adaptive
    if problem.layout.separate_endpoints or has_unequal_arms or are_rivals:
        return looks_at(problem.conduct.rules, n, gamma)
    return with_boundaries(problem.conduct.rules, n, gamma, trials)


def arm_priors(problem: Problem) -> dict[str, ArmPrior]:
    """Return the prior of each arm's rate or mean, and each mixture on a coefficient."""
    return {
        name + claim.labels.for_endpoint: prior
        for claim in problem.layout.one_for_each_model
        if isinstance(model := claim.model, HistoricalPriors)
        for name, prior in model.summarised_priors(claim.typical_truth(claim.alternative)).items()
    }
