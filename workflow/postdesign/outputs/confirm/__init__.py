"""The operating characteristics of the final design, from its last check on fresh trials.

The search has already checked the design in the nulls and under H1. This output reports those
trials, along with the scenarios that are only reported, and gathers the warnings that they give
rise to. If the design was found by listing every outcome, its exact rates are reported, and the
trials only guard against a fault in the listing.
"""

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Table
from postdesign.numerics.binomial import is_compatible
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.outputs.confirm.borrowing import undone_prior_warnings
from postdesign.outputs.confirm.cautions import false_claims_among_others, late_looks
from postdesign.outputs.confirm.coin_tosses import coin_toss_warnings
from postdesign.outputs.confirm.completers import completers_design
from postdesign.outputs.confirm.fixed import fixed_design
from postdesign.records import Check, Confirmed, Rate, RatedPoint, ScenarioRate
from postdesign.search.exact.listing import exact_at, exact_stops
from postdesign.search.fit import basis_of
from postdesign.search.fit.screen_review import screened_runs
from postdesign.search.lines.pair import design_sample
from postdesign.search.plan import Plan
from postdesign.trial.diagnostics import diagnose
from postdesign.trial.problem import Problem
from postdesign.trial.rates import (
    exact_rate,
    power_and_type1,
    rate_with_estimates,
    stopping_figures,
)
from postdesign.trial.runs import DESIGN, ESTIMATED, Run, Simulations
from postdesign.trial.scores import scores
from postdesign.trial.screening.worth import screening_record
from postdesign.trial.statements import checked_claims, looks, stopping
from postdesign.trial.success import success_rate, success_rates


def compute(design: ChosenDesign) -> OutputResult:
    """Return the expected and the confirmed rates, with the check's findings as their record."""
    arguments = design.problem, design.plan, design.simulations
    return OutputResult(lambda: agreement(*arguments), confirm(*arguments).to_dict())


def confirm(problem: Problem, plan: Plan, simulations: Simulations) -> Confirmed:
    """Return the design's rates in every scenario, its rules at each analysis, and its warnings.

    The record also has two designs for comparison: the large-sample design from which the search
    started, and the design with no interim analyses. Its counts of failed and doubtful posteriors
    cover the search's trials as well as the check's.
    """
    choice, m = plan.chosen, plan.check_replicates
    checks = [Run(plan.purpose, scenario, choice.n) for scenario in problem.scenarios]
    records = [
        rate_with_estimates(problem, run, simulations(run, m), choice.gamma) for run in checks
    ]
    for index, expected in enumerate(choice.expected):
        records[index] = records[index].updated(expected=round(expected, 8))
    is_confirmed, warnings = not plan.attempts[-1].misses, _objections(problem, plan)
    if choice.is_exact:
        warnings = _make_exact(problem, plan, records)
        is_confirmed = not warnings

    runs = [
        (Run(purpose, s, n), count)
        for purpose, n, count in plan.evidence()
        for s in problem.nulls_and_h1
    ]
    runs += [(run, m) for run in checks]
    diagnostics, posterior_warnings = diagnose(
        ((run, simulations(run, count)) for run, count in runs), choice.gamma
    )
    if problem.is_screened and (screened := screened_runs(problem, plan, simulations)):
        screening = screening_record(problem, screened, is_given_up=not plan.is_screened)
        diagnostics = diagnostics.updated(screening=screening)
    first_trials = [
        simulations(run, min(m, ESTIMATED)) for run in checks[: len(problem.nulls_and_h1)]
    ]
    planned_looks = looks(problem, choice.n, choice.gamma, first_trials)
    # The trials of arms that adapt are no guide to a design without looks.
    has_fixed_twin = problem.schedule.interim and not problem.layout.is_adaptive
    return Confirmed(
        looks=planned_looks,
        claims=checked_claims(problem, choice.n, choice.gamma, records, m, first_trials),
        stopping=stopping(problem, choice.n),
        confirmation=Check(**dict(power_and_type1(records, m)), confirmed=is_confirmed),
        attempts=plan.attempts,
        scenarios=records,
        naive=_naive_design(problem, plan, simulations),
        fixed=fixed_design(problem, plan, simulations) if has_fixed_twin else None,
        completers=completers_design(problem, choice.n),
        diagnostics=diagnostics,
        warnings=[
            *warnings,
            *posterior_warnings,
            *coin_toss_warnings(problem, plan, simulations),
            *undone_prior_warnings(problem, plan),
            *false_claims_among_others(problem, records, m),
            *late_looks(planned_looks),
        ],
    )


def _objections(problem: Problem, plan: Plan) -> list[str]:
    """Warn if the last check found that the design misses a target, or has too much to spare."""
    last, checks = plan.attempts[-1], f"in the last of {len(plan.attempts)} checks"
    if last.misses:
        return [
            f"NOT CONFIRMED: {checks} {' and '.join(last.misses)}. Do not use the design as it "
            "is. Set targets.confidence, such as 0.95, for one that allows for simulation error."
        ]
    if last.excesses:
        excess = "γ may be higher" if problem.given_n else "n may be larger"
        return [
            f"{excess} than it need be: {checks} {' and '.join(last.excesses)}. More "
            "simulation.replicates would settle it."
        ]
    return []


def _make_exact(problem: Problem, plan: Plan, records: list[ScenarioRate]) -> list[str]:
    """Replace the simulated rates in `records` by exact ones, and warn if the two disagree.

    The list is changed in place, and each record keeps its simulated rate under `simulated`. A null
    with non-binding futility has two rates, and both are compared: the type I error, which ignores
    futility, and the rate as the trial is run.
    """
    n, gamma, disagreements = plan.chosen.n, plan.chosen.gamma, []
    for index, (scenario, record) in enumerate(zip(problem.scenarios, records, strict=True)):
        exact = record.expected
        if exact is None and (rates := exact_at(problem, [scenario], n, gamma)):
            exact = round(rates[0], 8)
        if exact is None:
            continue  # a scenario that is only reported may have too many outcomes to list
        endings = exact_stops(problem, scenario, n, gamma)
        rate_as_run = (
            round(float(endings.successes.sum()), 8) if record.ignoring_futility else exact
        )
        pairs = {((record.ignoring_futility or record).rate, exact), (record.rate, rate_as_run)}
        disagreements += [
            f"{simulated:.4g} in {scenario.name}, not {rate:.4g}"
            for simulated, rate in sorted(pairs)
            if not is_compatible(simulated, rate, plan.check_replicates)
        ]
        records[index] = record.updated(
            **dict(exact_rate(rate_as_run)),
            **stopping_figures(problem, n, endings),
            ignoring_futility=exact_rate(exact) if record.ignoring_futility else None,
            simulated=Rate(rate=record.rate, error=record.error, interval=record.interval),
        )
    warning = (
        "NOT CONFIRMED: a simulation contradicts the enumeration, with a chance of success of "
        f"{' and '.join(disagreements)}. Do not use the design as it is."
    )
    return [warning] if disagreements else []


def _naive_design(problem: Problem, plan: Plan, simulations: Simulations) -> RatedPoint:
    """Return the large-sample design (n0, 1 − α), with the rates that it really has.

    A fixed γ takes the place of 1 − α. The rates are exact if the chosen design is exact and the
    outcomes at n0 can be listed. Otherwise they come from the search's trials at n0.
    """
    n, gamma = plan.anchors[0], problem.targets.naive_gamma
    if plan.chosen.is_exact and (exact := exact_at(problem, problem.nulls_and_h1, n, gamma)):
        *type1, power = (round(rate, 8) for rate in exact)
    else:
        runs = (Run(plan.named(DESIGN), scenario, n) for scenario in problem.nulls_and_h1)
        samples = (design_sample(problem, simulations, run, plan.count(n)) for run in runs)
        *type1, power = (success_rate(sample.logits, gamma) for sample in samples)
    return RatedPoint(n=n, gamma=gamma, power=power, type1=max(type1))


def agreement(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    """Return the chances of success that the search expected, beside those that the check found.

    The table has a row for each null and H1 at each of 17 values of γ, all at the chosen n. Those
    values reach two logits to each side of the chosen γ, but not below the lowest γ allowed.
    """
    choice = plan.chosen
    centre = float(logit(choice.gamma))
    gammas = expit(np.linspace(max(logit(problem.lowest_gamma), centre - 2), centre + 2, 17))
    runs = [Run(plan.purpose, scenario, choice.n) for scenario in problem.nulls_and_h1]
    logits = (scores(problem, run, simulations(run, plan.check_replicates)) for run in runs)
    return {
        "scenario": np.repeat([run.scenario.name for run in runs], len(gammas)),
        "gamma": np.tile(gammas, len(runs)),
        "expected": np.concatenate(basis_of(problem, plan, simulations).rates(gammas)),
        "confirmed": np.concatenate([success_rates(each, gammas) for each in logits]),
    }
