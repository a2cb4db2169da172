"""The numerical studies of Hagar and Stevens' paper, repeated with the code that makes any design.

Each public method of `Reproduction` computes one table, and `paper_results.py` sets the tables
beside the paper's values. As in the paper, n0 and n1 are the two sizes that are simulated, and m is
the number of trials in each scenario at each size.
"""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from postdesign.arrays import Row, Table, concatenate, rows_to_table
from postdesign.errors import SimulationError
from postdesign.evidence.oracles import brute_force, true_optimum
from postdesign.numerics.roots import first_non_negative
from postdesign.outputs.contours import contour_rows
from postdesign.outputs.evaluate import evaluate_design
from postdesign.search.fit.base import Obstructed
from postdesign.search.fit.line_search import LineSearch, choice_on_lines
from postdesign.search.goal import stated_goal
from postdesign.search.intervals import intervals
from postdesign.search.lines.pair import Pair, design_sample
from postdesign.search.measurement import Measurement, ScoreSample
from postdesign.search.plan import Plan
from postdesign.search.second_size import second_size
from postdesign.search.start import start
from postdesign.study.study import read_study
from postdesign.trial.problem import Problem
from postdesign.trial.runs import DESIGN, Run, Simulations
from postdesign.trial.simulate import simulate
from postdesign.trial.simulator import Simulator
from postdesign.trial.success import success_rates


@dataclass(frozen=True)
class Example:
    """The settings of one of the paper's examples, and the error rates that the paper reports.

    Attributes
    ----------
    file
        The name of the example's study file.
    contour_sizes, contour_gammas
        The sizes in its contour plots, and their lowest and highest γ.
    brute_replicates
        The trials in each scenario at each size, for the contours by brute force.
    reported
        The paper's type I error and power, for each (n, γ) that it evaluates.
    evaluation_replicates
        The trials in each scenario with which we evaluate a design.
    """

    file: str
    contour_sizes: range
    contour_gammas: tuple[float, float]
    brute_replicates: int
    reported: dict[tuple[int, float], tuple[float, float]]
    evaluation_replicates: int


EXAMPLES = {
    1: Example(
        "adverse_events.yaml",
        range(63, 99, 5),
        (0.52, 0.62),
        100_000,
        {(73, 0.5651): (0.4016, 0.7535), (93, 0.6): (0.3622, 0.7459), (97, 0.6): (0.3611, 0.7482)},
        500_000,
    ),
    2: Example(
        "weight_loss.yaml",
        range(25, 46),
        (0.92, 0.98),
        81_920,
        {
            (35, 0.9564): (0.0500, 0.8029),
            (32, 0.95): (0.0573, 0.7916),
            (33, 0.95): (0.0571, 0.8012),
        },
        2_000_000,
    ),
}
# The paper's Table 1: for each resample size m*, the 95% intervals for n and γ in Example 1.
TABLE_1 = {
    10_000: ((65, 79), (0.5578, 0.5715)),
    25_000: ((69, 77), (0.5608, 0.5692)),
    50_000: ((70, 76), (0.5620, 0.5681)),
    75_000: ((71, 76), (0.5626, 0.5676)),
    100_000: ((71, 75), (0.5629, 0.5672)),
}
_IMPLIED_SECOND_SIZE = 64  # the paper gives no n1; this one is inferred from Table 1's widths


def two_sizes(problem: Problem, simulations: Simulations) -> Plan:
    """Return the plan from Algorithm 2 alone, as the paper has it, with no pooling and no check.

    A further size is still simulated if lines through the first two cannot be trusted at their
    solution. If the lines give no design, this raises a SimulationError.
    """
    plan = second_size(problem, start(problem), simulations)
    while plan.choice is None:
        outcome = LineSearch(problem, plan, simulations).step_as_published()
        if isinstance(outcome, Obstructed):
            raise SimulationError("The lines alone give no design for this study.")
        plan = outcome
    return plan


class Reproduction:
    """The numerical studies of one of the paper's examples.

    `number` is 1 or 2, and `studies` is the folder with the example's study file. With `reduced`,
    the longest simulations do a tenth of the work or less, as a check that everything runs.
    """

    def __init__(self, number: int, studies: Path, *, reduced: bool) -> None:
        self.example, self.reduced = EXAMPLES[number], reduced
        self.data = read_study(studies / self.example.file).data
        if reduced:
            self.data |= {"simulation": {"replicates": 10_000}, "bootstrap": {"resamples": 200}}
        self.gammas = np.linspace(*self.example.contour_gammas, 61)

    def _problem(self, **changes: Any) -> Problem:
        return Problem(read_study(self.data | changes))

    def _scaled(self, replicates: int) -> int:
        return replicates // 20 if self.reduced else replicates

    def table1(self) -> Table:
        """Return the bootstrap intervals for n and γ at each resample size of the paper's Table 1.

        The intervals depend on n1, so they are computed twice: with the n1 that our search chooses,
        and with the n1 that the paper seems to have had.
        """
        problem = self._problem()
        simulator = Simulator(problem)
        plan = two_sizes(problem, simulator)
        rows = []
        for rule, second in (("chosen", plan.anchors[1]), ("imposed", _IMPLIED_SECOND_SIZE)):
            pair = Pair(problem, simulator, (plan.anchors[0], second), plan.replicates)
            choice = choice_on_lines(pair)
            design = {"rule": rule, "n1": second, "n": choice.n, "gamma": choice.gamma}
            for m in TABLE_1:
                resamples = pair.resamples(choice.fractional_n, m // 10 if self.reduced else m)
                rows.append(design | {"resample_size": m} | _ends(resamples))
        return rows_to_table(rows)

    def repetitions(self, seeds: Iterable[int]) -> Table:
        """Return the design and its 95% bootstrap intervals under each seed, a row for each."""

        def repeat(seed: int) -> Row:
            problem = self._problem(seed=seed)
            simulator = Simulator(problem)
            plan = two_sizes(problem, simulator)
            resamples = Pair.of(problem, plan, simulator).resamples(plan.chosen.fractional_n)
            estimates = {name: getattr(plan.chosen, name) for name in resamples}
            return {"seed": seed, "anchors": len(plan.anchors), **estimates, **_ends(resamples)}

        return rows_to_table(map(repeat, seeds))

    def optimum(self) -> Table:
        """Return the true optimal design by brute force, as one row to judge the intervals by."""
        problem = self._problem()
        guess = two_sizes(problem, Simulator(problem)).chosen.n
        oracle: Any = brute_force(problem, guess, self._scaled(8_000_000))
        n = true_optimum(oracle, problem.sizes.smallest, guess, is_monotone=True)
        fractional = first_non_negative(lambda at: oracle(at)[1] - oracle(at)[0], n - 1, n, 1e-4)
        row = {"n": n, "gamma": expit(oracle(n)[0])}
        return rows_to_table(
            [row | {"fractional_n": fractional, "fractional_gamma": expit(oracle(fractional)[0])}]
        )

    def contours(self, seeds: Iterable[int] | None = None) -> Table:
        """Return the power and the type I error over a grid of n and γ, as the lines give them.

        They come from one run with the study's seed, or are averaged over runs with these seeds.
        """
        grids = []
        for problem in (
            [self._problem()] if seeds is None else (self._problem(seed=s) for s in seeds)
        ):
            simulator = Simulator(problem)
            plan = two_sizes(problem, simulator)
            lines = Pair.of(problem, plan, simulator).lines
            rows = []
            for n in self.example.contour_sizes:
                logits = (each.at(problem.sizes.effective(n)) for each in lines)
                rates = [success_rates(values, self.gammas) for values in logits]
                rows.append(contour_rows(n, self.gammas, rates))
            grids.append(concatenate(rows))
        return grids[0] | {
            name: np.mean([g[name] for g in grids], axis=0) for name in ("power", "type1")
        }

    def brute_contours(self) -> Table:
        """Return the power and the type I error over the grid, from trials at every size in it."""
        problem, m = self._problem(), self._scaled(self.example.brute_replicates)

        def at(n: int) -> Table:
            runs = (simulate(problem, Run("brute force", s, n), 0, m) for s in problem.nulls_and_h1)
            rates = [success_rates(run.claims[0].final["logit"][:m], self.gammas) for run in runs]
            return contour_rows(n, self.gammas, rates)

        return concatenate([at(n) for n in self.example.contour_sizes])

    def comparisons(self) -> Table:
        """Return the error rates of several designs, beside the paper's values where it has them.

        The designs are ours, ours with γ fixed at 1 − α, and each one that the paper evaluates.
        """
        problem = self._problem()
        targets = self.data["targets"] | {"gamma": problem.targets.naive_gamma}
        simulator = Simulator(problem)
        designs = {}
        for label, each in (("ours", problem), ("ours, fixed γ", self._problem(targets=targets))):
            choice = two_sizes(each, simulator).chosen
            designs[label] = choice.n, choice.gamma
        listed = [*designs.items(), *(("the paper's", design) for design in self.example.reported)]
        replicates = self._scaled(self.example.evaluation_replicates)
        rows = []
        for label, (n, gamma) in listed:
            result = evaluate_design(problem, Simulator(problem), n, gamma, replicates)
            type1, power = self.example.reported.get((n, gamma), (math.nan, math.nan))
            own = {
                key: getattr(result, key) for key in ("n", "gamma", "type1", "power", "replicates")
            }
            rows.append({"design": label, **own, "paper_type1": type1, "paper_power": power})
        return rows_to_table(rows)

    def cost(self) -> Table:
        """Compare Algorithm 2 with a binary search that simulates at every size that it tries.

        Each has a row with the n found, the number of sizes simulated, and the CPU seconds taken.
        """
        problem = self._problem()
        simulate(problem, Run("warm-up", problem.alternative, 30), 0, 1)

        def by_lines(simulator: Simulator) -> int:
            return two_sizes(problem, simulator).chosen.n

        def by_bisection(simulator: Simulator) -> int:
            def works(n: int) -> bool:
                *nulls, alternative = (
                    ScoreSample.plain(
                        design_sample(
                            problem, simulator, Run(DESIGN, s, n), problem.budget.replicates
                        ).logits
                    )
                    for s in problem.nulls_and_h1
                )
                return Measurement(n, n, nulls, alternative, stated_goal(problem)).surplus() >= 0

            short = enough = start(problem).anchors[0]
            while not works(enough):
                short, enough = enough, 2 * enough
            while works(short):
                short, enough = short // 2, short
            while enough - short > 1:
                middle = (short + enough) // 2
                short, enough = (short, middle) if works(middle) else (middle, enough)
            return enough

        rows = []
        for name, search in (("lines", by_lines), ("binary search", by_bisection)):
            simulator, before = Simulator(problem), time.process_time()
            n = search(simulator)
            sizes = len({size for _, _, size in simulator.done})
            rows.append(
                {"method": name, "n": n, "sizes": sizes, "seconds": time.process_time() - before}
            )
        return rows_to_table(rows)


def _ends(resamples: Table) -> Row:
    """Return the ends of each column's 95% percentile interval, as `NAME_low` and `NAME_high`."""
    return {
        f"{name}_{side}": end
        for name, ends in intervals(resamples, 0.95).items()
        for side, end in zip(("low", "high"), ends, strict=True)
    }
