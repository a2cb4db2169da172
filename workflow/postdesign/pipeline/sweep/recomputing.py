"""The work of `postdesign verify --recompute` on a sweep, which designs its rows again."""

import time
from pathlib import Path
from typing import Any

from numpy.random import default_rng

from postdesign.outputs import chain
from postdesign.pipeline.recompute import AFFORDABLE_SECONDS, is_same_gamma
from postdesign.search.optimise import with_best_rules
from postdesign.store import layout
from postdesign.store.files import read_summary
from postdesign.store.provenance import provenance
from postdesign.study.source import Source
from postdesign.study.study import build_study
from postdesign.trial.problem import Problem
from postdesign.trial.simulator import Simulator


def recompute_sweep(folder: Path, manifest: dict[str, Any]) -> tuple[str, list[str], list[str]]:
    """Design the quick rows again from the manifest's studies, and compare their n and γ.

    The rows are taken in a shuffled order until about five minutes have passed. The result is that
    of `recompute.recompute`: what was done, the disagreements, and notes that are no failure.
    """
    studies, started = manifest["study"], time.monotonic()
    names = default_rng(0).permutation(list(studies)).tolist()
    differing, compared = [], 0
    for name in names:
        if time.monotonic() - started > AFFORDABLE_SECONDS:
            break
        problem = with_best_rules(Problem(build_study(name, studies[name], Source(name), None)))
        fresh = chain.design(problem, Simulator(problem, cores=None))
        stored, compared = read_summary(folder / name / layout.SUMMARY), compared + 1
        if fresh.n != stored.n or not is_same_gamma(fresh.gamma or 0, stored.gamma or 0):
            differing.append(f"{name} (n = {fresh.n}, γ = {fresh.gamma})")
    designs = sum(name.endswith(layout.SUMMARY) for name in manifest["files"])
    done = f"{compared} of {designs} designs were found again"
    slow = ["note: a slow row is not designed again. Run its study alone, and verify that."]
    notes = slow if len(studies) < designs else []
    if provenance()["code"]["digest"] == manifest["code"]["digest"]:
        return done, [f"is designed differently: {each}" for each in differing], notes
    return (
        done,
        [],
        [*notes, *(f"note: this release would choose otherwise: {d}" for d in differing)],
    )
