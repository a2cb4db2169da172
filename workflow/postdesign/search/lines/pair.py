"""The paper's lines for a study, drawn from its simulated trials at two sizes.

The other modules of this folder work on plain arrays of logits. This one reads a study's trials,
scores them, and passes the scores on. A trial's score is the logit of the highest threshold γ at
which it succeeds, which with one analysis and one claim is the logit of P(H1 | data).
"""

from collections.abc import Sequence
from functools import cached_property

from postdesign.arrays import Table
from postdesign.search.goal import simulated_goal
from postdesign.search.lines.bootstrap import bootstrap
from postdesign.search.lines.crossing import Solution, solve
from postdesign.search.lines.fitting import Lines, Sample, fit_lines
from postdesign.search.plan import Plan
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem
from postdesign.trial.runs import DESIGN, Run, Simulations, stream
from postdesign.trial.scores import finite_scores


def design_sample(problem: Problem, simulations: Simulations, run: Run, replicates: int) -> Sample:
    """Return the scores and true θ of the first trials of one of the search's runs."""
    trials = simulations(run, replicates)
    logits = finite_scores(problem, run, trials)
    return Sample(
        problem.sizes.effective(run.n), logits, trials.claims[problem.layout.lead.index].theta
    )


class Pair:
    """The trials at two simulated sizes, with the lines, design and bootstrap that they give.

    Attributes
    ----------
    anchors
        The two sizes, in the order in which they were simulated.
    replicates
        m, the number of trials that are used for each scenario at each of the two sizes.
    goal
        The targets that the lines must meet, with any margin for `targets.confidence`.
    samples
        For each null and last for H1, the trials at the second anchor and those at the first. The
        search for n starts from the second anchor.
    """

    def __init__(
        self,
        problem: Problem,
        simulations: Simulations,
        anchors: Sequence[int],
        replicates: int,
        purpose: str = DESIGN,
    ) -> None:
        self.problem, self.anchors, self.replicates = problem, anchors, replicates
        self.goal = simulated_goal(problem, replicates)

        def sample(scenario: Scenario, n: int) -> Sample:
            return design_sample(problem, simulations, Run(purpose, scenario, n), replicates)

        self.samples = [
            (sample(s, anchors[1]), sample(s, anchors[0])) for s in problem.nulls_and_h1
        ]

    @classmethod
    def of(cls, problem: Problem, plan: Plan, simulations: Simulations) -> "Pair":
        """Return the pair that carries a plan's lines, with as many trials as both sizes have."""
        return cls(
            problem, simulations, plan.pair, min(map(plan.count, plan.pair)), plan.named(DESIGN)
        )

    @cached_property
    def lines(self) -> list[Lines]:
        """The lines that join logits of equal rank, for each null and last for H1."""
        subgroups = self.problem.settings.simulation.subgroups
        return [fit_lines(*pair, subgroups) for pair in self.samples]

    @cached_property
    def solution(self) -> Solution | None:
        """The smallest design on the lines, or None if they meet the targets at no size."""
        return solve(self.lines[:-1], self.lines[-1], self.goal, self.problem.sizes)

    def resamples(self, near: float, size: int | None = None, count: int | None = None) -> Table:
        """Return the design that each bootstrap resample of the trials leads to.

        Parameters
        ----------
        near
            The effective size from which each resample's search starts, usually the design's.
        size
            The number of trials in a resample. The default is the study's `bootstrap.size`, or m.
        count
            The number of resamples. The default is the study's `bootstrap.resamples`.
        """
        settings = self.problem.settings
        return bootstrap(
            self.samples[:-1],
            self.samples[-1],
            self.goal,
            self.problem.sizes,
            subgroups=settings.simulation.subgroups,
            near=near,
            resamples=count or settings.bootstrap.resamples,
            resample_size=size or settings.bootstrap.size or self.replicates,
            rng=stream(settings.seed, "bootstrap"),
        )
