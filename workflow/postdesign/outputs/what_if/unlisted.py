"""Building scenarios that a study does not list, and finding the chosen design's rates in them.

Each new scenario is made from a `template`, which is one claim's part of a listed scenario. It
keeps the template's role, and every parameter that is not changed.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from postdesign.errors import StudyError
from postdesign.families.base.abilities import LargeSampleTheory
from postdesign.families.base.family import Family
from postdesign.families.base.truth import check_truth, truth_of
from postdesign.records import ScenarioRate
from postdesign.search.exact.listing import exact_at, exact_stops
from postdesign.search.plan import Plan
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario
from postdesign.study.true_values import TrueValue
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem
from postdesign.trial.rates import exact_rate, rate_record, stopping_figures
from postdesign.trial.runs import Run
from postdesign.trial.screening.rounds import replicates_of
from postdesign.trial.simulate import simulate


def null_at(
    claim: Claim, template: Scenario, bound: float, changes: dict[str, float]
) -> Scenario | None:
    """Return a null whose θ lies on `bound`, with any other parameters in `changes` set as well.

    `bound` is on the family's working scale. The result is None if the model has no such truth, or
    is a custom model.
    """
    h1 = claim.model.h1
    values = changes | {h1.estimand: h1.natural(bound)}
    return with_changes(
        claim, template, {name: Distribution.constant(v) for name, v in values.items()}
    )


def with_changes(
    claim: Claim, template: Scenario, changes: Mapping[str, TrueValue]
) -> Scenario | None:
    """Return one claim's scenario with `changes` applied.

    A changed parameter replaces the template's, in whatever form the template stated it. The new
    scenario is named by its parameters, as a study file would write them. The result is None if the
    model has no such truth, or is a custom model.
    """
    model = claim.model
    if not model.estimands:  # a custom model, whose code alone knows what sets θ
        return None
    if (restated := model.changes_in_pattern(template, changes)) is None:
        return None
    own = with_restated(model, without_forms_of(model, template, changes), restated)
    as_written = in_braces(own)
    scenario = replace(
        template, id=as_written, name=as_written, own=own, parts=(), separate=frozenset()
    )
    try:
        check_truth(model, scenario)
    except StudyError:  # such as a rate above 1
        return None
    return scenario


def without_forms_of(
    model: Family, scenario: Scenario, names: Iterable[str]
) -> dict[str, TrueValue]:
    """Return a scenario's own values, less any that set these parameters in another form."""
    forms = {form for name in names for form in model.forms_of(name)}
    effects = model.forms_of(model.effect)
    kept = set(names) - effects  # these stay in their places, to be overwritten
    return {name: v for name, v in scenario.own.items() if name not in forms - kept}


def with_restated(
    model: Family, values: Mapping[str, TrueValue], restated: Mapping[str, TrueValue]
) -> dict[str, TrueValue]:
    """Return values with others written over them, and with no other form of those left."""
    other_forms = {form for name in restated for form in model.forms_of(name)} - restated.keys()
    return {name: v for name, v in {**values, **restated}.items() if name not in other_forms}


def with_effect_held(
    claim: Claim, template: Scenario, changes: Mapping[str, TrueValue]
) -> Scenario | None:
    """Return one claim's scenario with `changes` to other parameters, and the same effect.

    If the template states its effect as an estimand, such as an odds ratio, that statement is kept.
    Otherwise the hypothesis's estimand is fixed at its median under the template. A null is always
    held on the hypothesis's estimand, so that it stays a null. The result is None if the model has
    no such truth, or is a custom model.
    """
    model, stated = claim.model, truth_of(claim.model, template)
    if model.estimands and model.effect == "effect":  # the effect is a parameter of its own
        return with_changes(claim, template, changes)
    effect = {name: v for name, v in stated.items() if name in model.estimands}
    if not effect or (template.role == "h0" and model.h1.estimand not in effect):
        median = model.h1.natural(float(np.median(claim.spread_theta(template))))
        effect = {model.h1.estimand: Distribution.constant(median)}
    return with_changes(claim, template, {**effect, **changes})


def other_controls(problem: Problem) -> list[tuple[str, float]]:
    """Return the parameter that sets the control's outcomes, with each value that is worth trying.

    The family suggests the values. The list is empty if it cannot, or if there is no control.
    """
    if not isinstance(problem.model, LargeSampleTheory):
        return []
    truths = [claim.typical_truth(s) for s in problem.nulls_and_h1 for claim in problem.claims]
    suggested = problem.model.control_values(truths).items()
    return [(name, value) for name, values in suggested for value in dict.fromkeys(values.tolist())]


def with_fast_posterior(problem: Problem) -> Problem:
    """Return the problem with a built-in family's fast posterior in place of MCMC.

    NUTS would take hours over these nulls, and the fast posterior is close enough. Any other
    problem is returned unchanged.
    """
    settings = problem.settings
    if settings.simulation.posterior != "mcmc" or settings.model.file:
        return problem
    return Problem(problem.study.without_mcmc())


def in_braces(values: Mapping[str, object]) -> str:
    """Return parameters as a study file writes them on one line: "{control: 0.2, effect: 0}"."""
    return "{" + ", ".join(f"{name}: {value}" for name, value in values.items()) + "}"


def chance_of_success(
    problem: Problem, plan: Plan, scenario: Scenario, purpose: str, replicates: int
) -> tuple[float, int]:
    """Return the chosen design's chance of success in a scenario, and the trials simulated for it.

    The number of trials is 0 if the chance is exact. `purpose` names the random streams. The chance
    is the figure that the study's targets apply to, so a null may ignore futility.
    """
    n, gamma = plan.chosen.n, plan.chosen.gamma
    if plan.chosen.is_exact and (exact := exact_at(problem, [scenario], n, gamma)):
        return exact[0], 0
    run = Run(purpose, scenario, n)
    successes = problem.conduct.successes(run, simulate(problem, run, 0, replicates), gamma)
    return int(successes[:replicates].sum()) / replicates, replicates


def affordable_replicates(problem: Problem, plan: Plan, seconds: float) -> int:
    """Return how many trials to simulate in each scenario, when one job has many scenarios.

    That is the number that takes about `seconds`, in whole thousands and at least 2,000. A costly
    posterior gets a twentieth of the confirmation's trials instead, and at least 100. Neither
    number may exceed the confirmation's.
    """
    if problem.layout.traits.is_costly:
        return min(plan.check_replicates, max(plan.check_replicates // 20, 100))
    thousands = math.ceil(seconds / problem.budget.seconds(plan.chosen.n) / 1_000)
    return min(plan.check_replicates, max(thousands, 2) * 1_000)


def scenario_rate(
    problem: Problem, plan: Plan, scenario: Scenario, purpose: str, replicates: int
) -> ScenarioRate:
    """Return the chosen design's rates in a scenario, with every rule for stopping obeyed.

    The rates are exact if the design is exact and the scenario's outcomes can be enumerated.
    Otherwise they are simulated, which raises a SimulationError if too many posteriors fail.
    """
    n, gamma = plan.chosen.n, plan.chosen.gamma
    if plan.chosen.is_exact and (exact := exact_at(problem, [scenario], n, gamma)):
        figures = dict(exact_rate(round(min(max(exact[0], 0), 1), 8)))
        if problem.schedule.interim:
            figures |= stopping_figures(problem, n, exact_stops(problem, scenario, n, gamma))
        return ScenarioRate(name=scenario.name, role=scenario.role, failures=0, **figures)
    run = plan.run_of_design(purpose, scenario)
    trials = replicates_of(problem, run, 0, replicates)[:replicates]
    return rate_record(problem, run, trials, gamma)
