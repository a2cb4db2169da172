"""The data that each claim is analysed on, in a trial whose looks count those enrolled.

Such a trial needs more than a row of growing data sets. Enrolment may stop at any look, and those
enrolled are then analysed in full. Endpoints with different delays see different subjects, too. But
each of these data sets is the start of one and the same trial. So all are put in order of size,
drawn as the stages of that trial, and handed back to the claims that asked for them.
"""

from collections.abc import Hashable, Iterator

from numpy.random import Generator

from postdesign.families.base.abilities import TimeToEvent
from postdesign.families.base.family import PlannedAnalysis, Truth
from postdesign.trial.layout.base import Batch
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run


def draw_datasets(
    problem: Problem, run: Run, rng: Generator, truths: list[Truth]
) -> Iterator[Batch]:
    """Yield simulated trials in batches, with each claim's data in the order of `Schedule.fits`."""
    if not problem.schedule.by_enrolment:
        return problem.layout.draw(rng, truths, run.scenario, problem.schedule.at(run.n))

    def contents(analysis: PlannedAnalysis) -> Hashable:
        """Return what tells an analysis's data from those of any other."""
        date = analysis.time if isinstance(problem.model, TimeToEvent) else None
        return sum(analysis.arms), date, analysis.due

    wanted = [problem.conduct.rules_of(claim).schedule.fits(run.n) for claim in problem.claims]
    stages = {contents(analysis): analysis for analyses in wanted for analysis in analyses}
    final = contents(problem.schedule.at(run.n)[-1])
    order = sorted(stages, key=lambda key: (sum(stages[key].arms), key == final))
    places = [[order.index(contents(analysis)) for analysis in analyses] for analyses in wanted]
    batches = problem.layout.draw(rng, truths, run.scenario, [stages[key] for key in order])
    return (
        [[by_stage[place] for place in own] for by_stage, own in zip(batch, places, strict=True)]
        for batch in batches
    )
