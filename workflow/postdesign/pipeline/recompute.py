"""Simulating a stored result again, from its folder alone, and comparing."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit, ndtr
from tqdm import tqdm

from postdesign.arrays import Table, concatenate, length
from postdesign.errors import ResultError
from postdesign.records import Summary
from postdesign.stages.fit import fit
from postdesign.stages.in_process import chain
from postdesign.stages.shared.looks.columns import by_analysis, by_claim, probabilities
from postdesign.stages.shared.plan import LINES, Choice
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.rates import rate_record
from postdesign.stages.shared.runs import Run, Simulations, check_purpose
from postdesign.stages.simulate import simulate
from postdesign.stages.start import start
from postdesign.store import layout
from postdesign.store.files import read_record, read_summary, read_table
from postdesign.store.layout import Shard
from postdesign.store.provenance import provenance
from postdesign.store.requirements import how_to_match
from postdesign.study.study import read_study

TOLERANCE = 1e-4  # in a posterior probability, on another platform
RARE_TOLERANCE = 5e-4  # in one of a hundred: near P = 0.5, r* magnifies where a fit stopped
SAMPLED_TOLERANCE = 0.05  # in their mean difference, since samplers amplify the last bit
_SAMPLED_SHARDS = 4
_AFFORDABLE_SECONDS = 300


def recompute(folder: Path, manifest: dict[str, Any]) -> tuple[str, list[str], list[str]]:
    """What was done, each disagreement, and each note on how this release would choose."""
    problem = Problem(read_study(folder / layout.STUDY))
    here = provenance()
    is_same_code = here["code"]["digest"] == manifest["code"]["digest"]
    is_exact = is_same_code and all(here[p] == manifest[p] for p in ("packages", "platform"))
    names = [name for name in manifest["files"] if name.startswith("simulations/")]
    records = {name: read_record(folder / name) for name in names}
    shards = {name: Shard(**record["shard"]) for name, record in records.items()}
    scenarios = {scenario.id: scenario for scenario in problem.scenarios}

    chosen, is_sampled = _affordable(problem, shards), problem.traits.is_costly
    disagreements = []
    for name in tqdm(chosen, desc="simulating again", delay=1, leave=False, disable=None):
        shard = shards[name]
        run = Run(shard.purpose, scenarios[shard.scenario], shard.n)
        fresh = simulate(problem, run, shard.start, shard.stop)
        # On a cluster, a shard may come from a node unlike the one that wrote the manifest.
        is_same_node = is_exact and records[name]["processor"] == here["platform"]["features"]
        if not _agree(read_table(folder / name), fresh, is_same_node, is_sampled):
            disagreements.append(f"simulates differently: {name}")
    if disagreements:
        disagreements += how_to_match(folder, manifest)
    summary, stored = read_summary(folder / layout.SUMMARY), _stored(folder, shards)
    differences, notes = _redesign(problem, stored, summary, is_exact), []
    if not is_same_code:
        # Another release has its own rules for choosing. Its choice must still be the one checked.
        notes = [f"note: this release's method would choose otherwise ({differences})"]
        notes, differences = notes if differences else [], _recheck(problem, stored, summary)
    if differences:
        disagreements.append(f"does not follow from the shards: {layout.SUMMARY} ({differences})")

    how = "exactly" if is_exact else "within tolerance, as the code or the platform differs"
    done = f"{len(chosen)} of {len(shards)} shards and the design were compared {how}"
    return done, disagreements, notes


def _affordable(problem: Problem, shards: dict[str, Shard]) -> list[str]:
    names = list(shards)
    seconds = sum((s.stop - s.start) * problem.seconds(s.n) for s in shards.values())
    if seconds <= _AFFORDABLE_SECONDS or len(names) <= _SAMPLED_SHARDS:
        return names
    return [names[i] for i in np.linspace(0, len(names) - 1, _SAMPLED_SHARDS).astype(int)]


def _agree(stored: Table, fresh: Table, is_exact: bool, is_sampled: bool) -> bool:
    if is_exact:
        numeric = (name for name, values in stored.items() if values.dtype.kind != "U")
        return all(np.array_equal(stored[name], fresh[name], equal_nan=True) for name in numeric)
    for before, after in zip(by_claim(stored), by_claim(fresh), strict=True):
        if length(before) != length(after) or not np.allclose(before["theta"], after["theta"]):
            return False
        analyses = zip(by_analysis(before), by_analysis(after), strict=True)
        if not all(_is_close(*each, is_sampled) for each in analyses):
            return False
    return True


def _is_close(stored: Table, fresh: Table, is_sampled: bool) -> bool:
    """At one analysis."""
    names, to_probability = probabilities(fresh), ndtr if "z" in fresh else expit
    before, after = (
        np.nan_to_num([to_probability(table[name]) for name in names], nan=-1)
        for table in (stored, fresh)
    )
    gaps = np.abs(before - after)
    if "by_sampling" in fresh and "by_sampling" not in stored:
        # A release with no fallback left these fits failed or wrong.
        gaps[(fresh["by_sampling"] > 0) | (before < 0)] = 0
    if is_sampled:
        return bool(gaps.mean() <= SAMPLED_TOLERANCE)
    return bool(np.mean(gaps > TOLERANCE) <= 0.01 and gaps.max() <= RARE_TOLERANCE)


def _stored(folder: Path, shards: dict[str, Shard]) -> Simulations:
    by_run = defaultdict(list)
    for name, shard in sorted(shards.items(), key=lambda item: item[1].start):
        by_run[shard.purpose, shard.scenario, shard.n].append(name)

    def stored(run: Run, replicates: int) -> Table:
        tables = [read_table(folder / name) for name in by_run[run.purpose, run.scenario.id, run.n]]
        if sum(length(table) for table in tables) < replicates:
            raise ResultError(f"it needs simulations at n = {run.n} that the folder lacks")
        return {name: values[:replicates] for name, values in concatenate(tables).items()}

    return stored


def _redesign(problem: Problem, stored: Simulations, summary: Summary, is_exact: bool) -> str:
    """How a design derived afresh from the stored shards differs, if it does."""
    try:
        if is_exact:
            derived = dict(chain.design(problem, stored))
            return ", ".join(sorted(key for key, value in summary if value != derived.get(key)))
        # Another version may pick other sizes to simulate, which makes neither result wrong.
        recorded = () if summary.abandoned else summary.anchors
        choice = _choose_at(problem, stored, recorded)
    except ResultError as error:
        return str(error)
    is_same = choice.n == summary.n and abs(choice.gamma - summary.gamma) <= 1.5 * TOLERANCE
    return "" if is_same else f"n = {choice.n}, γ = {choice.gamma}"


def _choose_at(problem: Problem, stored: Simulations, recorded: Sequence[int]) -> Choice:
    """With the sizes of an earlier run in place of those that the lines would pick."""
    plan = start(problem)
    while not plan.is_final:
        if plan.search == LINES:
            known = recorded[: len(plan.anchors)]
            plan = replace(plan, anchors=[*known, *plan.anchors[len(known) :]])
        plan = fit(problem, plan, stored)
    return plan.chosen


def _recheck(problem: Problem, stored: Simulations, summary: Summary) -> str:
    """How the summary's n, γ and rates fail to match the trials of its last check, if they do."""
    if summary.claims and not summary.claims.is_familywise:
        problem = problem.with_thresholds([each.gamma or 0 for each in summary.claims.each])
    purpose = check_purpose(len(summary.attempts[:-1]))
    for scenario, record in zip(problem.scenarios, summary.scenarios, strict=True):
        run = Run(purpose, scenario, summary.n)
        try:
            table = stored(run, summary.confirmation.replicates)
        except ResultError as error:
            return str(error)
        rate = rate_record(problem, run, table, summary.gamma).rate
        if rate != (record.simulated or record).rate:
            return f"its γ gives a chance of success of {rate:g} in {scenario.name}"
    return ""
