"""Runs of simulated trials: their names, their random streams, and their first failure.

A run is the sequence of trials, or replicates, that is simulated for one scenario at one size and
for one purpose. The purpose is part of the key of the random streams. So the trials that confirm a
design are independent of the trials that chose it.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from postdesign.errors import PostdesignError, SimulationError, StudyError
from postdesign.study.scenarios import Scenario
from postdesign.trial.answers import has_failed
from postdesign.trial.screened_runs import SCREENED
from postdesign.trial.trials import Trials

# The main purposes of a run: to choose a design, to check it on fresh trials, to evaluate a given n
# and γ, and to plot the rates around a design.
DESIGN, CONFIRMATION, EVALUATION, CONTOURS = "design", "confirmation", "evaluation", "contours"
WIDTH = "width"  # each purpose that begins so is about `targets.width`, and estimates every θ
ESTIMATED = 10_000  # θ is also estimated in this many of a confirmation's first replicates


class TooManyFailures(SimulationError):
    """The error for a run in which so many posteriors failed that it says nothing of a design.

    Attributes
    ----------
    n
        The size of the run.
    share
        The share of its trials in which a posterior failed.
    """

    def __init__(self, message: str, n: int = 0, share: float = 1.0) -> None:
        super().__init__(message)
        self.n, self.share = n, share


class LookTooEarly(TooManyFailures, StudyError):
    """Too many posteriors failed at an interim look, though few did at the final analysis."""

    exit_status = 2

    def __init__(self, fault: StudyError | str, n: int = 0, share: float = 1.0) -> None:
        super().__init__(str(fault), n, share)
        if isinstance(fault, StudyError):  # it is text when a pickled error is rebuilt
            self.key, self.line = fault.key, fault.line


def confirmation_purpose(earlier: int) -> str:
    """Return the purpose of a confirmation that follows this number of earlier ones.

    The purposes are "confirmation", "confirmation2" and so on, so each confirmation has fresh
    random numbers.
    """
    return f"{CONFIRMATION}{earlier + 1}" if earlier else CONFIRMATION


@dataclass(frozen=True)
class Run:
    """The name of a sequence of simulated trials: one scenario at one size n, for one purpose.

    `gamma` is the one threshold at which the trials will be judged, if that is known. Only a screen
    reads it.
    """

    purpose: str
    scenario: Scenario
    n: int
    gamma: float | None = None

    @property
    def is_screened(self) -> bool:
        """Whether only some of the run's trials are fitted, as `simulation.screen` asks."""
        return self.purpose.endswith(SCREENED)

    @contextmanager
    def placing_errors(self, replicate: int) -> Iterator[None]:
        """Add a replicate's place to the message of any `SimulationError`."""
        try:
            yield
        except SimulationError as error:
            raise SimulationError(f"{error}\n{self.place(replicate)}") from error

    def place(self, replicate: int) -> str:
        """Return sentences that identify a replicate, and give the command that replays it."""
        purpose = "" if self.purpose == DESIGN else f" --purpose {self.purpose}"
        return (
            f"Scenario {self.scenario.name}, n = {self.n}, replicate {replicate}. Replay it with: "
            f"postdesign replay STUDY --scenario {self.scenario.id} --n {self.n} "
            f"--replicate {replicate}{purpose}"
        )


# A function that returns the first m replicates of a run, whether it reads or simulates them.
Simulations = Callable[[Run, int], Trials]


def stream(seed: int, *key: str | int) -> Generator:
    """Return a generator whose random numbers depend only on the seed and the key."""
    digest = hashlib.sha256(repr((seed, *key)).encode()).digest()
    return Generator(SFC64(SeedSequence(int.from_bytes(digest[:16]))))


def cause_of(error: PostdesignError) -> str:
    """Return an error's message without the sentences that `Run.place` added to it.

    This is for a scenario that is not in the study, and which `postdesign replay` thus cannot find.
    """
    return str(error).partition("Scenario ")[0].strip()


def first_failure(run: Run, trials: Trials, start: int = 0) -> str:
    """Say why the first failed posterior failed, and how to replay its trial.

    `start` is the number, within the run, of the first of these trials.
    """
    claim = next(claim for claim in trials.claims if claim.failed.any())
    index = int(np.argmax(claim.failed))
    k, answers = next((k, a) for k, a in enumerate(claim.fits, 1) if has_failed(a)[index])
    cause = answers["failure"][index] if "failure" in answers else ""
    look = f", at look {k}" if k < len(claim.analyses) else ""
    if k > len(claim.analyses):
        look = f", with all those enrolled by look {k - len(claim.analyses)}"
    cause = cause or "its data give no usable posterior"
    return f"The first{look}: {cause}. {run.place(start + int(trials.numbers[index]))}"
