"""A warning for when calibrating γ takes back the power that an informative prior seems to give.

Where a most powerful test exists, no prior beats it at the same type I error. So a prior that
favours H1 only raises the calibrated γ, and the trial is as large as with no prior at all.
"""

import math

import numpy as np

from postdesign.arrays import Floats
from postdesign.families.base.abilities import InformativePrior
from postdesign.outputs.each_model import each_model
from postdesign.search.plan import Plan
from postdesign.study.schema import Prior
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.simulate import simulate
from postdesign.trial.success import TIE_TOLERANCE

_FALSE_SUCCESSES = 500  # γ is calibrated on enough trials to expect this many in a null
# A warning needs the prior to add at least the first of these to the power at the vague prior's
# threshold, but less than the second at its own threshold.
_MIN_APPARENT_GAIN, _NEGLIGIBLE_GAIN = 0.03, 0.01


def undone_prior_warnings(problem: Problem, plan: Plan) -> list[str]:
    """Warn of each endpoint whose informative prior gives no more power than a vague prior.

    Nothing is tried if the study fixes γ, or if the posterior is costly.
    """
    if problem.targets.gamma is not None or problem.layout.traits.is_costly:
        return []
    return [
        labels.on_endpoint + warning
        for labels, endpoint_problem, _ in each_model(problem, plan)
        for warning in _compare_with_vague_prior(endpoint_problem, plan)
    ]


def _compare_with_vague_prior(problem: Problem, plan: Plan) -> list[str]:
    """Return a warning if one endpoint's prior seems to add power, but adds none once α is held.

    γ is calibrated at the chosen n under the study's prior, and again under a vague one. The
    apparent gain is the power that the study's prior adds when both use the vague prior's γ.
    """
    n, alpha, model = plan.chosen.n, problem.settings.targets.alpha, problem.model
    if not alpha or not isinstance(model, InformativePrior):
        return []
    priors = model.vague_priors(
        problem.layout.reference.typical_truth(problem.alternative), problem.sizes.arms(n)
    )
    if priors is None:
        return []
    vague = Problem(problem.study.changed(prior=Prior.model_validate(priors)))
    if n < vague.sizes.smallest:
        return []
    replicates = min(max(math.ceil(_FALSE_SUCCESSES / alpha), 10_000), plan.replicates)
    # The same random numbers give both priors the same trials, so their difference is precise.
    threshold, scores = _calibrate(problem, n, alpha, replicates)
    vague_threshold, vague_scores = _calibrate(vague, n, alpha, replicates)
    power = np.mean(scores >= threshold)
    vague_power = np.mean(vague_scores >= vague_threshold)
    apparent_gain = np.mean(scores >= vague_threshold) - vague_power
    if apparent_gain < _MIN_APPARENT_GAIN or power - vague_power >= _NEGLIGIBLE_GAIN:
        return []
    loss = float(vague_power - power)
    change = f"about {loss:.2f} higher" if loss >= _NEGLIGIBLE_GAIN else "about the same"
    return [
        "Calibrating γ undoes the prior: with a vague prior and the same α, the power at this size "
        f"would be {change}. The prior saves subjects only if the type I error may rise. Fix "
        "targets.gamma to see by how much."
    ]


def _calibrate(problem: Problem, n: int, alpha: float, replicates: int) -> tuple[float, Floats]:
    """Return the logit of the lowest γ ≥ 0.5 that holds α, and the scores of trials under `h1`."""
    runs = [Run("borrowing", scenario, n) for scenario in problem.nulls_and_h1]
    *nulls, alternative = (
        problem.conduct.scores(run, simulate(problem, run, 0, replicates))[:replicates]
        for run in runs
    )
    highest = max(np.quantile(null, 1 - alpha, method="higher") for null in nulls)
    return max(float(highest) + TIE_TOLERANCE, 0), alternative
