"""The validation study: each case is designed under many seeds, and judged by its true optimum.

The true optimum comes from an oracle, a calculation that does not use the search (see
`oracles.py`). docs/validation.md has the results.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Row, Table, rows_to_table
from postdesign.evidence.cases import Case
from postdesign.evidence.markdown import markdown_table
from postdesign.evidence.oracles import LISTING, ORACLES, Oracle, true_optimum
from postdesign.evidence.width_oracles import WIDTH_ORACLES
from postdesign.outputs import chain
from postdesign.outputs.evaluate import evaluate_design
from postdesign.search import algorithm
from postdesign.search.bases import EXACT
from postdesign.search.fit.fresh_check import excesses
from postdesign.search.goal import stated_goal
from postdesign.search.plan import Choice, Plan
from postdesign.study.study import read_study
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Simulations
from postdesign.trial.simulator import Simulator

CONFIDENCE = 0.95  # the `targets.confidence` that is put to the test
FLAT_TOLERANCE = 0.003  # in power: the error allowed where the power hardly depends on n
_CAREFUL_SHARE = 4  # one seed in this many is also designed with a stated confidence
# The starts of the warnings that tell a reader to doubt n. No other warning excuses a wrong n.
_DOUBTS = ("NOT CONFIRMED", "n may be larger", "Simulation error may", "The search did not settle")

# For each measure's column: its description, and the least share of runs that must meet it.
MEASURES = {
    "is_accurate": ("n within max(1, 2%) of the truth; if flat, power within 0.003", 0.99),
    "is_within_1_percent": ("n within max(1, 1%) of the truth, flat or not", 0.95),
    "is_honest": ("the run is accurate, or warns that n is in doubt", 1.0),
    "covers_n": ("the 95% interval covers the true n", 0.93),
    "covers_gamma": ("the 95% interval covers the true γ", 0.93),
    "is_confirmed": ("the design is confirmed", 0.95),
    "confidence_holds": ("with `confidence: 0.95`, both criteria truly hold", 0.93),
    "wrong_refused": ("a design with n off by a quarter, or the odds of γ halved, is refused", 1.0),
}
# The columns that are counted for each case, with their titles in the table.
_COUNTED = {
    "is_accurate": "Within 2%",
    "is_within_1_percent": "Within 1%",
    "is_doubted": "Warned",
    "covers_n": "Covers n",
    "covers_gamma": "Covers γ",
    "is_confirmed": "Confirmed",
}


def validate(case: Case, seeds: int) -> Table:
    """Design a case under each of `seeds` seeds, and return a row for each, judged by the truth.

    The columns named in `MEASURES` are 1 if the run meets the measure, 0 if it does not, and NaN if
    it was not tried. `wrong_refused` is the share of the wrong designs that were refused.
    """
    if case.oracle in WIDTH_ORACLES:
        return _validate_width(case, seeds)
    designs = [_design(case, seed) for seed in range(seeds)]
    guess = designs[0]["n"]
    oracle, true_n = _truth(case, guess)
    true_gamma = float(expit(oracle(true_n)[0]))
    least, most = _accurate_sizes(true_n)
    if case.is_flat:
        power = float(case.study["targets"]["power"])
        least, most = (_truth(case, guess, power=power + s * FLAT_TOLERANCE)[1] for s in (-1, 1))

    def works(n: int, gamma: float) -> bool:
        return bool(oracle(n)[0] <= logit(gamma) <= oracle(n)[1])

    def judged(seed: int, found: Row) -> Row:
        lowest, highest = found["interval"]["gamma"]
        if found["basis"] == EXACT:  # any γ that accepts the same outcomes is the true one
            covers_gamma = works(true_n, found["gamma"])
        else:
            covers_gamma = lowest - 1e-9 <= true_gamma <= highest + 1e-9
        return _judged_n(case, seed, found, true_n, (least, most)) | {
            "true_gamma": true_gamma,
            "gamma": found["gamma"],
            "anchors": len(found["anchors"]),
            "replicates": found["replicates"],
            "attempts": len(found["attempts"]),
            "covers_gamma": float(covers_gamma),
            "confidence_holds": float(works(*found["careful"])) if "careful" in found else math.nan,
            "wrong_refused": found.get("wrong_refused", math.nan),
        }

    return rows_to_table(map(judged, range(seeds), designs))


def _accurate_sizes(true_n: int) -> tuple[float, float]:
    """Return the least and the most n that are within one or 2% of the truth."""
    return true_n - max(1, 0.02 * true_n), true_n + max(1, 0.02 * true_n)


def _judged_n(case: Case, seed: int, found: Row, true_n: int, ends: tuple[float, float]) -> Row:
    """Return the columns that judge the n of a summary. It is accurate between these ends."""
    n, (low, high) = found["n"], found["interval"]["n"]
    is_doubted = any(warning.startswith(_DOUBTS) for warning in found["warnings"])
    return {
        "design": case.description,
        "oracle": case.oracle,
        "seed": seed,
        "true_n": true_n,
        "n": n,
        "is_doubted": float(is_doubted),
        "is_accurate": float(ends[0] <= n <= ends[1]),
        "is_within_1_percent": float(abs(n - true_n) <= max(1, 0.01 * true_n)),
        "is_honest": float(ends[0] <= n <= ends[1] or is_doubted),
        "covers_n": float(low <= true_n <= (high or math.inf)),
        "is_confirmed": float(found["confirmation"]["confirmed"]),
    }


def _validate_width(case: Case, seeds: int) -> Table:
    """Return the rows of a case with `targets.width`, in which no γ is judged."""
    problem = _problem(case, 0)
    works = WIDTH_ORACLES[case.oracle](problem)
    true_n = next(n for n in count(problem.sizes.smallest) if works(n))

    def judged(seed: int) -> Row:
        simulator = Simulator(problem := _problem(case, seed))
        plan = algorithm.choose(problem, simulator)
        found = chain.assess(problem, plan, simulator).to_dict()
        row = _judged_n(case, seed, found, true_n, _accurate_sizes(true_n)) | {
            "true_gamma": math.nan,
            "gamma": found["gamma"] or math.nan,
            "anchors": len(found["width"]["anchors"]),
            "replicates": max(found["width"]["anchor_replicates"]),
            "attempts": len(found["width"]["attempts"]),
        }
        row |= dict.fromkeys(["covers_gamma", "confidence_holds", "wrong_refused"], math.nan)
        if seed % _CAREFUL_SHARE == 1:
            careful = algorithm.choose(_problem(case, seed, confidence=CONFIDENCE), simulator)
            row["confidence_holds"] = float(works(careful.n))
        return row

    return rows_to_table(map(judged, range(seeds)))


def _design(case: Case, seed: int) -> Row:
    """Design a case under one seed, and return its summary with the results of two further tests.

    For some seeds, `careful` is the (n, γ) chosen with a stated confidence. For the first seed,
    `wrong_refused` is the share of some deliberately wrong designs that the check refuses.
    """
    problem = _problem(case, seed)
    simulator = Simulator(problem)
    plan = algorithm.choose(problem, simulator)
    found = chain.assess(problem, plan, simulator).to_dict()
    if seed % _CAREFUL_SHARE == 1 and case.seeds >= 10:
        careful = algorithm.choose(_problem(case, seed, confidence=CONFIDENCE), simulator).chosen
        found["careful"] = careful.n, careful.gamma
    # An exact design is not judged by simulation. Where the power is flat in n, a wrong design
    # hardly differs from the right one.
    if seed == 0 and not plan.chosen.is_exact and not case.is_flat:
        wrong = _wrong_designs(plan.applied_to(problem), plan.chosen)
        found["wrong_refused"] = np.mean([_is_refused(problem, simulator, plan, w) for w in wrong])
    return found


def _truth(case: Case, guess: int, **targets: float) -> tuple[Oracle, int]:
    """Return a case's oracle and its true smallest n, with any of its targets replaced."""
    problem = _problem(case, 10**6, **targets)
    oracle, is_monotone = ORACLES[case.oracle](problem, guess), case.oracle not in LISTING
    return oracle, true_optimum(oracle, problem.sizes.smallest, guess, is_monotone=is_monotone)


def _problem(case: Case, seed: int, **targets: float) -> Problem:
    """Return a case's design problem under this seed, with any of its targets replaced."""
    return Problem(
        read_study(case.study | {"seed": seed, "targets": case.study["targets"] | targets})
    )


def _wrong_designs(problem: Problem, choice: Choice) -> Iterator[Choice]:
    """Yield designs that the check should refuse: n off by a quarter, or the odds of γ halved."""
    if (fewer := math.floor(0.75 * choice.n)) >= problem.sizes.smallest:
        yield replace(choice, n=fewer)
    yield replace(choice, n=math.ceil(1.25 * choice.n))
    if problem.targets.gamma is None and choice.gamma > 0.5:
        yield replace(choice, gamma=float(expit(logit(choice.gamma) - math.log(2))))


def _is_refused(problem: Problem, simulations: Simulations, plan: Plan, choice: Choice) -> bool:
    """Return whether fresh trials show a design to miss a target, or to be larger than needed."""
    rates = evaluate_design(problem, simulations, choice.n, choice.gamma, plan.check_replicates)
    return bool(
        stated_goal(problem).misses(rates) or excesses(problem, choice, rates, plan.replicates)
    )


def as_markdown(runs: Table) -> str:
    """Return the results as two Markdown tables: one over all the runs, and one by case."""

    def overall(name: str) -> list[str]:
        (description, least), share = MEASURES[name], np.nanmean(runs[name])
        return [
            description,
            f"{np.isfinite(runs[name]).sum():,}",
            f"{least:.0%}",
            f"{share:.1%}" + (" (falls short)" if share < least else ""),
        ]

    def by_design(design: str) -> list[object]:
        of_design = {name: values[runs["design"] == design] for name, values in runs.items()}
        errors = of_design["n"] / of_design["true_n"] - 1
        return [
            design,
            of_design["oracle"][0],
            f"{of_design['true_n'][0]:,}",
            f"{errors.mean():+.1%}",
            f"{errors.std():.1%}",
            f"{of_design['anchors'].mean():.1f}",  # the number of sizes that were simulated
            f"{np.median(of_design['replicates']) / 1_000:,.0f}",
            f"{of_design['attempts'].mean():.1f}",  # the number of checks on fresh trials
            len(errors),
            *(f"{of_design[name].sum():.0f}".replace("nan", "–") for name in _COUNTED),
        ]

    designs = list(dict.fromkeys(runs["design"].tolist()))
    heading = f"Over {len(runs['n']):,} runs of {len(designs)} designs"
    first = markdown_table(f"{heading} | Runs | Required | Measured", map(overall, MEASURES))
    header = "Design | Truth by | True n | Mean error | SD | Sizes | m / 1,000 | Checks | Runs"
    second = markdown_table(" | ".join([header, *_COUNTED.values()]), map(by_design, designs))
    return f"{first}\n{second}"
