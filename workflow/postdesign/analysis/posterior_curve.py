"""The posterior of a real trial's estimand, as a curve for a plot.

A family gives probabilities and quantiles, and no density. So the posterior probability below each
of some evenly spaced values is computed, and the density is the slope between them.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.analysis.claim_analysis import ClaimAnalysis
from postdesign.arrays import Floats, Table
from postdesign.families import build_model
from postdesign.families.base.arm_posteriors import ArmPosteriors
from postdesign.families.custom.family import Custom
from postdesign.numerics.posterior import QUANTILES
from postdesign.records import PosteriorCurve
from postdesign.trial.layout.bounds import with_bounds
from postdesign.trial.runs import stream

_STEPS = 60
_REACH = 2  # the curve runs this many times as far from the median as the 95% interval does


def posterior_curve(analysis: ClaimAnalysis) -> PosteriorCurve:
    """Return the density of θ in one claim's analysis, against the estimand's natural values."""
    model, rng = analysis.claim.model, stream(analysis.claim.study.settings.seed, "analysis", 0)
    edges = _edges(analysis.answers)
    if isinstance(model, Custom):
        below, source = model.shares_below(analysis.batch, rng, edges)
    else:
        edges, below, source = _by_other_bounds(analysis, rng, edges)
    density = np.maximum(np.diff(below) / np.diff(edges), 0)
    is_known = np.isfinite(density)
    return PosteriorCurve(
        values=[model.h1.natural(theta) for theta in ((edges[:-1] + edges[1:]) / 2)[is_known]],
        density=density[is_known].tolist(),
        is_log=model.h1.is_ratio,
        source=source,
    )


def curve_of_arm(posteriors: ArmPosteriors, arm: int) -> PosteriorCurve:
    """Return the density of one arm's own rate or mean, in a batch of one trial."""
    edges = _edges(posteriors.quantiles(arm))
    edges = np.unique(edges.clip(0, 1)) if posteriors.is_beta else edges
    return PosteriorCurve(
        values=((edges[:-1] + edges[1:]) / 2).tolist(),
        density=(np.diff(posteriors.below(arm, edges)) / np.diff(edges)).tolist(),
        is_log=False,
        source="the planned analysis",
    )


def _edges(quantiles: Table) -> Floats:
    """Return evenly spaced values that span a posterior with these quantiles."""
    low, median, high = (float(quantiles[name][0]) for name in QUANTILES)
    if low == high:  # nearly all of a custom posterior lies on one value
        low, high = low - 0.5, high + 0.5
    ends = median - _REACH * (median - low), median + _REACH * (high - median)
    return np.linspace(*ends, _STEPS + 1)


def _by_other_bounds(
    analysis: ClaimAnalysis, rng: Generator, edges: Floats
) -> tuple[Floats, Floats, str]:
    """Return the edges that the estimand can reach, the probability below each, and its source.

    Each is an analysis with another upper bound. NUTS would take minutes over them, so the family's
    fast posterior stands in for it.
    """
    study = analysis.claim.study
    simulation = study.settings.simulation
    model = build_model(
        study.changed(simulation=simulation.model_copy(update={"posterior": "auto"}))
    )
    possible = model.estimands[model.h1.estimand].values
    edges = np.array([x for x in edges if possible.low < model.h1.natural(x) < possible.high])

    def below(edge: float) -> float:
        bounds = {"lower": -math.inf, "upper": model.h1.natural(edge)}
        with np.errstate(all="ignore"):
            answers = with_bounds(model, bounds, ()).analyse(analysis.batch, rng, quantiles=False)
        return float(expit(answers["logit"][0]))

    is_own = simulation.posterior == "auto"
    source = "the planned analysis" if is_own else "the family's fast posterior, in place of NUTS"
    return edges, np.array(list(map(below, edges))), source
