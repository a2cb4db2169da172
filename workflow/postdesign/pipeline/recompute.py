"""The work of `postdesign verify --recompute`, which reproduces a result from its folder alone.

There are two comparisons. The shards, which are the files of simulated trials, are simulated again.
Then the design is derived again from the stored shards, and compared with the summary.

With the same code, packages and platform, everything must agree exactly. Otherwise the last bits of
a posterior probability can differ, and the tolerances below apply. A result from another release
may have been chosen by other rules, so its summary need only match the trials of its last check.
"""

import math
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
from postdesign.outputs import chain
from postdesign.records import AnySummary, Summary, WidthDesign
from postdesign.search.algorithm import choose
from postdesign.search.bases import LINES
from postdesign.search.fit import fit
from postdesign.search.optimise import with_best_rules
from postdesign.search.plan import Choice
from postdesign.search.start import start
from postdesign.search.width.plan import check_purpose
from postdesign.search.width.sample import WidthSample
from postdesign.store import layout
from postdesign.store.files import read_record, read_summary, read_table
from postdesign.store.layout import Shard
from postdesign.store.provenance import provenance
from postdesign.store.requirements import how_to_match
from postdesign.study.study import read_study, with_chosen_rules
from postdesign.trial.answers import probabilities
from postdesign.trial.codec import Codec
from postdesign.trial.layout.loss import LOSS
from postdesign.trial.problem import Problem
from postdesign.trial.rates import rate_record
from postdesign.trial.runs import WIDTH, Run, Simulations, confirmation_purpose
from postdesign.trial.screened_runs import screened_if
from postdesign.trial.screening.rounds import replicates_of
from postdesign.trial.simulate import simulate_blocks
from postdesign.trial.trials import Trials

TOLERANCE = 1e-4  # the most by which 99% of posterior probabilities may differ on another platform
# The most by which the other 1% may differ. Near a probability of 0.5, the tail approximation r*
# magnifies a small difference in where a fit stopped.
RARE_TOLERANCE = 5e-4
_GAMMA_TOLERANCE = 1.5 * TOLERANCE  # the most by which the γ of the same design may differ
# The limit on the mean difference if posteriors are sampled, since a sampler amplifies a difference
# in the last bit.
SAMPLED_TOLERANCE = 0.05
AFFORDABLE_SECONDS = 300  # all the shards are simulated again if that should take no longer
_SPOT_CHECKED_SHARDS = 4  # otherwise only this many are


def recompute(folder: Path, manifest: dict[str, Any]) -> tuple[str, list[str], list[str]]:
    """Simulate a stored result again, derive its design again, and compare both with the folder.

    Returns
    -------
    done
        A phrase that says how many shards were compared, and how strictly.
    disagreements
        A message for each difference that fails the verification, with advice on how to match the
        original environment if shards differ. It is empty if the result is verified.
    notes
        A note if this release would choose another design than the release that made the result.
        That is not a failure.
    """
    stated, summary = read_study(folder / layout.STUDY), read_summary(folder / layout.SUMMARY)
    optimised = summary.optimised if isinstance(summary, Summary) else None
    problem = Problem(with_chosen_rules(stated, optimised))
    here = provenance()
    is_same_code = here["code"]["digest"] == manifest["code"]["digest"]
    is_exact = is_same_code and all(here[p] == manifest[p] for p in ("packages", "platform"))
    names = [name for name in manifest["files"] if name.startswith("simulations/")]
    records = {name: read_record(folder / name) for name in names}
    shards = {name: Shard(**record["shard"]) for name, record in records.items()}
    scenarios = {scenario.id: scenario for scenario in problem.scenarios}

    chosen, is_sampled = _shards_to_simulate(problem, shards), problem.layout.traits.is_costly
    disagreements = []
    for name in tqdm(chosen, desc="simulating again", delay=1, leave=False, disable=None):
        shard = shards[name]
        run = Run(shard.purpose, scenarios[shard.scenario], shard.n)
        # On a cluster, a shard may come from a node unlike the one that wrote the manifest.
        is_same_node = is_exact and records[name]["processor"] == here["platform"]["features"]
        table = read_table(folder / name)
        if run.is_screened and not is_same_node:
            # Other draws of a sampler would lead the screen to other trials, so refit these.
            fitted = problem.codec.decode(table).distinct()
            table = problem.codec.encode(fitted)
            fresh = simulate_blocks(problem, run, fitted.numbers.tolist())
        else:
            fresh = replicates_of(problem, run, shard.start, shard.stop)
        is_same = _agree(problem.codec, table, fresh, is_same_node, is_sampled)
        if is_same and shard.purpose.startswith(WIDTH):
            is_same = _have_same_widths(problem.codec.decode(table), fresh, is_sampled)
        if not is_same:
            disagreements.append(f"simulates differently: {name}")
    if disagreements:
        disagreements += how_to_match(folder, manifest)
    if is_exact and with_best_rules(Problem(stated)).study.optimised != optimised:
        disagreements.append(f"does not follow from the study: {layout.SUMMARY} (optimised)")
    stored = _stored_simulations(folder, shards, problem.codec)
    differences, notes = _redesign(problem, stored, summary, is_exact), []
    if not is_same_code:
        # Another release may choose by other rules, so a different design is only noted. But the
        # design in the summary must still be the one that its last check simulated.
        notes = [f"note: this release's method would choose otherwise ({differences})"]
        notes, differences = notes if differences else [], _recheck(problem, stored, summary)
    if differences:
        disagreements.append(f"does not follow from the shards: {layout.SUMMARY} ({differences})")

    how = "exactly" if is_exact else "within tolerance, as the code or the platform differs"
    done = f"{len(chosen)} of {len(shards)} shards and the design were compared {how}"
    return done, disagreements, notes


def _shards_to_simulate(problem: Problem, shards: dict[str, Shard]) -> list[str]:
    """Return the names of all the shards, or of a few spread evenly if all would take too long."""
    names = list(shards)
    seconds = sum((s.stop - s.start) * problem.budget.seconds(s.n) for s in shards.values())
    if seconds <= AFFORDABLE_SECONDS or len(names) <= _SPOT_CHECKED_SHARDS:
        return names
    return [names[i] for i in np.linspace(0, len(names) - 1, _SPOT_CHECKED_SHARDS).astype(int)]


def _agree(codec: Codec, stored: Table, fresh: Trials, is_exact: bool, is_sampled: bool) -> bool:
    """Tell whether a stored shard holds these trials: to the last bit, or within tolerance."""
    if is_exact:
        columns = codec.encode(fresh)
        numeric = (name for name, values in stored.items() if values.dtype.kind != "U")
        return all(np.array_equal(stored[name], columns[name], equal_nan=True) for name in numeric)
    for before, after in zip(codec.decode(stored).claims, fresh.claims, strict=True):
        if len(before) != len(after) or not np.allclose(before.theta, after.theta):
            return False
        analyses = zip(before.fits, after.fits, strict=True)
        if not all(_is_close(*pair, is_sampled) for pair in analyses):
            return False
    return True


def _is_close(stored: Table, fresh: Table, is_sampled: bool) -> bool:
    """Tell whether two versions of one analysis have nearly the same posterior probabilities.

    A failed posterior is given a probability of −1, so it is close only to another that failed.
    """
    names, to_probability = probabilities(fresh), ndtr if "z" in fresh else expit
    before, after = (
        np.nan_to_num([to_probability(table[name]) for name in names], nan=-1)
        for table in (stored, fresh)
    )
    gaps = np.abs(before - after)
    if LOSS in fresh:  # which must agree to four digits, unless it is next to nothing
        least = 1e-6 * np.median(np.nan_to_num(fresh[LOSS], posinf=0))
        gaps[:, ~np.isclose(stored[LOSS], fresh[LOSS], TOLERANCE, least)] = 1
    if "by_sampling" in fresh and "by_sampling" not in stored:
        # The shard is from a release with no fallback to importance sampling, which left such fits
        # failed or wrong. They are not compared.
        gaps[(fresh["by_sampling"] > 0) | (before < 0)] = 0
    if is_sampled:
        return bool(gaps.mean() <= SAMPLED_TOLERANCE)
    return bool(np.mean(gaps > TOLERANCE) <= 0.01 and gaps.max() <= RARE_TOLERANCE)


def _have_same_widths(stored: Trials, fresh: Trials, is_sampled: bool) -> bool:
    """Tell whether two versions of some trials have nearly the same widths of their intervals."""
    before, after = (
        np.array([claim.final["upper"] - claim.final["lower"] for claim in trials.claims])
        for trials in (stored, fresh)
    )
    if is_sampled:
        return bool(np.isclose(np.nanmedian(before), np.nanmedian(after), SAMPLED_TOLERANCE, 0))
    return bool(np.isclose(before, after, RARE_TOLERANCE, 0, equal_nan=True).mean() >= 0.99)


def _stored_simulations(folder: Path, shards: dict[str, Shard], codec: Codec) -> Simulations:
    """Return a source of trials that reads the folder's shards, and never simulates.

    It raises a ResultError if it is asked for trials that the folder lacks.
    """
    by_run = defaultdict(list)
    for name, shard in sorted(shards.items(), key=lambda item: item[1].start):
        by_run[shard.purpose, shard.scenario, shard.n].append(name)

    def stored(run: Run, replicates: int) -> Trials:
        tables = [read_table(folder / name) for name in by_run[run.purpose, run.scenario.id, run.n]]
        if sum(length(table) for table in tables) < replicates:
            raise ResultError(f"it needs simulations at n = {run.n} that the folder lacks")
        return codec.decode(concatenate(tables))[:replicates]

    return stored


def _redesign(problem: Problem, stored: Simulations, summary: AnySummary, is_exact: bool) -> str:
    """Derive the design again from the stored trials, and say how it differs from the summary.

    The text is empty if there is no difference. If `is_exact`, every key of the summary must be
    equal. Otherwise n must be equal, and γ nearly so.
    """
    try:
        if is_exact:
            derived = dict(chain.design(problem, stored))
            return ", ".join(sorted(key for key, value in summary if value != derived.get(key)))
        if summary.width:
            n = choose(problem, stored).n
            return "" if n == summary.n else f"n = {n}"
        assert isinstance(summary, Summary)
        # Another version may pick other sizes to simulate, which makes neither result wrong.
        recorded = () if summary.abandoned else summary.anchors
        choice = _choose_at(problem, stored, recorded)
    except ResultError as error:
        return str(error)
    is_same = choice.n == summary.n and is_same_gamma(choice.gamma, summary.gamma)
    return "" if is_same else f"n = {choice.n}, γ = {choice.gamma}"


def is_same_gamma(fresh: float, stored: float) -> bool:
    """Say whether a recomputed threshold differs from the stored one by no more than rounding."""
    return abs(fresh - stored) <= _GAMMA_TOLERANCE


def _choose_at(problem: Problem, stored: Simulations, recorded: Sequence[int]) -> Choice:
    """Run the search with the `recorded` anchors in place of the sizes that it would pick."""
    plan = start(problem)
    while not plan.is_final:
        if plan.search == LINES:
            known = recorded[: len(plan.anchors)]
            plan = replace(plan, anchors=[*known, *plan.anchors[len(known) :]])
        plan = fit(problem, plan, stored)
    return plan.chosen


def _recheck(problem: Problem, stored: Simulations, summary: AnySummary) -> str:
    """Say how the summary's figures differ from those of the trials of its last checks."""
    of_test = _recheck_test(problem, stored, summary) if isinstance(summary, Summary) else ""
    return of_test or (
        _recheck_width(problem, stored, summary.n, summary.width) if summary.width else ""
    )


def _recheck_width(problem: Problem, stored: Simulations, n: int, width: WidthDesign) -> str:
    """Say how a scenario's intervals differ from the summary's account of them, if they do."""
    purpose = check_purpose(n, width.attempts[:-1])
    for scenario, record in zip(problem.scenarios, width.scenarios, strict=True):
        run = Run(purpose, scenario, n)
        try:
            sample = WidthSample.of(problem, [(run, stored(run, width.replicates))])
        except ResultError as error:
            return str(error)
        is_same_mean = record.mean is None or math.isclose(sample.mean[0], record.mean)
        if sample.chance_within.rate != record.chance or not is_same_mean:
            return f"its intervals have other widths in {scenario.name}"
    return ""


def _recheck_test(problem: Problem, stored: Simulations, summary: Summary) -> str:
    """Say how the summary's rates differ from what its γ gives in the trials of its last check.

    The text is empty if every scenario's chance of success is exactly as the summary has it.
    """
    problem = problem.with_thresholds(summary.own_thresholds)
    screening = summary.diagnostics.screening
    is_screened = screening is not None and not screening.is_given_up
    purpose = screened_if(is_screened, confirmation_purpose(len(summary.attempts[:-1])))
    for scenario, record in zip(problem.scenarios, summary.scenarios, strict=True):
        run = Run(purpose, scenario, summary.n)
        try:
            trials = stored(run, summary.confirmation.replicates)
        except ResultError as error:
            return str(error)
        rate = rate_record(problem, run, trials, summary.gamma).rate
        if rate != (record.simulated or record).rate:
            return f"its γ gives a chance of success of {rate:g} in {scenario.name}"
    return ""
