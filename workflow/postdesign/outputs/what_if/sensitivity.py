"""The chosen design's type I error and power under other truths and other analysis priors.

The study's section `sensitivity` lists them. The design keeps its n and its thresholds throughout.
"""

import math
import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from postdesign.arrays import Row, Table
from postdesign.errors import PostdesignError, SimulationError, StudyError
from postdesign.families.base.truth import check_truth, truth_of
from postdesign.outputs import CONFIRMATION
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.outputs.what_if.circumstances import (
    CIRCUMSTANCES,
    rates_in_circumstance,
    with_circumstance,
)
from postdesign.outputs.what_if.unlisted import (
    affordable_replicates,
    scenario_rate,
    with_effect_held,
    with_restated,
    without_forms_of,
)
from postdesign.records import Confirmed, ScenarioRate, Sensitivity, Summary, Variant
from postdesign.search.plan import Plan
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario
from postdesign.study.source import suggest
from postdesign.study.true_values import TrueValue
from postdesign.study.what_if.sensitivity import OWN_PRIOR, Change
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem
from postdesign.trial.rates import power_and_type1
from postdesign.trial.runs import cause_of

_SECONDS_PER_SCENARIO = 0.5  # roughly; a slow posterior gets fewer trials, to keep near this time


def compute(design: ChosenDesign) -> OutputResult:
    """Return the sensitivity analysis, both as a table and as a record."""
    confirmed = Confirmed(**design.record(CONFIRMATION))
    analysis = sensitivity(design.problem, design.plan, confirmed)
    return OutputResult(as_table(analysis), analysis.to_dict())


def add_to_summary(summary: Summary, record: Any) -> Summary:
    """Return the summary with the sensitivity analysis, whose warnings join the others."""
    analysis = Sensitivity(**record)
    warnings = [*summary.warnings, *analysis.warnings]
    return summary.updated(sensitivity=analysis.updated(warnings=()), warnings=warnings)


def sensitivity(problem: Problem, plan: Plan, confirmed: Confirmed) -> Sensitivity:
    """Return the rates under each prior, with the truth as planned and then with each change.

    The changes are made one at a time. The first row, with the study's own prior and truth, is not
    simulated again: it has the `confirmed` rates of the design's last check. A row whose simulation
    fails has no rates, and gets a warning.
    """
    replicates, rows, warnings = affordable_replicates(problem, plan, _SECONDS_PER_SCENARIO), [], []
    truths = [
        (None, problem.nulls_and_h1),
        *((c, _changed_scenarios(problem, c)) for c in problem.study.changes),
    ]
    for prior, with_prior in ({OWN_PRIOR: problem} | problem.with_other_priors()).items():
        for change, scenarios in truths:
            try:
                rates = dict(confirmed.confirmation) | _length(
                    confirmed.scenarios[len(problem.nulls)]
                )
                if change and _is_circumstance(problem, change):
                    rates = _figures(
                        rates_in_circumstance(with_prior, plan, change, replicates), replicates
                    )
                elif change or with_prior is not problem:
                    results = [
                        scenario_rate(with_prior, plan, s, "sensitivity", replicates)
                        for s in scenarios
                    ]
                    rates = _figures(results, replicates)
            except (SimulationError, StudyError) as error:
                rates, cause = {}, cause_of(error)
                place = f" and {change.parameter} at {change.value}" if change else ""
                warnings.append(f"Sensitivity has no rates for the prior '{prior}'{place}: {cause}")
            if not change:
                planned = rates
            elif len(scenarios) == 1:  # only h1 changed, so the type I error is as planned
                rates = planned and rates and planned | rates
            kept = {key: value for key, value in rates.items() if key in Variant.model_fields}
            rows.append(Variant(prior=prior, **_row_labels(problem, change), **kept))
    warnings += [
        f"With {change.parameter} at {change.value}, the sensitivity's truth is outside H1, so its "
        "power is the chance of a false success. Check the sign."
        for change, scenarios in truths
        if change and _is_outside_h1(problem, scenarios[-1])
    ]
    return Sensitivity(rows=rows, replicates=replicates, warnings=warnings)


def _is_outside_h1(problem: Problem, alternative: Scenario) -> bool:
    """Return whether a changed `h1` puts a claim that needs power strictly outside H1."""

    def is_outside(claim: Claim) -> bool:
        is_on_bound = claim.model.h1.is_on_bound(claim.spread_theta(alternative)).any()
        return not (is_on_bound or claim.share_in_h1(alternative))

    return any(map(is_outside, problem.layout.powered))


def _figures(results: list[ScenarioRate], replicates: int) -> dict[str, Any]:
    """Return the power in the last scenario, and the highest type I error in any before it."""
    *nulls, h1 = results
    if not nulls:
        return {"power": h1.rate, "power_interval": h1.interval} | _length(h1)
    return dict(power_and_type1(results, replicates)) | _length(h1)


def _length(h1: ScenarioRate) -> dict[str, Any]:
    """Return a trial's expected size and duration under `h1`, where they are known."""
    return {"expected_total": h1.expected_total, "expected_duration": h1.expected_duration}


def _is_circumstance(problem: Problem, change: Change) -> bool:
    """Tell whether a change is to the dropout or the accrual, and to no parameter of that name."""
    return change.parameter in CIRCUMSTANCES and not any(
        change.parameter in claim.truth(problem.alternative) for claim in problem.claims
    )


def as_table(analysis: Sensitivity) -> Table:
    """Return a sensitivity analysis as a table. `value` is text, as it may be a distribution."""
    return {
        "prior": np.array([row.prior for row in analysis.rows]),
        "parameter": np.array([row.parameter for row in analysis.rows]),
        "value": np.array(["" if row.value is None else str(row.value) for row in analysis.rows]),
        "type1": np.array([row.type1 for row in analysis.rows], float),
        "power": np.array([row.power for row in analysis.rows], float),
    }


def check_sensitivity(problem: Problem) -> None:
    """Raise a StudyError unless every prior and every truth under `sensitivity` can be set up."""
    problem.with_other_priors()
    for change in problem.study.changes:
        _changed_scenarios(problem, change)
        try:
            if _is_circumstance(problem, change):
                with_circumstance(problem, change)
        except StudyError as error:
            cause = str(error).removeprefix(f"{error.key}: ")
            raise problem.study.error(change.key, f"cannot be {change.value}: it {cause}") from None


def _row_labels(problem: Problem, change: Change | None) -> Row:
    """Return the `parameter` and the `value` that label a change's row, or nothing for no change.

    The parameter is followed by the endpoint or the arms that it applies to, if not to all.
    """
    if not change:
        return {}
    suffix, value = f" for {change.endpoint}" if change.endpoint else "", change.value
    if not _is_circumstance(problem, change):
        claims = _claims_changed(problem, change)
        if len(claims) < len(problem.claims) / (len(problem.study.endpoints) or 1):
            suffix = f" for {', '.join(claim.labels.name for claim in claims)}"
    if isinstance(value, Distribution) and value.is_constant:
        return {"parameter": change.parameter + suffix, "value": float(value.arguments[0])}
    return {"parameter": change.parameter + suffix, "value": str(value)}


def _claims_changed(problem: Problem, change: Change) -> list[Claim]:
    """Return the claims of a change's endpoint, whose truth it sets.

    An effect is set only in the treated arms that power is for, or in all if it is for none.
    """
    endpoint, layout = (change.endpoint or "").strip(), problem.layout
    claims = [claim for claim in problem.claims if claim.labels.endpoint == endpoint]
    if not _is_effect(claims[0], change):
        return claims
    compared = [claim for claim in claims if claim in layout.compared]
    return [claim for claim in compared if claim in layout.powered] or compared


def _changed_scenarios(problem: Problem, change: Change) -> list[Scenario]:
    """Return the nulls and then `h1`, with one change made to their truth.

    Each null stays a null, and `h1` keeps its effect. A change to the effect itself applies only to
    `h1`, so then `h1` alone is returned. A change to the dropout or the accrual leaves them all.
    """
    if _is_circumstance(problem, change):
        return problem.nulls_and_h1
    claims = _claims_changed(problem, change)
    is_effect = _is_effect(claims[0], change)
    scenarios = []
    for scenario in [problem.alternative] if is_effect else problem.nulls_and_h1:
        parts = [
            _changed_part(problem, claim, scenario.of(j), change, is_effect)
            if claim in claims
            else scenario.of(j)
            for j, claim in enumerate(problem.claims)
        ]
        name = f"{scenario.id} with {change.key[2:]!r} at {change.value!r}"
        if not (whole := problem.layout.joined(scenario, parts, name)):
            fault = f"at {change.value}, the endpoints cannot have their correlation."
            raise problem.study.error(change.key, fault)
        scenarios.append(whole)
    return scenarios


def _is_effect(claim: Claim, change: Change) -> bool:
    """Return whether a change is to the effect. Raise a StudyError if it is to no parameter.

    In a custom model, the effect is any parameter in which `h1` differs from every null.
    """
    model, name = claim.model, change.parameter
    planned = truth_of(model, claim.alternative)
    if name not in (known := [*(model.parameters or planned), *model.stand_ins]):
        fault = f"is not a parameter of this model. {suggest(name, known)}"
        if name in type(model.spec).model_fields | model.Options.model_fields:
            fault = f"is set in `model`, not in the truth. To vary it, sweep model.{name}."
        raise claim.study.error(change.key, fault)
    if model.estimands:
        return name in model.forms_of(model.effect)
    return all(truth_of(model, null).get(name) != planned[name] for null in claim.nulls)


def _changed_part(
    problem: Problem, claim: Claim, original: Scenario, change: Change, is_effect: bool
) -> Scenario:
    """Return one claim's part of a scenario with a change made, or raise a StudyError.

    A change to a nuisance parameter can move θ: a higher control rate shrinks the difference, if
    the scenario states the treated arm's own rate. The effect is then restated, so that θ stays
    where it was. That cannot be done in a custom model, where θ may move under `h1` but not in a
    null.
    """
    model, new = claim.model, {change.parameter: change.value}
    scenario = replace(original, own=without_forms_of(model, original, new) | new)
    try:
        check_truth(model, scenario)
        if not is_effect and (
            model.effect_varies(original)
            or model.effect in (model.changes_in_pattern(original, new) or {})
        ):
            return _with_same_pattern(claim, original, new)
        # Where θ is itself the parameter `effect`, no other parameter can move it.
        has_theta_as_parameter = model.estimands and model.effect == "effect"
        if is_effect or has_theta_as_parameter or _has_same_theta(claim, original, scenario):
            return scenario
    except PostdesignError as error:
        # The message names a line under `truth`, but the change is at fault and not that line.
        cause = re.sub(r"^.*?truth[^:]*: ", "it ", str(error))
        raise problem.study.error(change.key, f"cannot be {change.value}: {cause}") from None
    if not model.estimands and original.role != "h0":
        return scenario
    if held := with_effect_held(claim, original, new):
        return held
    fault = f"at {change.value}, {original.name} cannot keep its {model.h1.estimand}."
    raise problem.study.error(change.key, f"{fault} Leave that value out, or use truth.others.")


def _with_same_pattern(claim: Claim, original: Scenario, new: dict[str, TrueValue]) -> Scenario:
    """Change a nuisance parameter in a scenario whose effect the family must then restate.

    An effect that varies, over time or across levels, keeps its pattern. θ is an average of that,
    and moves a little. A StudyError is raised if a null then moves into H1.
    """
    model, advice = claim.model, "Leave that value out, or use truth.others."
    if (restated := model.changes_in_pattern(original, new)) is None:
        raise StudyError(f"{original.name} cannot keep the pattern of its effect. {advice}")
    own = with_restated(model, without_forms_of(model, original, new), restated | new)
    scenario = replace(original, own=own)
    check_truth(model, scenario)
    if original.role == "h0" and claim.share_in_h1(scenario) > claim.share_in_h1(original):
        raise StudyError(f"the average effect of {original.name} would lie in H1. {advice}")
    return scenario


def _has_same_theta(claim: Claim, before: Scenario, after: Scenario) -> bool:
    """Return whether a claim's θ has the same three quartiles in two scenarios."""
    quartiles = (
        np.quantile(claim.spread_theta(scenario), [0.25, 0.5, 0.75]) for scenario in (before, after)
    )
    return all(map(partial(math.isclose, abs_tol=1e-12), *quartiles))
