"""Runs of simulated trials: their names, their random streams, and their first failure."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from postdesign.arrays import Table
from postdesign.errors import SimulationError, StudyError
from postdesign.stages.shared.looks.columns import any_failed, by_analysis, by_claim, has_failed
from postdesign.study.scenarios import Scenario

DESIGN, CONFIRMATION, EVALUATION, CONTOURS = "design", "confirmation", "evaluation", "contours"
ESTIMATED = 10_000  # confirmation replicates for which θ is also estimated


class TooManyFailures(SimulationError):
    """So many posteriors failed in a run that it says nothing about a design."""

    def __init__(self, message: str, n: int = 0, share: float = 1.0) -> None:
        super().__init__(message)
        self.n, self.share = n, share


class LookTooEarly(TooManyFailures, StudyError):
    """The same, where the final analysis alone would have done."""

    exit_status = 2


def check_purpose(earlier: int) -> str:
    """Each check of a design has streams of its own."""
    return f"{CONFIRMATION}{earlier + 1}" if earlier else CONFIRMATION


@dataclass(frozen=True)
class Run:
    """One scenario at one size, for one purpose."""

    purpose: str
    scenario: Scenario
    n: int

    def place(self, replicate: int) -> str:
        """Where a replicate is, and how to run it alone."""
        purpose = "" if self.purpose == DESIGN else f" --purpose {self.purpose}"
        return (
            f"Scenario {self.scenario.name}, n = {self.n}, replicate {replicate}. Replay it with: "
            f"postdesign replay STUDY --scenario {self.scenario.id} --n {self.n} "
            f"--replicate {replicate}{purpose}"
        )


# The first m replicates of a run, whether stored or computed.
Simulations = Callable[[Run, int], Table]


def stream(seed: int, *key: str | int) -> Generator:
    """Random numbers that depend on the seed and the key alone."""
    digest = hashlib.sha256(repr((seed, *key)).encode()).digest()
    return Generator(SFC64(SeedSequence(int.from_bytes(digest[:16]))))


def without_place(error: SimulationError) -> str:
    """Its cause alone, for a scenario that `replay` does not know."""
    return str(error).partition("Scenario ")[0].strip()


def first_failure(run: Run, table: Table, start: int = 0) -> str:
    table = next(each for each in by_claim(table) if any_failed(each).any())
    index, analyses = int(np.argmax(any_failed(table))), by_analysis(table)
    k, analysis = next((k, a) for k, a in enumerate(analyses, 1) if has_failed(a)[index])
    cause = analysis["failure"][index] if "failure" in analysis else ""
    look = f", at look {k}" if k < len(analyses) else ""
    cause = cause or "its data give no usable posterior"
    return f"The first{look}: {cause}. {run.place(start + index)}"
