"""The study as a reader needs it: in words, and its priors as curves."""

import math
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit

from postdesign.arrays import Table, concatenate
from postdesign.models.arms.family import ArmModel
from postdesign.models.base.abilities import Described
from postdesign.models.base.truth import truth_of
from postdesign.records import Description, StatedScenario, Targets
from postdesign.stages.shared.percentages import percentage_warnings
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.statements import (
    arm_priors,
    by_parameter,
    hypothesis,
    several,
    stopping,
)
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario


def describe(problem: Problem) -> Description:
    model, settings, family = problem.model, problem.settings, problem.settings.model.family
    prior_logit, described = problem.prior_logit, model if isinstance(model, Described) else None
    on_priors = model.prior_cautions() if isinstance(model, ArmModel) else []
    return Description(
        title=problem.study.title,
        family=family,
        allocation=problem.sizes.allocation,
        dropout=settings.model.dropout,
        formulas=described.formulas() if described else [f"family {family}"],
        covariates=_as_text(settings.model.covariates),
        posterior=described.posterior_method() if described else "by the family's own code",
        is_approximate=problem.is_approximate,
        is_ratio=model.h1.is_ratio,
        prior_kind=_prior_kind(problem),
        priors=_as_text(_priors(problem)),
        prior_probability=None if prior_logit is None else float(expit(prior_logit)),
        hypothesis=hypothesis(problem),
        scenarios=[
            StatedScenario(name=s.name, role=s.role, truth=_as_text(_truth(problem, s)))
            for s in problem.scenarios
        ],
        targets=Targets(**dict(settings.targets)),
        seed=settings.seed,
        subgroups=settings.simulation.subgroups,
        stopping=stopping(problem),
        accrual_rate=settings.model.accrual_rate,
        outcome_delay=settings.model.outcome_delay,
        claims=several(problem),
        endpoints={name: describe(part) for name, part in _endpoints(problem)},
        arm_priors=arm_priors(problem),
        cautions=[*on_priors, *percentage_warnings(problem)],
    )


def _endpoints(problem: Problem) -> list[tuple[str, Problem]]:
    return (
        list(zip(problem.study.parts, problem.parts, strict=True))
        if problem.study.has_endpoints
        else []
    )


def _priors(problem: Problem) -> dict[str, Distribution]:
    models = by_parameter(problem)
    return {name + whose: prior for whose, own in models for name, prior in own.priors.items()}


def _truth(problem: Problem, scenario: Scenario) -> dict[str, Distribution]:
    stated = [
        (parameter, name, value)
        for j, name in enumerate(problem.study.parts or [""])
        for parameter, value in truth_of(problem.claims[j].model, scenario.of(j)).items()
    ]
    if not problem.study.has_endpoints:  # the arms' effects stand together
        stated.sort(key=lambda each: each[0])
    return {f"{p} for {name}" if p in scenario.separate else p: value for p, name, value in stated}


def _as_text(distributions: dict[str, Distribution]) -> dict[str, str]:
    return {name: str(distribution) for name, distribution in distributions.items()}


def _prior_kind(problem: Problem) -> str:
    prior = problem.settings.prior
    if prior is None:
        return "set in the model's code"
    if prior.conjugate:
        return "conjugate (normal-inverse-gamma), with these margins"
    each = " for each arm's σ" * (problem.settings.model.variances == "unequal")
    return (
        "independent for each parameter" if prior.stated else f"flat and improper, p ∝ 1/σ²{each}"
    )


def prior_curves(problem: Problem) -> Table:
    """Densities to plot: the analysis priors, and the estimand in each scenario.

    A value that is certain is one row with an infinite density.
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
        low, middle, high = np.quantile(bulk, [0.25, 0.5, 0.75])
        reach = 12 * (high - low)  # a heavy tail would otherwise flatten the picture
        ends = max(bulk.min(), middle - reach), min(bulk.max(), middle + reach)
        left, right = ends if ends[0] < ends[1] else (0, 1)
        x = np.linspace(left, right, 402)[1:-1]
        add("analysis", name, x, np.exp(prior.log_density(x)))
    for scenario, (j, claim) in product(problem.scenarios, enumerate(problem.claims)):
        theta = claim.spread_theta(scenario.of(j))
        values = np.exp(theta) if claim.model.h1.is_ratio else theta
        low, high = np.quantile(values, [0.001, 0.999])
        if high - low <= 1e-9 * max(1, abs(high)):
            add("design", scenario.name, values[:1], [math.inf], j)
            continue
        density, edges = np.histogram(values, 48, range=(low, high), density=True)
        add("design", scenario.name, edges.repeat(2), np.pad(density.repeat(2), 1), j)
    return concatenate(curves)
