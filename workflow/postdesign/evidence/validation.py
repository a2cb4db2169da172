"""The validation study: many seeds of each design, judged against its true optimum."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Row, Table, rows_to_table
from postdesign.evidence.cases import Case
from postdesign.evidence.markdown import markdown_table
from postdesign.evidence.oracles import ORACLES, true_optimum
from postdesign.stages import chain
from postdesign.stages.assessment import assess, headline
from postdesign.stages.feedback import excesses, misses
from postdesign.stages.plan import Choice
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import EVALUATION, Simulations
from postdesign.study.study import read_study

CONFIDENCE = 0.95
_SEEDS_WITH_WRONG_DESIGNS = 2

# Each measure, with the least share of runs that must meet it.
MEASURES = {
    "is_accurate": (
        "n within max(1, 2%) of the truth, or within its interval if that is wider",
        0.95,
    ),
    "covers_n": ("the 95% interval covers the true n", 0.93),
    "covers_gamma": ("the 95% interval covers the true γ", 0.93),
    "is_confirmed": ("the design is confirmed", 0.95),
    "confidence_holds": ("with `confidence: 0.95`, both criteria truly hold", 0.93),
    "wrong_refused": ("a design with n off by a quarter, or the odds of γ halved, is refused", 1.0),
}


def validate(case: Case, seeds: int) -> Table:
    """One row for each seed."""
    problem = _problem(case, seed=10**6)
    guess = chain.choose(problem, chain.Simulator(problem)).chosen.n
    oracle = ORACLES[case.oracle](problem, guess)
    true_n = true_optimum(
        oracle, problem.sizes.smallest, guess, is_monotone=case.oracle != "enumeration"
    )
    true_gamma = float(expit(oracle(true_n)[0]))

    def run(seed: int) -> Row:
        problem = _problem(case, seed)
        simulator = chain.Simulator(problem)
        plan = chain.choose(problem, simulator)
        summary = chain.finish(problem, plan, simulator)
        n, (low, high) = summary["n"], summary["interval"]["n"]
        high, tolerance = high or math.inf, max(1, 0.02 * true_n)
        lowest, highest = summary["interval"]["gamma"]
        if case.oracle == "enumeration":  # any γ that accepts the same outcomes is the true one
            covers_gamma = oracle(true_n)[0] <= logit(summary["gamma"]) <= oracle(true_n)[1]
        else:
            covers_gamma = lowest - 1e-9 <= true_gamma <= highest + 1e-9
        careful = chain.choose(_problem(case, seed, confidence=CONFIDENCE), simulator).chosen
        wrong = _wrong_designs(problem, plan.chosen) if seed < _SEEDS_WITH_WRONG_DESIGNS else []
        refused = [_is_refused(problem, simulator, choice) for choice in wrong]
        return {
            "design": case.description,
            "oracle": case.oracle,
            "seed": seed,
            "true_n": true_n,
            "true_gamma": true_gamma,
            "n": n,
            "gamma": summary["gamma"],
            "anchors": len(plan.anchors),
            "is_accurate": float(
                abs(n - true_n) <= tolerance
                or ((high - low) / 2 > tolerance and low <= true_n <= high)
            ),
            "covers_n": float(low <= true_n <= high),
            "covers_gamma": float(covers_gamma),
            "is_confirmed": float(summary["confirmation"]["confirmed"]),
            "confidence_holds": float(
                oracle(careful.n)[0] <= logit(careful.gamma) <= oracle(careful.n)[1]
            ),
            "wrong_refused": float(np.mean(refused)) if refused else math.nan,
        }

    return rows_to_table(map(run, range(seeds)))


def _problem(case: Case, seed: int, **targets: float) -> Problem:
    return Problem(
        read_study(case.study | {"seed": seed, "targets": case.study["targets"] | targets})
    )


def _wrong_designs(problem: Problem, choice: Choice) -> Iterator[Choice]:
    yield replace(choice, n=problem.sizes.clip(math.floor(0.75 * choice.n)))
    yield replace(choice, n=math.ceil(1.25 * choice.n))
    if problem.targets.gamma is None and choice.gamma > 0.5:
        yield replace(choice, gamma=float(expit(logit(choice.gamma) - math.log(2))))


def _is_refused(problem: Problem, simulations: Simulations, choice: Choice) -> bool:
    replicates = problem.confirmation_replicates
    rates = headline(assess(problem, simulations, EVALUATION, choice.n, choice.gamma, replicates))
    return bool(misses(problem, rates) or excesses(problem, choice, rates, problem.replicates))


def as_markdown(runs: Table) -> str:
    def overall(name: str) -> list[str]:
        (description, least), share = MEASURES[name], np.nanmean(runs[name])
        return [
            description,
            f"{least:.0%}",
            f"{share:.1%}" + (" (falls short)" * int(share < least)),
        ]

    def by_design(design: str) -> list[object]:
        own = {name: values[runs["design"] == design] for name, values in runs.items()}
        errors = own["n"] / own["true_n"] - 1
        return [
            *(design, own["oracle"][0], f"{own['true_n'][0]:,}"),
            *(f"{errors.mean():+.1%}", f"{errors.std():.1%}", f"{own['anchors'].mean():.1f}"),
            *(len(errors), *(f"{own[name].sum():.0f}" for name in list(MEASURES)[:-1])),
        ]

    designs = list(dict.fromkeys(runs["design"].tolist()))
    heading = f"Over {len(runs['n']):,} runs of {len(designs)} designs"
    columns = ["Design", "Truth by", "True n", "Mean error", "SD", "Sizes", "Runs"]
    columns += ["Accurate", "Covers n", "Covers γ", "Confirmed", "Confidence holds"]
    return "\n".join(
        [
            markdown_table([heading, "Required", "Measured"], map(overall, MEASURES)),
            markdown_table(columns, map(by_design, designs)),
        ]
    )
