"""Runs of simulated trials: their names, their random streams, and their failures."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from postdesign.arrays import Floats, Table
from postdesign.errors import SimulationError
from postdesign.stages.shared.problem import Problem
from postdesign.study.study import Scenario

DESIGN, CONFIRMATION, EVALUATION, CONTOURS = "design", "confirmation", "evaluation", "contours"
ESTIMATED = 10_000  # confirmation replicates for which θ is also estimated
MAX_FAILED_SHARE = 0.01


class TooManyFailures(SimulationError):
    """So many posteriors failed in a run that it says nothing about a design."""

    def __init__(self, message: str, n: int = 0, share: float = 1.0) -> None:
        super().__init__(message)
        self.n, self.share = n, share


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


def first_failure(run: Run, table: Table, start: int = 0) -> str:
    index = int(np.argmin(np.isfinite(table["logit"])))
    cause = table["failure"][index] if "failure" in table else "its data give no usable posterior"
    return f"The first: {cause}. {run.place(start + index)}"


def usable_logits(problem: Problem, run: Run, table: Table) -> Floats:
    """Logits in which a failed posterior counts against the design: +inf in a null, else −inf."""
    logits, is_null = table["logit"], run.scenario.role == "h0"
    has_failed = ~np.isfinite(logits)
    if not has_failed.any():
        return logits
    error_rate = (problem.targets.alpha or 1) if is_null else 1 - problem.targets.power
    limit = min(MAX_FAILED_SHARE, error_rate / 5)
    if has_failed.mean() > limit:
        raise TooManyFailures(
            f"{has_failed.sum():,} of {len(logits):,} posteriors failed, which is past the limit "
            f"of {100 * limit:.2g}%. {first_failure(run, table)}",
            run.n,
            float(has_failed.mean()),
        )
    return np.where(has_failed, np.inf if is_null else -np.inf, logits)


def finite_logits(problem: Problem, run: Run, table: Table) -> Floats:
    """The same where a line needs finite ends: a failed posterior takes the worst value seen."""
    logits = usable_logits(problem, run, table)
    seen = logits[np.isfinite(logits)]
    return logits.clip(seen.min(), seen.max())
