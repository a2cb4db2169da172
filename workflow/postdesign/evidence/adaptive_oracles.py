"""True optimal designs of trials that seek the best arm, or whose allocation adapts.

An oracle gives, for a size n, the logits of the lowest threshold γ that holds the type I error and
of the highest γ that gives the power. The trials here are simulated by a loop of their own, with
posteriors that are summed over a plain grid. From the design's code they take only the shape of the
thresholds. They need vague priors: uniform for rates, or flat for means with σ = 1. Without
`hypothesis.best`, H1 must be that a treated arm is above the control.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr, ndtri

from postdesign.arrays import Floats, Integers, Mask
from postdesign.study.looks import Futility, Looks, by_look
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem

_GRID = 160  # values of an arm's rate or mean, over the range of a trial's posteriors
_CHUNK = 500  # trials at a time


class Followed(NamedTuple):
    """Simulated trials, as arrays by analysis, trial and arm. The control is the first arm.

    `chances` has the probability of each arm's claim, and `subjects` its size.
    """

    chances: Floats
    subjects: Integers


def _masses(subjects: Integers, totals: Floats, is_binary: bool) -> Floats:
    """Return each arm's posterior probability in each cell of a grid, by trial and arm."""
    if is_binary:
        means = (totals + 1) / (subjects + 2)
        sds = np.sqrt(means * (1 - means) / (subjects + 3))
    else:
        means, sds = totals / np.maximum(subjects, 1), np.maximum(subjects, 1) ** -0.5
    low, high = (means - 6 * sds).min(axis=1), (means + 6 * sds).max(axis=1)
    low, high = (low.clip(0, 1), high.clip(0, 1)) if is_binary else (low, high)
    x = (low[:, None] + np.outer(high - low, (np.arange(_GRID) + 0.5) / _GRID))[:, None]
    if is_binary:
        logs = totals[..., None] * np.log(x) + (subjects - totals)[..., None] * np.log1p(-x)
    else:
        logs = -subjects[..., None] * (x - means[..., None]) ** 2 / 2
    masses = np.exp(logs - logs.max(axis=2, keepdims=True))
    return masses / masses.sum(axis=2, keepdims=True)


def _chances_of_best(masses: Floats, is_open: Mask) -> Floats:
    """Return each open arm's probability of lying in a higher cell than the other open arms."""
    below = np.where(is_open[..., None], masses.cumsum(axis=2) - masses / 2, 1)
    arms = range(masses.shape[1])
    chances = [(masses[:, j] * np.delete(below, j, axis=1).prod(axis=1)).sum(axis=1) for j in arms]
    among_open = np.column_stack(chances) * is_open
    return among_open / np.maximum(among_open.sum(axis=1, keepdims=True), 1e-300)


def _with_floor(weights: Floats, is_open: Mask, floor: float, whole: float) -> Floats:
    """Return the shares max(floor, c × weight) of the open arms, with c set by bisection."""
    low, high = np.full((len(weights), 1), -5.0), np.full((len(weights), 1), 30.0)
    for _ in range(32):
        shares = np.maximum(np.exp(middle := (low + high) / 2) * weights, floor) * is_open
        is_short = shares.sum(axis=1, keepdims=True) < whole
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return shares


def _follow(problem: Problem, means: Floats, n: int, count: int, rng: Generator) -> Followed:
    """Simulate `count` trials to their last analysis, given each arm's true value at each stage."""
    settings, arms = problem.settings, means.shape[1]
    looks, best = settings.looks or Looks(count=1), settings.hypothesis.best
    stated, is_binary = (
        (settings.futility or Futility()).posterior,
        problem.model.traits.is_discrete,
    )
    levels = *by_look(stated, looks.interim), stated if best and isinstance(stated, float) else 0
    sizes = [math.floor(n * t + 0.5 + 1e-9) for t in looks.fractions(settings.targets.n or n)]
    subjects, totals = np.zeros((count, arms), int), np.zeros((count, arms))
    is_open, shares = np.ones((count, arms), bool), np.full((count, arms), 1 / arms)
    history = []
    for new, level, mean in zip(np.diff(sizes, prepend=0), levels, means, strict=True):
        added = rng.multinomial(new * arms, shares) if looks.allocation else new * is_open
        subjects = subjects + added
        totals += rng.binomial(added, mean) if is_binary else rng.normal(added * mean, added**0.5)
        masses = _masses(subjects, totals, is_binary)[..., :: -1 if best == "lowest" else 1]
        if best:
            is_open &= _chances_of_best(masses, is_open) >= (level or 0)
            chances = favoured = _chances_of_best(masses, is_open)
        else:
            control_below = masses[:, :1].cumsum(axis=2) - masses[:, :1] / 2
            chances = (masses * control_below).sum(axis=2) * is_open
            is_open &= chances >= (level or 0)
            is_open[:, 0], chances[:, 0] = False, 0
            favoured = _chances_of_best(masses, is_open)
        history.append((chances, subjects))
        if rule := looks.allocation:
            whole = 1 if best else 1 - 1 / arms
            shares = _with_floor(
                np.maximum(favoured, 1e-12) ** rule.power, is_open, rule.floor, whole
            )
            shares[:, 0] += 0 if best else 1 - shares.sum(axis=1)
            shares /= shares.sum(axis=1, keepdims=True)
    return Followed(*map(np.array, zip(*history, strict=True)))


def true_means(problem: Problem, scenario: Scenario) -> Floats:
    """Return each arm's true rate or mean in a scenario, with the control first."""
    truths = [claim.typical_truth(scenario) for claim in problem.layout.compared]
    return np.ravel([truths[0]["control"], *(truth["treatment"] for truth in truths)])


def simulated(problem: Problem, means: Floats, n: int, replicates: int) -> Followed:
    """Return so many trials of size n. `means` is by arm, or by stage and arm if it drifts."""
    rng = np.random.default_rng(2022)
    means = np.broadcast_to(means, (problem.schedule.interim + 1, means.shape[-1]))
    chunks = [_follow(problem, means, n, _CHUNK, rng) for _ in range(replicates // _CHUNK)]
    return Followed(*(np.concatenate(arrays, axis=1) for arrays in zip(*chunks, strict=True)))


def outcome(problem: Problem, trials: Followed, n: int, gamma: float) -> tuple[Mask, Integers]:
    """Return which arms win in each trial, and the arms' sizes when it ends."""
    ratios = [look.ratio or math.inf for look in problem.conduct.rules.at(n)]
    thresholds = np.where(np.isfinite(ratios), ndtr(np.multiply(ratios, ndtri(gamma))), 2)
    wins = trials.chances >= thresholds[:, None, None]
    stops = wins.any(axis=2)
    if not problem.settings.hypothesis.best:
        floors = [level or 0 for level in problem.conduct.rules.stated_floors]
        stops |= (trials.chances < np.reshape(floors, (-1, 1, 1))).all(axis=2)
    ends = (
        np.where(stops.any(axis=0), stops.argmax(axis=0), len(wins) - 1),
        np.arange(stops.shape[1]),
    )
    return wins[ends], trials.subjects[ends]


def trial_loop(
    problem: Problem, guess: int, replicates: int = 400_000
) -> Callable[[int], tuple[float, float]]:
    """Return the oracle of a study with one null, in which all the arms are equal.

    A line in n is fitted through each logit at sizes 4% to either side of `guess`, so the oracle
    holds only near it.
    """
    targets, best = problem.targets, problem.settings.hypothesis.best

    def threshold(n: int, scenario: Scenario, rate: float) -> float:
        means = true_means(problem, scenario)
        trials, values = (
            simulated(problem, means, n, replicates),
            -means if best == "lowest" else means,
        )
        is_counted = values == values.max() if best else values > values[0]
        is_counted |= scenario.role == "h0"

        def excess(x: float) -> float:
            wins, _ = outcome(problem, trials, n, float(expit(x)))
            return float(wins[:, is_counted].any(axis=1).mean()) - rate

        lowest = float(logit(0.9)) if scenario.role == "h1" else 0.1  # power may fall below there
        return float(brentq(excess, lowest, 12, xtol=1e-4))

    def at(n: int) -> tuple[float, float]:
        fixed = targets.gamma and float(logit(targets.gamma))
        lowest = fixed or threshold(n, problem.nulls[0], targets.alpha or 0)
        return lowest, threshold(n, problem.alternative, targets.power)

    step = max(1, round(0.04 * guess))
    sizes = [guess - step, guess + step]
    slopes, levels = np.polyfit(sizes, list(map(at, sizes)), 1)
    return lambda n: tuple(levels + slopes * n)
