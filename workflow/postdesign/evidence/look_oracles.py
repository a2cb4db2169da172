"""True optimal designs of trials with interim analyses, or "looks".

An oracle gives, for a size n, the logits of the lowest threshold γ that holds the type I error and
of the highest γ that gives the power. The oracles here take the shape of the thresholds over the
looks from the design's code, and nothing else of its decision rule. Each needs an H1 with one
bound.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtr, ndtri

from postdesign.arrays import Floats
from postdesign.families.base.truth import spread_truth
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.simulate import simulate


def _boundaries(
    problem: Problem, n: int, scenario: Scenario, threshold: float, shares: Floats
) -> tuple[Floats, Floats]:
    """Return the boundaries for success and for futility at each analysis, as z = Φ⁻¹(P(H1)).

    A trial succeeds at or above the first, and stops for futility below the second. `threshold` is
    the logit of γ. `shares` has each analysis's fraction of the final precision, which turns a rule
    on the predictive probability into a boundary. Under a null, futility counts only if it is
    binding.
    """
    final, (*looks, _) = ndtri(expit(threshold)), problem.conduct.rules.at(n)
    upper = [look.ratio * final if look.ratio else look.threshold for look in looks]
    lower = [
        max(look.floor, final * t**0.5 + ndtri(look.chance or 0) * (1 - t) ** 0.5)
        for look, t in zip(looks, shares, strict=False)
    ]
    if scenario.role == "h0" and not problem.conduct.rules.futility.binding:
        lower = [-math.inf] * len(looks)
    return np.array([*upper, final]), np.array([*np.minimum(lower, upper), final])


def thresholds_from(problem: Problem, chance: Any) -> tuple[float, float]:
    """Return the logits of the lowest γ that holds α and of the highest γ that gives the power.

    `chance(scenario, x)` is the chance of success when the logit of γ is x. The first result is
    never below 0, unless it is that of a fixed γ. The second is −5 if even so low a logit lacks the
    power.
    """

    def at(scenario: Scenario, rate: Any) -> float:
        if chance(scenario, -5) < rate:
            return -5.0
        return float(brentq(lambda x: chance(scenario, x) - rate, -5, 25, xtol=1e-6))

    gamma, alpha = problem.targets.gamma, problem.targets.alpha
    nulls = (at(null, alpha) for null in problem.nulls)
    lowest = math.log(gamma / (1 - gamma)) if gamma else max(0.0, *nulls)
    return lowest, at(problem.alternative, problem.targets.power)


def integration(problem: Problem, guess: int) -> Any:
    """Return the oracle of one normal mean with σ = 1, a normal prior, and H1: mean > 0.

    The total of the outcomes is sufficient. Its density among the trials that have not stopped is
    carried from look to look by Gauss-Legendre quadrature.
    """
    prior_mean, prior_sd = problem.model.priors["treatment"].arguments
    nodes, weights = np.polynomial.legendre.leggauss(150)

    def chance(n: int, scenario: Scenario, threshold: float) -> float:
        mean = spread_truth(problem.model, scenario, 1)["treatment"][0]
        sizes = np.array([math.floor(n * t + 0.5 + 1e-9) for t in problem.schedule.fractions(n)])
        precisions = sizes + prior_sd**-2
        limits = _boundaries(problem, n, scenario, threshold, precisions / precisions[-1])
        upper, lower = (z * np.sqrt(precisions) - prior_mean / prior_sd**2 for z in limits)
        totals, masses, success = np.zeros(1), np.ones(1), 0.0
        for size, added, *ends in zip(sizes, np.diff(sizes, prepend=0), lower, upper, strict=True):
            centres, sd = totals + mean * added, math.sqrt(added)
            success += masses @ ndtr((centres - ends[1]) / sd)
            low, high = np.clip(ends, mean * size - 7 * size**0.5, mean * size + 7 * size**0.5)
            totals = low + (high - low) * (nodes + 1) / 2
            density = np.exp(-(((totals[:, None] - centres) / sd) ** 2) / 2) @ masses
            masses = density * weights * (high - low) / (2 * sd * math.sqrt(2 * math.pi))
        return success

    return cache(lambda n: thresholds_from(problem, lambda scenario, x: chance(n, scenario, x)))


def brute_force(problem: Problem, guess: int, replicates: int = 500_000) -> Any:
    """Return an oracle from long simulations at `guess` and at sizes 4% to either side.

    Each simulated trial is followed through its looks by the boundaries computed here. A line in n
    is fitted through each of the two logits at the three sizes, so the oracle holds only near
    `guess`.
    """
    step = max(1, round(0.04 * guess))

    def at(n: int) -> tuple[float, float]:
        paths, shares = {}, np.array(problem.schedule.fractions(n), float)
        for scenario in problem.nulls_and_h1:
            (claim,) = simulate(problem, Run("oracle", scenario, n), 0, replicates).claims
            interim = [answers["z"] for answers in claim.looks]
            paths[scenario.id] = [*interim, ndtri(expit(claim.final["logit"]))]

        def chance(scenario: Scenario, threshold: float) -> float:
            limits = _boundaries(problem, n, scenario, threshold, shares)
            is_going = True
            success = 0.0
            for z, upper, lower in zip(paths[scenario.id], *limits, strict=True):
                success += np.mean(is_going & (z >= upper))
                is_going &= (lower <= z) & (z < upper)
            return success

        return thresholds_from(problem, chance)

    sizes = [guess - step, guess, guess + step]
    slopes, levels = np.polyfit(sizes, list(map(at, sizes)), 1)
    return lambda n: tuple(levels + slopes * n)
