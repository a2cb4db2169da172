"""A description of the study for its readers, and the densities of its priors for plotting."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit

from postdesign.arrays import Table, concatenate
from postdesign.families.base.abilities import ModelInWords, ResampledUnits
from postdesign.families.history.ability import HistoricalPriors
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.outputs.plain_terms import plain_terms
from postdesign.records import Description, StatedScenario, StatedTargets
from postdesign.study.distributions import Distribution
from postdesign.study.levels import as_stated
from postdesign.study.scenarios import Scenario
from postdesign.study.true_values import TrueValue
from postdesign.trial.layout.claim import Claim
from postdesign.trial.percentages import percentage_warnings
from postdesign.trial.problem import Problem
from postdesign.trial.statements import arm_priors, hypothesis, state_claims, stopping


def compute(design: ChosenDesign) -> OutputResult:
    """Return the priors' curves, with the study's description as their record.

    Neither needs the search, so the workflow makes them while it runs.
    """
    return OutputResult(prior_curves(design.stated), describe(design.stated).to_dict())


def describe(problem: Problem) -> Description:
    """Return the study's model, priors, hypothesis, scenarios and targets, for the report.

    A study with several endpoints also has a whole description of each, under `endpoints`.
    """
    model, settings, family = problem.model, problem.settings, problem.settings.model.family
    prior_logit = problem.layout.reference.prior_logit if problem.has_test else None
    in_words = model if isinstance(model, ModelInWords) else None
    of_shares = {"probabilities": model.shares_prior} if model.shares_prior else {}
    accrual = settings.model.accrual_rate
    prior_cautions = model.prior_cautions() if isinstance(model, HistoricalPriors) else []
    of_file = model.doubts_about_file() if isinstance(model, ResampledUnits) else []
    return Description(
        title=problem.study.title,
        family=family,
        about=problem.study.about,
        allocation=problem.sizes.allocation,
        dropout=settings.model.dropout,
        clustering=settings.model.clusters.record if settings.model.clusters else None,
        formulas=in_words.formulas() if in_words else [f"family {family}"],
        covariates=_as_text(as_stated(settings.model.covariates)),
        posterior=in_words.posterior_method() if in_words else "by the family's own code",
        is_approximate=any(claim.is_approximate for claim in problem.claims),
        is_ratio=model.h1.is_ratio,
        prior_kind=model.prior_in_words(),
        priors=_as_text(_priors(problem)) | _as_text(of_shares),
        prior_probability=None if prior_logit is None else float(expit(prior_logit)),
        hypothesis=hypothesis(problem.layout.reference),
        scenarios=[
            StatedScenario(name=s.name, role=s.role, truth=_as_text(_truth(problem, s)))
            for s in problem.scenarios
        ],
        targets=StatedTargets(**dict(settings.targets)),
        seed=settings.seed,
        subgroups=settings.simulation.subgroups,
        stopping=stopping(problem),
        optimise_for=settings.optimise.goal if settings.optimise else None,
        accrual_rate=accrual.rates[-1] if accrual else None,
        accrual_periods=accrual.periods if accrual and len(accrual.rates) > 1 else (),
        outcome_delay=settings.model.outcome_delay,
        claims=state_claims(problem),
        endpoints={
            claim.labels.endpoint: describe(_of_endpoint(problem, claim))
            for claim in problem.layout.separate_endpoints
        },
        arm_priors=arm_priors(problem),
        cautions=[*prior_cautions, *of_file, *percentage_warnings(problem)],
        terms=plain_terms(problem),
    )


def _of_endpoint(problem: Problem, claim: Claim) -> Problem:
    """Return the problem of a claim's endpoint alone, with all its treated arms."""
    study = problem.study.endpoints[claim.labels.endpoint]
    return problem.alone(claim) if study is claim.study else Problem(study)


def _priors(problem: Problem) -> dict[str, Distribution]:
    """Return every analysis prior, by a name that says which endpoint it belongs to."""
    return {
        name + claim.labels.for_endpoint: prior
        for claim in problem.layout.one_for_each_model
        for name, prior in claim.model.priors.items()
    }


def _truth(problem: Problem, scenario: Scenario) -> dict[str, TrueValue]:
    """Return a scenario's parameters, endpoint by endpoint, with the arms' effects together."""
    stated = {}
    for first in problem.layout.one_for_each_model:
        claims = [c for c in problem.layout.compared if c.labels.endpoint == first.labels.endpoint]
        truths = [(name, c, value) for c in claims for name, value in c.truth(scenario).items()]
        for name, claim, value in sorted(truths, key=lambda entry: entry[0]):
            by_arm = (scenario.of(claim.index) if claim.labels.endpoint else scenario).separate
            whose = claim.labels.name if name in by_arm else claim.labels.endpoint
            stated[f"{name} for {whose}" if whose else name] = value
    return stated


def _as_text(distributions: Mapping[str, object]) -> dict[str, str]:
    return {name: str(distribution) for name, distribution in distributions.items()}


def prior_curves(problem: Problem) -> Table:
    """Return the density of each analysis prior, and of the estimand in each scenario.

    Each row is one point of a curve. Its `kind` is "analysis" or "design", its `name` is that of
    the parameter or the scenario, and its `claim` is counted from 1. A design prior's curve is the
    outline of a histogram, on the estimand's natural scale. A fixed value is one row with an
    infinite density.
    """
    curves = []

    def add(kind: str, name: str, x: Any, density: Any, claim: int = 0) -> None:
        given = {"kind": kind, "name": name, "claim": claim + 1}
        labels = {column: np.full(len(x), value) for column, value in given.items()}
        curves.append(labels | {"x": np.asarray(x, float), "density": np.asarray(density, float)})

    levels = np.linspace(0.005, 0.995, 199)
    for name, prior in _priors(problem).items():
        if prior.is_constant:
            add("analysis", name, prior.arguments, [math.inf])
            continue
        bulk = np.concatenate([part.from_uniform(levels) for _, part in prior.parts])
        bulk = bulk[np.isfinite(bulk)]
        low, median, high = np.quantile(bulk, [0.25, 0.5, 0.75])
        half_width = 12 * (high - low)  # a heavy tail would otherwise flatten the picture
        ends = max(bulk.min(), median - half_width), min(bulk.max(), median + half_width)
        left, right = ends if ends[0] < ends[1] else (0, 1)
        x = np.linspace(left, right, 402)[1:-1]
        add("analysis", name, x, np.exp(prior.log_density(x)))
    for scenario, claim in product(problem.scenarios, problem.layout.compared):
        theta = claim.spread_theta(scenario)
        values = np.exp(theta) if claim.model.h1.is_ratio else theta
        low, high = np.quantile(values, [0.001, 0.999])
        if high - low <= 1e-9 * max(1, abs(high)):
            add("design", scenario.name, values[:1], [math.inf], claim.index)
            continue
        density, edges = np.histogram(values, 48, range=(low, high), density=True)
        add("design", scenario.name, edges.repeat(2), np.pad(density.repeat(2), 1), claim.index)
    return concatenate(curves)
