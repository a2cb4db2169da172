"""Some of the confirmation's trials refitted by NUTS, against an approximate posterior."""

from collections.abc import Iterator
from itertools import count, islice

from scipy.special import expit

from postdesign.arrays import Row, Table, rows_to_table
from postdesign.stages.plan import Plan
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import CONFIRMATION, Run, block_trials, stream

_TRIALS = 6  # under the first null, and again under H1
_DRAWS = 6_000


def check_posterior(problem: Problem, plan: Plan) -> Table:
    runs = [Run(CONFIRMATION, s, plan.chosen.n) for s in (problem.nulls[0], problem.alternative)]
    return rows_to_table(
        {"scenario": run.scenario.name, "replicate": replicate, **row}
        for run in runs
        for replicate, row in enumerate(islice(_compared(problem, run), _TRIALS))
    )


def _compared(problem: Problem, run: Run) -> Iterator[Row]:
    model, sampler = (
        problem.model,
        stream(problem.settings.seed, "posterior check", run.scenario.id),
    )
    for block in count():
        _, trials, rng = block_trials(problem, run, block)
        for batch in trials:
            logits = model.analyse(batch, rng, quantiles=False)["logit"]
            for logit, refit in zip(logits, model.refit(batch, sampler, _DRAWS), strict=True):
                both = expit([logit, refit["logit"]])
                chance = both.mean()
                yield {
                    "approximate": both[0],
                    "nuts": both[1],
                    "error": (chance * (1 - chance) / refit["ess"]) ** 0.5,
                    "divergences": refit["divergences"],
                }
