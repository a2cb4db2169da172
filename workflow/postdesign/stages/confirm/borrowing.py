"""Whether calibrating γ takes back the power that an informative prior seems to give.

Where the most powerful test exists, no prior beats it at the same type I error. So a prior that
favours H1 only raises the calibrated γ, and the trial is as large as with no prior at all.
"""

import math

import numpy as np

from postdesign.arrays import Floats
from postdesign.method.criteria import TIE_TOLERANCE
from postdesign.models.base.abilities import Informed
from postdesign.stages.shared.claims.alone import each_model
from postdesign.stages.shared.claims.decisions import trial_scores
from postdesign.stages.shared.plan import Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Run
from postdesign.stages.simulate import simulate
from postdesign.study.schema import Prior

_FALSE_SUCCESSES = 500  # that the trials of a null should hold, to calibrate γ
_NOTABLE_GAIN = 0.03  # in power
_NO_GAIN = 0.01


def undone_prior_warnings(problem: Problem, plan: Plan) -> list[str]:
    """Warn of each model whose informative prior leaves the power about where a vague one does."""
    if problem.targets.gamma is not None or problem.traits.is_costly:
        return []
    return [
        whose + warning
        for whose, alone, _ in each_model(problem, plan)
        for warning in _of_one_model(alone, plan)
    ]


def _of_one_model(problem: Problem, plan: Plan) -> list[str]:
    n, alpha, model = plan.chosen.n, problem.targets.alpha, problem.model
    if not alpha or not isinstance(model, Informed):
        return []
    priors = model.vague_priors(
        problem.typical_truth(problem.alternative.of(0)), problem.sizes.arms(n)
    )
    if priors is None:
        return []
    vague = Problem(problem.study.changed(prior=Prior.model_validate(priors)))
    if n < vague.sizes.smallest:
        return []
    replicates = min(max(math.ceil(_FALSE_SUCCESSES / alpha), 10_000), plan.replicates)
    # The same random numbers give both priors the same trials, so their difference is precise.
    own_threshold, own_scores = _calibrated(problem, n, alpha, replicates)
    vague_threshold, vague_scores = _calibrated(vague, n, alpha, replicates)
    power, vague_power = (
        np.mean(own_scores >= own_threshold),
        np.mean(vague_scores >= vague_threshold),
    )
    seeming_gain = np.mean(own_scores >= vague_threshold) - vague_power
    if seeming_gain < _NOTABLE_GAIN or power - vague_power >= _NO_GAIN:
        return []
    loss = float(vague_power - power)
    change = f"about {loss:.2f} higher" if loss >= _NO_GAIN else "about the same"
    return [
        "Calibrating γ undoes the prior: with a vague prior and the same α, the power at this size "
        f"would be {change}. The prior saves subjects only if the type I error may rise. Fix "
        "targets.gamma to see by how much."
    ]


def _calibrated(problem: Problem, n: int, alpha: float, replicates: int) -> tuple[float, Floats]:
    """Return the logit of the lowest γ that holds α, and the scores of the trials under h1."""
    runs = [Run("borrowing", scenario, n) for scenario in problem.driving]
    *nulls, alternative = (
        trial_scores(problem, run, simulate(problem, run, 0, replicates))[:replicates]
        for run in runs
    )
    highest = max(np.quantile(null, 1 - alpha, method="higher") for null in nulls)
    return max(float(highest) + TIE_TOLERANCE, 0), alternative
