"""The paper's Algorithm 1: simulate trials, and compute the posterior probability of H1 in each.

A replicate is one simulated trial. A run's replicates are simulated in blocks of a fixed size, and
each block has separate random streams. So a replicate is the same however the work is divided. A
family yields a block's data in one or more batches, each small enough to hold in memory.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table, concatenate, length
from postdesign.errors import SimulationError
from postdesign.families.base.truth import draw_truths
from postdesign.numerics.posterior import QUANTILES
from postdesign.trial.answers import FOLLOWED
from postdesign.trial.datasets import draw_datasets
from postdesign.trial.layout.base import Batch
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.loss import add_losses
from postdesign.trial.problem import Problem
from postdesign.trial.runs import CONFIRMATION, ESTIMATED, WIDTH, Run, first_failure, stream
from postdesign.trial.screened_runs import DRAWN_PER_REPLICATE
from postdesign.trial.trials import ClaimTrials, Trials

# A simulation gives up if every trial fails at its final analysis in this many blocks at the start.
_MAX_FAILED_BLOCKS = 20
_ESTIMATES = (*QUANTILES, *(FOLLOWED + name for name in QUANTILES))  # the columns of a look's θ


def block_trials(
    problem: Problem, run: Run, block: int
) -> tuple[list[Floats], Iterator[Batch], Generator]:
    """Simulate one block of a run, without analysing it.

    Return each claim's true θ in each trial, the data in batches, and a random stream for the
    posteriors. That stream is separate, so the data do not depend on how they are analysed.
    """
    key = problem.settings.seed, run.purpose, run.scenario.id, run.n, block
    rng, arms = stream(*key), problem.sizes.arms(run.n)
    claims = [claim.at_size(arms) for claim in problem.claims]
    truths = draw_truths([c.model for c in claims], run.scenario, rng, problem.layout.traits.block)
    thetas = [claim.estimated(truth) for claim, truth in zip(claims, truths, strict=True)]
    batches = draw_datasets(problem, run, rng, truths)
    return thetas, batches, stream(*key, "posterior")


def one_trial(problem: Problem, run: Run, replicate: int) -> tuple[Batch, int]:
    """Return the batch that holds one replicate of a run, and the replicate's index in it.

    Only its family knows the form of a batch, so the batch is analysed to count its trials.
    """
    block, index = divmod(replicate, problem.layout.traits.block)
    _, batches, rng = block_trials(problem, run, block)
    for batch in batches:
        is_single = problem.layout.traits.block == 1  # then no costly fit is needed to count
        size = (
            1
            if is_single
            else length(
                problem.claims[0].model.analyse(
                    batch[0][problem.schedule.interim], rng, quantiles=False
                )
            )
        )
        if index < size:
            return batch, index
        index -= size
    raise AssertionError("a block has all its replicates")


def analyse(
    problem: Problem, batch: Batch, rng: Generator, *, quantiles: bool
) -> list[tuple[Table, ...]]:
    """Return the answers about a batch of trials, by claim and analysis.

    With `quantiles`, the answers include the posterior median and the 95% interval of θ.
    """
    pairs, looks = zip(problem.claims, batch, strict=True), problem.schedule.interim
    by_claim = [_at_every_analysis(claim, looks, data, rng, quantiles) for claim, data in pairs]
    for k in range(looks + 1) if problem.layout.reference.loss_limit else ():
        add_losses(problem.model, [data[k] for data in batch], [own[k] for own in by_claim])
    return by_claim


def _at_every_analysis(
    claim: Claim, looks: int, datasets: list[Any], rng: Generator, quantiles: bool
) -> tuple[Table, ...]:
    """Return one claim's answers at each analysis. The final one draws its random numbers first.

    `datasets` are in the order of `Schedule.fits`.
    """
    fit = partial(claim.answers, rng=rng, quantiles=quantiles)
    final = fit(datasets[looks], is_final=True)
    interim = [fit(data, is_final=False) for data in datasets[:looks]]
    for answers, data in zip(interim, datasets[looks + 1 :], strict=False):
        answers |= {FOLLOWED + name: values for name, values in fit(data, is_final=True).items()}
    for answers in interim:
        # The estimates are only averaged, and many looks would fill the memory with them.
        answers |= {
            name: answers[name].astype(np.float32) for name in _ESTIMATES if name in answers
        }
    return (*interim, final)


def simulate(problem: Problem, run: Run, start: int, stop: int) -> Trials:
    """Simulate and analyse a run's replicates from `start` up to `stop`, in whole blocks.

    The result has every trial of each block that the range touches. So it may begin before `start`,
    and end after `stop`.
    """
    size = problem.layout.traits.block
    return simulate_blocks(problem, run, range(start // size, math.ceil(stop / size)))


def simulate_blocks(problem: Problem, run: Run, numbers: Sequence[int]) -> Trials:
    """Simulate and analyse these blocks of a run. A costly posterior's block is one trial."""
    size = problem.layout.traits.block
    blocks: list[Trials] = []
    for block in numbers:
        with run.placing_errors(block * size):
            blocks.append(_one_block(problem, run, block))
        if len(blocks) == _MAX_FAILED_BLOCKS and all(
            each.without_looks().failed.all() for each in blocks
        ):
            first = first_failure(run, blocks[0], numbers[0] * size)
            raise SimulationError(
                f"{_MAX_FAILED_BLOCKS * size:,} posteriors in a row failed. {first}"
            )
    return Trials.joined(blocks)


def _one_block(problem: Problem, run: Run, block: int) -> Trials:
    """Simulate and analyse one block.

    θ is estimated only in a run for the width of its interval, and in the blocks that hold the
    first `ESTIMATED` replicates of a confirmation.
    """
    size, is_confirmation = problem.layout.traits.block, run.purpose.startswith(CONFIRMATION)
    estimated = ESTIMATED * (DRAWN_PER_REPLICATE if run.is_screened else 1)
    is_estimated = run.purpose.startswith(WIDTH) or (is_confirmation and block * size < estimated)
    thetas, batches, rng = block_trials(problem, run, block)
    fits = [analyse(problem, batch, rng, quantiles=is_estimated) for batch in batches]
    claims = []
    for theta, *by_batch in zip(thetas, *fits, strict=True):
        *looks, final = map(concatenate, zip(*by_batch, strict=True))
        # All the blocks of a run must have the same columns.
        if is_confirmation and not is_estimated:
            names = _ESTIMATES if problem.schedule.may_stop_enrolling else QUANTILES
            looks = [look | dict.fromkeys(names, np.full(size, np.nan, "f4")) for look in looks]
            final |= dict.fromkeys(QUANTILES, np.full(size, np.nan))
        claims.append(ClaimTrials(theta, (*looks, final)))
    return Trials(tuple(claims))
