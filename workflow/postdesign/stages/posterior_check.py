"""An approximate posterior against a slower one, in the trials that lie nearest to γ.

Only there can an error change a decision. One trial's reference is noisy, but an approximation errs
the same way in like trials, so the check is on their mean difference.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri

from postdesign.arrays import Row, Table, concatenate, length, rows_to_table
from postdesign.models.base.abilities import Refittable
from postdesign.numerals import threshold
from postdesign.records import PosteriorCheck
from postdesign.stages.shared.claims.alone import each_model
from postdesign.stages.shared.looks.table import looks_at
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Run, stream
from postdesign.stages.simulate import block_trials

_TRIALS = 16  # under the first null, and again under H1
_CANDIDATES = {False: 1_000, True: 200}  # to choose them from, by whether a posterior is costly
_ALLOWED = 0.015  # on the normal scale: 0.006 at P = 0.5, and 0.001 at P = 0.975
_RESOLUTION = 2.5e-4  # of a probability counted from a few thousand draws
_ERRORS = 3


def posterior_check(problem: Problem, plan: Plan) -> tuple[Table, PosteriorCheck]:
    """The trials compared, and the worst verdict. Each threshold checked has its own."""
    tables, verdicts = [], []
    for whose, alone, own in each_model(problem, plan):
        if alone.is_approximate:
            for criterion in _criteria(alone.claims[alone.lead], own, whose):
                for table, verdict in _by_look(*criterion):
                    tables.append(table)
                    verdicts.append(verdict)
    return concatenate(tables), min(verdicts, key=lambda verdict: verdict.agrees)


def _criteria(problem: Problem, plan: Plan, whose: str) -> Iterator[tuple[Problem, Plan, str]]:
    """H1's own, and then each further one as if it were H1 of a trial with one analysis."""
    yield problem, plan, whose
    for index, (_, model, probability) in enumerate(problem.rules.also, 1):
        alone = Problem(model.study.changed(looks=None, futility=None), model)
        at_its_level = replace(plan, choice=replace(plan.chosen, gamma=probability))
        yield alone, at_its_level, f"{whose}Further criterion {index}: "


def _by_look(problem: Problem, plan: Plan, whose: str) -> Iterator[tuple[Table, PosteriorCheck]]:
    assert isinstance(problem.model, Refittable)
    runs = [Run(plan.purpose, s, plan.chosen.n) for s in (problem.nulls[0], problem.alternative)]
    for look, gamma in _thresholds(problem, plan):
        table = rows_to_table(row for run in runs for row in _compared(problem, run, look, gamma))
        is_interim = look < problem.schedule.interim
        place = "Near its threshold" if whose else "Near γ"
        place = f"At look {look + 1}, near P(H1) = {threshold(gamma)}" if is_interim else place
        verdict = _verdict(problem.model.reference_method, table, whose + place)
        labels = {"scenario": np.char.add(whose, table["scenario"])}
        yield table | labels | {"look": np.full(length(table), look + 1)}, verdict


def _thresholds(problem: Problem, plan: Plan) -> list[tuple[int, float]]:
    """At the final analysis, and at the first look with one that a sampler can resolve."""
    *interim, _ = looks_at(problem.rules, plan.chosen.n, plan.chosen.gamma)
    early = [
        (k, p)
        for k, look in enumerate(interim)
        for p in (look.gamma, look.predictive_as_posterior, look.posterior)
        if p is not None and min(p, 1 - p) >= 2 * _RESOLUTION
    ]
    return [(len(interim), plan.chosen.gamma), *early[:1]]


def _batches(problem: Problem, run: Run, look: int) -> Iterator[tuple[Any, Any]]:
    for block in count():
        _, histories, rng = block_trials(problem, run, block)
        yield from ((history[look], rng) for (history,) in histories)


def _compared(problem: Problem, run: Run, look: int, gamma: float) -> Iterator[Row]:
    """The data are drawn twice, since a thousand large trials would not fit in memory."""
    model = problem.model
    sampler = stream(problem.settings.seed, "posterior check", run.scenario.id)
    assert isinstance(model, Refittable)
    by_batch, batches = [np.empty(0)], _batches(problem, run, look)
    while sum(map(len, by_batch)) < _CANDIDATES[model.traits.is_costly]:
        batch, rng = next(batches)
        by_batch.append(model.analyse(batch, rng, quantiles=False)["logit"])
    logits, starts = np.concatenate(by_batch), np.cumsum(list(map(len, by_batch)))
    nearest = np.sort(np.argsort(np.abs(logits - logit(gamma)), kind="stable")[:_TRIALS])
    again = _batches(problem, run, look)
    for start, stop, (batch, _) in zip(starts, starts[1:], again, strict=False):
        for replicate in nearest[(start <= nearest) & (nearest < stop)].tolist():
            yield {
                "scenario": run.scenario.name,
                "replicate": replicate,
                "approximate": expit(logits[replicate]),
                "reference": expit(model.reference_fit(batch, replicate - start, sampler)["logit"]),
            }


def _verdict(method: str, table: Table, place: str) -> PosteriorCheck:
    """The mean difference, its error, what is allowed, and a warning if it is clearly more."""
    differences = table["approximate"] - table["reference"]
    is_fitted = np.isfinite(differences)
    failed = int((~is_fitted).sum())
    verdict = PosteriorCheck(method=method, trials=len(is_fitted), failed=failed, agrees=False)
    advice = "Check this design with simulation.posterior: mcmc."
    if is_fitted.mean() < 0.5:
        warning = f"The approximate posterior could not be checked: {method} failed. {advice}"
        return verdict.updated(warning=warning)

    differences, scores = differences[is_fitted], ndtri(table["approximate"][is_fitted])
    mean, error = differences.mean(), differences.std(ddof=1) / math.sqrt(len(differences))
    allowed = _ALLOWED * np.exp(-(scores**2) / 2).mean() / math.sqrt(2 * math.pi) + _RESOLUTION
    figures = {"difference": mean, "error": error, "allowed": allowed}
    verdict = verdict.updated(**{name: float(f"{value:.3g}") for name, value in figures.items()})
    if abs(mean) - _ERRORS * error <= allowed:
        return verdict.updated(agrees=True)
    warning = (
        f"{place}, the approximate posterior {'overstates' if mean > 0 else 'understates'} P(H1) "
        f"by {abs(mean):.2g} on average, against {method} in {len(differences)} trials. An "
        f"exact analysis would have other error rates. {advice}"
    )
    return verdict.updated(warning=warning)
