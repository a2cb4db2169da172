"""Simulating a stored result again, from its folder alone, and comparing."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit
from tqdm import tqdm

from postdesign.arrays import Table, concatenate
from postdesign.errors import ResultError
from postdesign.stages import chain
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import Run, simulate
from postdesign.store import layout
from postdesign.store.files import read_json, read_record, read_table
from postdesign.store.layout import Shard
from postdesign.store.provenance import provenance
from postdesign.study.study import read_study

TOLERANCE = 1e-4  # in any one posterior probability, on another platform
SAMPLED_TOLERANCE = 0.05  # in their mean difference, since samplers amplify the last bit
_SAMPLED_SHARDS = 4
_AFFORDABLE_SECONDS = 300


def recompute(folder: Path, manifest: dict[str, Any]) -> tuple[str, list[str]]:
    """What was done, and each disagreement."""
    problem = Problem(read_study(folder / layout.STUDY))
    here = provenance()
    is_exact = here["code"]["digest"] == manifest["code"]["digest"] and all(
        here[part] == manifest[part] for part in ("packages", "platform")
    )
    names = [name for name in manifest["files"] if name.startswith("simulations/")]
    records = {name: read_record(folder / name) for name in names}
    shards = {name: Shard(**record["shard"]) for name, record in records.items()}
    scenarios = {scenario.id: scenario for scenario in problem.scenarios}

    chosen = _affordable(problem, shards)
    disagreements = []
    for name in tqdm(chosen, desc="simulating again", delay=1, leave=False, disable=None):
        shard = shards[name]
        run = Run(shard.purpose, scenarios[shard.scenario], shard.n)
        fresh = simulate(problem, run, shard.start, shard.stop)
        # On a cluster, a shard may come from a node unlike the one that wrote the manifest.
        is_same_node = is_exact and records[name]["processor"] == here["platform"]["features"]
        if not _agree(read_table(folder / name), fresh, is_same_node, problem.model.is_costly):
            disagreements.append(f"simulates differently: {name}")
    disagreements += _redesign(folder, problem, shards, is_exact)

    how = "exactly" if is_exact else "within tolerance, as the code or the platform differs"
    return (
        f"{len(chosen)} of {len(shards)} shards and the design were compared {how}",
        disagreements,
    )


def _affordable(problem: Problem, shards: dict[str, Shard]) -> list[str]:
    model, names = problem.model, list(shards)
    seconds = sum(
        (s.stop - s.start) * model.seconds(problem.sizes.arms(s.n)) for s in shards.values()
    )
    if seconds <= _AFFORDABLE_SECONDS or len(names) <= _SAMPLED_SHARDS:
        return names
    return [names[i] for i in np.linspace(0, len(names) - 1, _SAMPLED_SHARDS).astype(int)]


def _agree(stored: Table, fresh: Table, is_exact: bool, is_sampled: bool) -> bool:
    if is_exact:
        numeric = (name for name, values in stored.items() if values.dtype.kind != "U")
        return all(np.array_equal(stored[name], fresh[name], equal_nan=True) for name in numeric)
    if len(stored["theta"]) != len(fresh["theta"]) or not np.allclose(
        stored["theta"], fresh["theta"]
    ):
        return False
    before, after = (np.nan_to_num(expit(table["logit"]), nan=-1) for table in (stored, fresh))
    gaps = np.abs(before - after)
    if "by_sampling" in fresh and "by_sampling" not in stored:
        # A release with no fallback left these fits failed or wrong.
        gaps[(fresh["by_sampling"] > 0) | (before < 0)] = 0
    return bool(gaps.mean() <= SAMPLED_TOLERANCE if is_sampled else gaps.max() <= TOLERANCE)


def _redesign(
    folder: Path, problem: Problem, shards: dict[str, Shard], is_exact: bool
) -> Iterator[str]:
    """Derive the design afresh from the stored shards."""
    by_run = defaultdict(list)
    for name, shard in sorted(shards.items(), key=lambda item: item[1].start):
        by_run[shard.purpose, shard.scenario, shard.n].append(name)

    def stored(run: Run, replicates: int) -> Table:
        tables = [read_table(folder / name) for name in by_run[run.purpose, run.scenario.id, run.n]]
        if sum(len(table["logit"]) for table in tables) < replicates:
            raise ResultError(f"it needs simulations at n = {run.n} that the folder lacks")
        return {name: values[:replicates] for name, values in concatenate(tables).items()}

    summary = read_json(folder / layout.SUMMARY)
    # Another version may pick other sizes to simulate, which makes neither result wrong.
    recorded = [] if is_exact else summary["anchors"]
    try:
        derived = chain.design(problem, stored, recorded)
    except ResultError as error:
        yield f"does not follow from the shards: {layout.SUMMARY} ({error})"
        return
    if is_exact:
        differing = [
            key for key in summary.keys() | derived.keys() if summary.get(key) != derived.get(key)
        ]
    else:
        differing = [
            key for key in ("n", "gamma") if abs(summary[key] - derived[key]) > 1.5 * TOLERANCE
        ]
    if differing:
        yield f"does not follow from the shards: {layout.SUMMARY} ({', '.join(sorted(differing))})"
