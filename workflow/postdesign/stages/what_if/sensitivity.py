"""The final design's type I error and power under other truths and other analysis priors."""

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np

from postdesign.arrays import Row, Table
from postdesign.errors import PostdesignError, SimulationError
from postdesign.models.base.truth import check_truth, truth_of
from postdesign.records import Rates, Sensitivity, Variant
from postdesign.stages.shared.claims.aims import counted
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.rates import headline
from postdesign.stages.shared.runs import without_place
from postdesign.stages.what_if.unlisted import affordable, as_run_in, joined, with_effect_held
from postdesign.study.scenarios import Scenario
from postdesign.study.source import suggest
from postdesign.study.what_if.sensitivity import OWN_PRIOR, Change

_SECONDS = 0.5  # for each scenario of each row


def sensitivity(problem: Problem, plan: Plan, checked: Rates) -> Sensitivity:
    """One change at a time, under each prior. As planned, the rates are those `checked`."""
    replicates, rows, warnings = affordable(problem, plan, _SECONDS), [], []
    truths = [(None, problem.driving), *((c, _driving(problem, c)) for c in problem.study.changes)]
    for prior, analysed in ({OWN_PRIOR: problem} | _with_other_priors(problem)).items():
        for change, scenarios in truths:
            try:
                rates = dict(checked)
                if change or analysed is not problem:
                    rates = _rates(analysed, plan, scenarios, replicates)
            except SimulationError as error:
                rates, cause = {}, without_place(error)
                place = f" and {change.parameter} at {change.value}" if change else ""
                warnings.append(f"Sensitivity has no rates for the prior '{prior}'{place}: {cause}")
            if not change:
                planned = rates
            elif len(scenarios) == 1:  # the nulls are as they were
                rates = planned and rates and planned | rates
            kept = {key: value for key, value in rates.items() if key in Variant.model_fields}
            rows.append(Variant(prior=prior, **_named(problem, change), **kept))
    warnings += [
        f"With {change.parameter} at {change.value}, the sensitivity's truth is outside H1, so its "
        "power is the chance of a false success. Check the sign."
        for change, scenarios in truths
        if change and _is_outside_h1(problem, scenarios[-1])
    ]
    return Sensitivity(rows=rows, replicates=replicates, warnings=warnings)


def _is_outside_h1(problem: Problem, alternative: Scenario) -> bool:
    def is_outside(claim: Problem, part: Scenario) -> bool:
        theta, h1 = claim.spread_theta(part), claim.model.h1
        return not (h1.contains(theta) | h1.is_on_bound(theta)).any()

    powered = counted(problem, problem.alternative).claims
    return any(is_outside(problem.claims[j], alternative.of(j)) for j in powered)


def _rates(problem: Problem, plan: Plan, scenarios: list[Scenario], replicates: int) -> Row:
    *nulls, h1 = (as_run_in(problem, plan, s, "sensitivity", replicates) for s in scenarios)
    if not nulls:
        return {"power": h1.rate, "power_interval": h1.interval}
    return dict(headline([*nulls, h1], replicates))


def as_table(found: Sensitivity) -> Table:
    """Values are text, as some may be distributions."""
    return {
        "prior": np.array([row.prior for row in found.rows]),
        "parameter": np.array([row.parameter for row in found.rows]),
        "value": np.array(["" if row.value is None else str(row.value) for row in found.rows]),
        "type1": np.array([row.type1 for row in found.rows], float),
        "power": np.array([row.power for row in found.rows], float),
    }


def check_sensitivity(problem: Problem) -> None:
    _with_other_priors(problem)
    for change in problem.study.changes:
        _driving(problem, change)


def _named(problem: Problem, change: Change | None) -> Row:
    if not change:
        return {}
    whose, value = f" for {change.endpoint}" if change.endpoint else "", change.value
    arms, powered = list(problem.study.parts), counted(problem, problem.alternative).claims
    if not whose and len(powered) < len(arms) and _is_effect(problem.claims[0], change):
        whose = f" for {', '.join(arms[j] for j in powered)}"
    shown = float(value.arguments[0]) if value.is_constant else str(value)
    return {"parameter": change.parameter + whose, "value": shown}


def _with_other_priors(problem: Problem) -> dict[str, Problem]:
    """The threshold stays the design's, even if a Bayes factor set it."""
    others = {}
    for name, study in problem.study.other_priors.items():
        if study.settings.targets.bayes_factor:
            fixed = {"bayes_factor": None, "gamma": problem.targets.gamma}
            study = study.changed(targets=study.settings.targets.model_copy(update=fixed))
        with problem.study.about_prior(name):
            others[name] = Problem(study).with_thresholds(problem.thresholds)
    return others


def _driving(problem: Problem, change: Change) -> list[Scenario]:
    """Each null stays a null, and h1 keeps its effect. If that is what changes, h1 alone."""
    names = list(problem.study.parts)
    claims = (
        [names.index(change.endpoint.strip())] if change.endpoint else range(len(problem.claims))
    )
    is_effect = _is_effect(problem.claims[claims[0]], change)
    if is_effect and not change.endpoint:
        claims = list(counted(problem, problem.alternative).claims)
    scenarios = []
    for scenario in [problem.alternative] if is_effect else problem.driving:
        parts = [
            _changed(problem, claim, scenario.of(j), change, is_effect)
            if j in claims
            else scenario.of(j)
            for j, claim in enumerate(problem.claims)
        ]
        name = f"{scenario.id} with {change.key[2:]!r} at {change.value!r}"
        if not (whole := joined(problem, scenario, parts, name)):
            fault = f"at {change.value}, the endpoints cannot have their correlation."
            raise problem.study.error(change.key, fault)
        scenarios.append(whole)
    return scenarios


def _is_effect(claim: Problem, change: Change) -> bool:
    """In a custom model, that is whatever tells h1 from the nulls."""
    model, name = claim.model, change.parameter
    planned = truth_of(model, claim.alternative)
    if name not in (known := [*(model.parameters or planned), *model.estimands]):
        problem = f"is not a parameter of this model. {suggest(name, known)}"
        if name in type(model.spec).model_fields:
            problem = f"is set in `model`, not in the truth. To vary it, sweep model.{name}."
        raise claim.study.error(change.key, problem)
    if model.estimands:
        return name in (model.effect, *model.estimands)
    return all(truth_of(model, null).get(name) != planned[name] for null in claim.nulls)


def _changed(
    problem: Problem, claim: Problem, like: Scenario, change: Change, is_effect: bool
) -> Scenario:
    model, new = claim.model, {change.parameter: change.value}
    replaced = (model.effect, *model.estimands) if is_effect and model.estimands else ()
    scenario = replace(like, own={k: v for k, v in like.own.items() if k not in replaced} | new)
    try:
        check_truth(model, scenario)
        sets_theta = model.estimands and model.effect == "effect"  # whatever else is true
        if is_effect or sets_theta or _is_same(claim, like, scenario):
            return scenario
    except PostdesignError as error:
        cause = re.sub(r"^.*?truth[^:]*: ", "it ", str(error))  # that line of the study is right
        raise problem.study.error(change.key, f"cannot be {change.value}: {cause}") from None
    if not model.estimands and like.role != "h0":
        return scenario
    if held := with_effect_held(claim, like, new):
        return held
    fault = f"at {change.value}, {like.name} cannot keep its {model.h1.estimand}."
    raise problem.study.error(change.key, f"{fault} Leave that value out, or use truth.others.")


def _is_same(claim: Problem, before: Scenario, after: Scenario) -> bool:
    """In θ."""
    ends = (np.quantile(claim.spread_theta(each), [0.25, 0.5, 0.75]) for each in (before, after))
    return all(map(partial(math.isclose, abs_tol=1e-12), *ends))
