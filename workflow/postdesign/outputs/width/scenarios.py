"""The widths of the credible intervals in each scenario, at one size."""

from collections.abc import Sequence

import numpy as np

from postdesign.arrays import six_digits
from postdesign.outputs.width.cautions import on_intervals
from postdesign.records import ScenarioWidth, Widths
from postdesign.search.width.sample import WidthSample
from postdesign.trial.diagnostics import diagnose
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.trials import ClaimTrials, Trials


def widths_in(problem: Problem, runs: Sequence[tuple[Run, Trials]]) -> Widths:
    """Return the figures of a run in each scenario, with the warnings that those of `h1` earn."""
    samples = [WidthSample.of(problem, [each]) for each in runs]
    records = [_figures(*each, sample) for each, sample in zip(runs, samples, strict=True)]
    diagnostics, warnings = diagnose(runs, None)
    h1 = problem.scenarios.index(problem.alternative)
    return Widths(
        target=samples[h1].target,
        chance=samples[h1].chance,
        replicates=len(samples[h1]),
        scenarios=records,
        diagnostics=diagnostics,
        warnings=[*warnings, *on_intervals(records[h1], samples[h1], runs[h1][1])],
    )


def _figures(run: Run, trials: Trials, sample: WidthSample) -> ScenarioWidth:
    """Return the figures of one scenario."""
    first, *others = trials.claims  # each counts the events of only its own two arms
    events = None if others else first.final.get("events")
    return ScenarioWidth(
        name=run.scenario.name,
        role=run.scenario.role,
        mean=sample.mean[0] if sample.has_mean else None,
        mean_interval=sample.mean_interval if sample.has_mean else None,
        chance=sample.chance_within.rate,
        chance_interval=sample.chance_within.interval,
        coverage=six_digits(min(map(_coverage, trials.claims))),
        failures=sample.lacking,
        events=None if events is None else six_digits(np.mean(events)),
    )


def _coverage(claim: ClaimTrials) -> float:
    """Return the share of one claim's intervals that hold its true θ."""
    holds = (claim.final["lower"] <= claim.theta) & (claim.theta <= claim.final["upper"])
    return float(holds.sum() / max(np.isfinite(claim.final["upper"]).sum(), 1))
