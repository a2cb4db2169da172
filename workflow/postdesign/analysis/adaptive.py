"""A real trial whose arms adapt: which arms stay, and how the next subjects are randomised.

Its arms have no planned sizes, so only the size of the whole trial is compared with the plan. Nor
do the data show which arms left at an earlier look, so the user names those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from postdesign.analysis import cautions, size, timing
from postdesign.analysis.claim_analysis import ClaimAnalysis
from postdesign.analysis.comparison import Comparison
from postdesign.analysis.findings import TrialFindings
from postdesign.analysis.posterior_curve import curve_of_arm
from postdesign.analysis.reading import read_comparisons
from postdesign.analysis.robustness import on_model
from postdesign.errors import StudyError
from postdesign.families.base.arm_posteriors import ArmPosteriors
from postdesign.numerics.posterior import QUANTILES
from postdesign.numerics.probits import z_of
from postdesign.records import AnalysedClaim
from postdesign.study.claims.arms import check_names
from postdesign.study.data.reading import GivenTable
from postdesign.study.source import Source
from postdesign.trial.conduct.decision import FUTILE
from postdesign.trial.conduct.table import looks_at
from postdesign.trial.layout.adaptive.allocation import AdaptiveArms
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem
from postdesign.trial.statements import hypothesis


class Place(NamedTuple):
    """Where a real trial stands: its design's n and γ, any look named, and the arms that left."""

    n: int | None
    gamma: float
    look: int | None
    left: Sequence[str] = ()


def analyse_adaptive(
    problem: Problem, layout: AdaptiveArms, data: GivenTable, place: Place
) -> TrialFindings:
    """Analyse every arm of a trial that seeks the best arm, or whose allocation adapts."""
    check_names(
        place.left,
        [c.labels.arm for c in layout.claims],
        "an arm that can leave",
        (),
        Source("left"),
    )
    is_open = np.c_[[arm not in place.left for arm in layout.arms]]
    if not is_open[: len(layout.claims)].any():
        raise StudyError("left: names every arm, so none is left to judge.")
    read = read_comparisons(problem, data)
    comparisons = read.comparisons[: len(layout.compared)]
    batches = [each.batch() for each in comparisons]
    by_arm = [*(batch["treatment"] for batch in batches), batches[0]["control"]]
    outcomes, totals = map(np.array, zip(*by_arm, strict=True))
    n = place.n or int(outcomes.max())
    k, warnings = _look_and_size(
        problem, layout, n, outcomes.ravel() / (1 - layout.model.spec.dropout), place
    )
    judged = layout.judge(k, outcomes, totals, is_open)
    counts = dict(zip(layout.arms, outcomes.ravel().tolist(), strict=True))
    analyses, records, curves = [], [], []
    for claim in layout.claims:
        arm, rules = claim.labels.arm, problem.conduct.rules_of(claim)
        if layout.study.settings.hypothesis.best:
            logit, posteriors = judged.logits[claim.index], judged.posteriors
            record = _of_best(problem, claim, (n, k), place.gamma, logit, posteriors)
            records.append(record.updated(outcomes={arm: counts[arm]}))
            curves.append(curve_of_arm(posteriors, claim.index))
        else:
            analyses.append(
                ClaimAnalysis(claim, (rules, rules), (n, k), place.gamma, batches[claim.index])
            )
            records.append(analyses[-1].record(arm, {a: counts[a] for a in ("control", arm)}, None))
        if not judged.is_open[claim.index, 0]:
            notes = ["It left at an earlier look."] if arm in place.left else []
            records[-1] = records[-1].updated(decision=FUTILE, notes=notes)
    for claim, comparison in zip(layout.compared, comparisons, strict=True):
        warnings += [claim.labels.on_name + each for each in _on_data(problem, n, k, comparison)]
    allocation = None
    if judged.shares is not None:
        shares = dict(zip(layout.arms, judged.shares.ravel().round(6).tolist(), strict=True))
        allocation = {arm: shares[arm] for arm in layout.model.spec.arm_names}
    return TrialFindings(
        *(records, analyses, read.sheet, read.lacks_outcome, [*read.warnings, *warnings]),
        is_totals=read.is_totals,
        curves=curves,
        allocation=allocation,
        notes=_on_open_arms(problem, k, place),
    )


def _look_and_size(
    problem: Problem, layout: AdaptiveArms, n: int, sizes: np.ndarray, place: Place
) -> tuple[int, list[str]]:
    """Return the analysis that arms of these sizes are at, and any warning about their size."""
    planned = [each.arms[0] for each in problem.schedule.at(n)]
    actual, unit = round(sizes.max()), "subjects in the largest arm"
    if layout.allocation:
        planned, actual, unit = (
            [each * len(sizes) for each in planned],
            round(sizes.sum()),
            "subjects",
        )
    k = timing.nearest(planned, actual) if place.look is None else place.look
    is_off = place.n and size.is_far(actual, planned[k])
    gap = size.SizeGap(f"{actual:,} {unit}", f"{planned[k]:,}") if is_off else None
    return k, size.on_size(problem, k, gap, place.look)


def _of_best(
    problem: Problem,
    claim: Claim,
    at: tuple[int, int],
    gamma: float,
    logit: np.ndarray,
    posteriors: ArmPosteriors,
) -> AnalysedClaim:
    """Return the record of the claim that an arm is the best. `at` is the pair (n, k)."""
    (n, k), rules = at, problem.conduct.rules_of(claim)
    quantiles = posteriors.quantiles(claim.index)
    low, median, high = (float(quantiles[name][0]) for name in QUANTILES)
    return AnalysedClaim(
        name=claim.labels.name,
        hypothesis=hypothesis(claim).updated(
            estimand="rate" if posteriors.is_beta else "mean", lower=None, upper=None
        ),
        unit=claim.study.about.unit,
        decision=rules.decide(n, k, {"logit": logit, "z": z_of(logit)}, gamma),
        look=k + 1,
        rule=looks_at(rules, n, gamma)[k],
        probability=round(float(expit(logit[0])), 12),
        estimate=median,
        interval=(low, high),
        outcomes={},
    )


def _on_data(problem: Problem, n: int, k: int, data: Comparison) -> list[str]:
    """Warn if one treated arm and the control lack many outcomes, or contradict the model."""
    return [*cautions.on_missing(problem, k, data), *on_model(data, problem.schedule.at(n), k)]


def _on_open_arms(problem: Problem, k: int, place: Place) -> list[str]:
    """Say that no arm is taken to have left, if one could have and the user named none."""
    if not (k and problem.settings.futility) or place.left:
        return []
    return ["Every arm is taken to be still in the trial. Name any that left earlier with --left."]
