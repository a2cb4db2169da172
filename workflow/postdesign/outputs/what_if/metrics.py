"""What an online experiment's metrics are like, and how n moves with their file's sampling error.

A file of past units is itself a sample, and with a long tail its variance is far from sure. So the
file is resampled. Each resample moves the large-sample size by some factor, and n is taken to move
by the same. No resample has a value beyond the file's largest, so the range errs on the narrow
side.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from postdesign.families.base.abilities import ResampledUnits
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.records import Metrics, Summary
from postdesign.search.bases import GIVEN
from postdesign.search.intervals import percentile_interval
from postdesign.search.start import size_alone
from postdesign.search.width.formula import size_by_formula
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.joint_size import SizeGuess
from postdesign.trial.problem import Problem
from postdesign.trial.runs import stream

_RESAMPLES = 1_000  # for one claim; with more, each resample takes longer
_FEWEST_RESAMPLES = 200


def compute(design: ChosenDesign) -> OutputResult:
    """Return the n of each resample of the files, with a record of the metrics and of its range."""
    problem = design.stated
    metrics = {
        claim.labels: claim.model
        for claim in problem.layout.one_for_each_model
        if isinstance(claim.model, ResampledUnits)
    }
    has_file = any(model.past_units for model in metrics.values())
    resamples = max(_RESAMPLES // len(problem.claims), _FEWEST_RESAMPLES) if has_file else 0
    # The formula is that of the goal which set n.
    is_by_width = not problem.has_test or (design.plan.search == GIVEN and not problem.given_n)
    size_of = partial(_size_for_width if is_by_width else size_alone, problem)
    together = _largest if is_by_width else _for_power
    planned = {claim: size_of(claim) for claim in problem.claims}
    formula = together(problem, planned)
    with np.errstate(all="ignore"):  # a resample may have no variance, or no mean above 0
        by_resample = (_in_resample(problem, size_of, planned, k) for k in range(resamples))
        resampled = [together(problem, each) for each in by_resample]
    sizes = np.ceil(design.plan.n * np.nan_to_num(resampled, nan=np.inf, posinf=np.inf) / formula)
    ends = percentile_interval(sizes, 0.95) if resamples else ()
    formula_n = problem.given_n or math.ceil(formula - 1e-9)
    record = Metrics(
        each={labels.endpoint: model.stated_metric() for labels, model in metrics.items()},
        formula_n=formula_n if not design.plan.width and _is_a_z_test(problem) else None,
        n_over_files=[int(end) if math.isfinite(end) else None for end in ends],
        resamples=resamples,
        warnings=[
            labels.on_endpoint + doubt
            for labels, model in metrics.items()
            for doubt in model.doubts_about_file()
        ],
    )
    return OutputResult({"n": sizes}, record.to_dict())


def add_to_summary(summary: Summary, record: Any) -> Summary:
    """Return the summary with the metrics, and with the warnings about their files."""
    metrics = Metrics(**record)
    warnings = [*summary.warnings, *metrics.warnings]
    return summary.updated(metrics=metrics.updated(warnings=()), warnings=warnings)


def _is_a_z_test(problem: Problem) -> bool:
    """Return whether success is a one-sided z-test: one claim and analysis, with a flat prior."""
    model, is_simple = problem.model, len(problem.claims) == 1 and not problem.schedule.interim
    has_one_bound = any(map(math.isinf, model.h1.bounds))
    has_other_rule = problem.settings.hypothesis.also or problem.settings.targets.expected_loss
    return is_simple and has_one_bound and not (model.priors or has_other_rule)


def _size_for_width(problem: Problem, claim: Claim) -> SizeGuess:
    return SizeGuess(size_by_formula(problem, claim))


def _largest(problem: Problem, sizes: dict[Claim, SizeGuess]) -> float:
    return max(size.n for size in sizes.values())


def _for_power(problem: Problem, sizes: dict[Claim, SizeGuess]) -> float:
    return problem.layout.large_sample_size(sizes.__getitem__).n


def _in_resample(
    problem: Problem,
    size_of: Callable[[Claim], SizeGuess],
    planned: dict[Claim, SizeGuess],
    resample: int,
) -> dict[Claim, SizeGuess]:
    """Return each claim's large-sample size in one resample of the files."""

    def resampled(claim: Claim) -> SizeGuess:
        if not (isinstance(model := claim.model, ResampledUnits) and model.past_units):
            return planned[claim]
        rng = stream(problem.settings.seed, "past units", model.past_units.first_key, resample)
        return size_of(claim.with_model(model.with_resampled_file(rng)))

    return {claim: resampled(claim) for claim in problem.claims}
