"""The final design as its last check found it, or exactly where it was enumerated."""

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Floats, Integers, Table, six_digits
from postdesign.method.confirm import is_compatible
from postdesign.method.criteria import success_rate, success_rates
from postdesign.method.extensions.pooling import fit_trend
from postdesign.records import Check, Confirmed, Estimates, Rate, RatedPoint, ScenarioRate, Several
from postdesign.stages.confirm.borrowing import undone_prior_warnings
from postdesign.stages.confirm.cautions import false_claims_among_others, late_looks
from postdesign.stages.confirm.coin_tosses import coin_toss_warnings
from postdesign.stages.confirm.fixed import fixed_design
from postdesign.stages.shared.claims.decisions import as_run
from postdesign.stages.shared.diagnostics import diagnose
from postdesign.stages.shared.exact import design_rates, exact_at, exact_stops
from postdesign.stages.shared.looks.columns import at_stop, by_analysis, by_claim
from postdesign.stages.shared.pair import Pair, design_sample
from postdesign.stages.shared.plan import EXACT, LINES, POOLED, Plan
from postdesign.stages.shared.pooled import measure
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.rates import certain, course, headline, own_type1, rate_record
from postdesign.stages.shared.runs import ESTIMATED, Run, Simulations
from postdesign.stages.shared.scores import scores
from postdesign.stages.shared.statements import endpoint_boundaries, looks, several, stopping
from postdesign.study.fields import ALL

_SURE = 3  # standard errors


def confirm(problem: Problem, plan: Plan, simulations: Simulations) -> Confirmed:
    choice, m = plan.chosen, plan.check_replicates
    checks = [Run(plan.purpose, scenario, choice.n) for scenario in problem.scenarios]
    records = [_with_estimates(problem, run, simulations(run, m), choice.gamma) for run in checks]
    for index, expected in enumerate(choice.expected):
        records[index] = records[index].updated(expected=round(expected, 8))
    is_confirmed, warnings = not plan.attempts[-1].misses, _objections(problem, plan)
    if choice.basis == EXACT:
        warnings = _make_exact(problem, plan, records)
        is_confirmed = not warnings

    runs = [(Run(purpose, s, n), k) for purpose, n, k in plan.evidence() for s in problem.driving]
    runs += [(run, m) for run in checks]
    diagnostics, doubts = diagnose(((run, simulations(run, k)) for run, k in runs), choice.gamma)
    firsts = [simulations(run, min(m, ESTIMATED)) for run in checks[: len(problem.driving)]]
    if claims := several(problem, choice.gamma):
        type1 = own_type1(problem, records, m)
        boundaries = endpoint_boundaries(problem, choice.n, choice.gamma, firsts)
        claims = claims.updated(
            each=[
                each.updated(type1=type1.get(each.name), success_boundary=boundaries.get(each.name))
                for each in claims.each
            ]
        )
    table_of_looks = looks(problem, choice.n, choice.gamma, firsts)
    return Confirmed(
        looks=table_of_looks,
        claims=_with_driver(problem, claims, records[len(problem.nulls)]),
        stopping=stopping(problem, choice.n),
        confirmation=Check(**dict(headline(records, m)), confirmed=is_confirmed),
        attempts=plan.attempts,
        scenarios=records,
        naive=_naive_design(problem, plan, simulations),
        fixed=fixed_design(problem, plan, simulations) if problem.schedule.interim else None,
        diagnostics=diagnostics,
        warnings=[
            *warnings,
            *doubts,
            *coin_toss_warnings(problem, plan, simulations),
            *undone_prior_warnings(problem, plan),
            *false_claims_among_others(problem, records, m),
            *late_looks(table_of_looks),
        ],
    )


def _with_estimates(problem: Problem, run: Run, table: Table, gamma: float) -> ScenarioRate:
    first = {name: values[:ESTIMATED] for name, values in table.items()}
    found = map(_estimates, by_claim(first), as_run(problem, run, first, gamma).leaves)
    record = rate_record(problem, run, table, gamma)
    if problem.parts:
        return record.updated(estimates=dict(zip(problem.study.parts, found, strict=True)))
    return record.updated(**dict(next(found)))


def _estimates(table: Table, ends: Integers) -> Estimates:
    """How well the posterior median and the central 95% interval, at the stop, estimate θ."""
    found = [at_stop(by_analysis(table), name, ends) for name in ("estimate", "lower", "upper")]
    theta, estimate, lower, upper = np.array([table["theta"], *found])[:, np.isfinite(found[0])]
    return Estimates(
        estimated=len(theta),
        bias=six_digits(np.mean(estimate - theta)),
        mse=six_digits(np.mean((estimate - theta) ** 2)),
        coverage=six_digits(np.mean((lower <= theta) & (theta <= upper))),
        width=six_digits(np.mean(upper - lower)),
    )


def _with_driver(
    problem: Problem, claims: Several | None, under_h1: ScenarioRate
) -> Several | None:
    """The weakest endpoint sets n if all are needed, and otherwise the strongest."""
    if not claims or not under_h1.by_claim or claims.are_arms:
        return claims
    powers = {each.name: under_h1.by_claim[each.name] for each in claims.each if each.is_powered}
    extreme = (min if claims.power_for == ALL else max)(powers.values())
    # The thresholds have errors too, of about twice a power's.
    noise = _SURE * 3 * np.sqrt(extreme * (1 - extreme) / problem.confirmation_replicates)
    return claims.updated(
        drives_n=[name for name, p in powers.items() if abs(p - extreme) <= noise]
    )


def _objections(problem: Problem, plan: Plan) -> list[str]:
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
    """Put the exact rates in place of the simulated ones. Warns if the two disagree."""
    n, gamma, disagreements = plan.chosen.n, plan.chosen.gamma, []
    for index, (scenario, record) in enumerate(zip(problem.scenarios, records, strict=True)):
        exact = record.expected
        if exact is None and (rates := exact_at(problem, [scenario], n, gamma)):
            exact = round(rates[0], 8)
        if exact is None:
            continue  # a scenario that is only reported may have too many outcomes
        successes, futile = exact_stops(problem, scenario, n, gamma)
        rate_as_run = round(float(successes.sum()), 8) if record.ignoring_futility else exact
        pairs = {((record.ignoring_futility or record).rate, exact), (record.rate, rate_as_run)}
        disagreements += [
            f"{found:.4g} in {scenario.name}, not {rate:.4g}"
            for found, rate in sorted(pairs)
            if not is_compatible(found, rate, plan.check_replicates)
        ]
        records[index] = record.updated(
            **dict(certain(rate_as_run)),
            **course(problem, n, successes, futile),
            ignoring_futility=certain(exact) if record.ignoring_futility else None,
            simulated=Rate(rate=record.rate, error=record.error, interval=record.interval),
        )
    warning = (
        "NOT CONFIRMED: a simulation contradicts the enumeration, with a chance of success of "
        f"{' and '.join(disagreements)}. Do not use the design as it is."
    )
    return [warning] if disagreements else []


def _naive_design(problem: Problem, plan: Plan, simulations: Simulations) -> RatedPoint:
    """(n0, 1 − α): exactly if the design is exact, or else as the simulation at n0 found it."""
    n, gamma = plan.anchors[0], problem.targets.naive_gamma
    if plan.chosen.basis == EXACT and (exact := exact_at(problem, problem.driving, n, gamma)):
        *type1, power = (round(rate, 8) for rate in exact)
    else:
        runs = (design_sample(problem, simulations, s, n, plan.count(n)) for s in problem.driving)
        *type1, power = (success_rate(sample.logits, gamma) for sample in runs)
    return RatedPoint(n=n, gamma=gamma, power=power, type1=max(type1))


def agreement(problem: Problem, plan: Plan, simulations: Simulations) -> Table:
    """Chances of success at the chosen n over a range of γ: as expected, and as confirmed."""
    choice = plan.chosen
    centre = float(logit(choice.gamma))
    gammas = expit(np.linspace(max(logit(problem.lowest_gamma), centre - 2), centre + 2, 17))
    runs = [Run(plan.purpose, scenario, choice.n) for scenario in problem.driving]
    logits = (scores(problem, run, simulations(run, plan.check_replicates)) for run in runs)
    return {
        "scenario": np.repeat([run.scenario.name for run in runs], len(gammas)),
        "gamma": np.tile(gammas, len(runs)),
        "expected": np.concatenate(_expected_rates(problem, plan, simulations, gammas)),
        "confirmed": np.concatenate([success_rates(each, gammas) for each in logits]),
    }


def _expected_rates(
    problem: Problem, plan: Plan, simulations: Simulations, gammas: Floats
) -> list[Floats]:
    """Chances of success at the chosen n, from the same source as the design."""
    choice = plan.chosen
    size = problem.sizes.effective(choice.n)
    if choice.basis == EXACT:
        return design_rates(problem, [choice.n], gammas)[0]
    if choice.basis == LINES:
        lines = Pair.of(problem, plan, simulations).lines
        return [success_rates(each.at(size), gammas) for each in lines]
    measured = measure(problem, plan, simulations, as_chosen=True)
    if choice.basis == POOLED:
        return fit_trend(measured, problem.sizes).at(size).rates(logit(gammas))
    (own,) = (each for each in measured if each.n == choice.n)
    return [trials.rate(logit(gammas)) for trials in own.scenarios]
