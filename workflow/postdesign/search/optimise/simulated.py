"""The best looks for any trial, from one set of simulated trials that have a fine grid of looks.

Each set of rules that is tried picks a few of those looks. Its γ is then calibrated on the trials
of the nulls, and its n is the size that gives the power. No trial is simulated at that size: z =
Φ⁻¹(P(H1 | data)) drifts away from the null in proportion to √n, so the trials under h1 are moved by
a multiple of their drift.

That move is approximate, and the rules are fitted to the very trials that judge them. Both can
leave the rules a little short of the best. Neither can make the design wrong, since n and γ are
afterwards found and confirmed for the chosen rules, on fresh trials.

The thresholds for success get the best of the named shapes, and so follow γ. Fixed thresholds gain
little more, and could spend all of α at another size. They are tried only if the study fixes n.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from postdesign.arrays import Floats
from postdesign.numerics.probits import probit_variance, z_of
from postdesign.search.optimise.candidate import WEIGHTS, Candidate
from postdesign.search.start import start
from postdesign.study.looks import SHAPES, Looks
from postdesign.trial.conduct.spending import shape
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.scores import check_failures
from postdesign.trial.simulate import simulate

_PURPOSE = "optimise"
# The analyses of a simulated trial, the final one included, by how long a posterior takes.
_GRID, _SLOW_GRID, _COSTLY_GRID = 40, 20, 10
_SECONDS = 10  # for the trials of one scenario, by the family's formula
# With fewer trials, the search would fit the rules to their noise.
_FEWEST_TRIALS, _MOST_TRIALS, _MOST_COSTLY_TRIALS = 10_000, 100_000, 5_000
_PILOT_TRIALS = 2_000
_PILOTS = 5  # the most sizes at which a trial with no looks is tried, to find where n lies
_INFLATION = 1.1  # the usual n of a design with looks, as a multiple of the n with none
_Z_STEP = 0.05  # the rules' levels lie on a lattice with this spacing in z
_FARTHEST_Z, _SUREST_Z = 3.0, 6.0  # of a level for futility, and of a threshold for success
_POWERS = (0.1, 0.2, 0.3, 0.4)  # shapes between the constant and O'Brien and Fleming's
_MOST_GROWTH = 1.5  # of n, past the simulated size; further on, the drift is no guide
_LEAST_CRITICAL = 1e-6  # γ is never below 0.5
# What a subject of the largest size costs, beside one of the expected size, in each search. The
# first search finds nearly the least n, and the last the least expected size.
_PRICES_OF_N = (10, 1, 0.3, 0.1, 0.03)


class _Rules(NamedTuple):
    """A shape for the thresholds for success, and the looks.

    A shape is a name, or else the power of its information fraction that divides a look's z.
    Each look is its index in the grid, and its z for futility in steps of the lattice.
    """

    shape: str | float
    looks: tuple[tuple[int, int], ...]


class _GridLook(NamedTuple):
    """A look's index in the grid, its z for futility, and its z for success over the final one."""

    k: int
    floor: float
    ratio: float


class _GridTrials:
    """Simulated trials of one size, with the z of each at every analysis.

    Attributes
    ----------
    nulls, alternative
        The z under each null and under h1, by analysis and trial.
    drift
        How far each z under h1 is expected to lie above that of the first null, given its true θ.
    enrolled
        The share of all the subjects who are enrolled by each analysis.
    """

    def __init__(self, problem: Problem, n: int, replicates: int) -> None:
        self.problem, self.n, by_scenario = problem, n, []
        for scenario in problem.nulls_and_h1:
            trials = simulate(problem, run := Run(_PURPOSE, scenario, n), 0, replicates)
            check_failures(problem, run, trials)
            (claim,), is_fitted = trials.claims, ~trials.failed
            z = [*(look["z"] for look in claim.looks), z_of(claim.final["logit"])]
            by_scenario.append(np.array(z, np.float32)[:, is_fitted].copy(order="C"))
        *self.nulls, self.alternative = by_scenario
        theta = claim.theta[is_fitted] - claim.theta[is_fitted].mean()
        slopes = self.alternative @ theta / max(theta @ theta, 1e-12 * len(theta))
        gap = self.alternative.mean(axis=1) - self.nulls[0].mean(axis=1)
        self.drift = np.maximum(gap[:, None] + np.outer(slopes, theta), 1e-3).astype(np.float32)
        enrolled = problem.schedule.enrolled(n)
        self.enrolled = np.array(enrolled) / enrolled[-1]
        self.judge = cache(self._judge)

    def _judge(self, rules: _Rules, is_binding: bool) -> tuple[float, float, float]:
        """Return the n that some rules need, as a multiple of ours, and the expected shares of it.

        The shares are under the least favourable null and under h1.
        """
        looks, z = self._with_ratios(rules), self.alternative
        critical = max(
            _LEAST_CRITICAL, *(self._critical_z(x, looks, is_binding) for x in self.nulls)
        )
        # The least multiple of its drift that must be added to each trial for it to succeed.
        needed = np.full_like(self.drift[0], np.inf)
        to_go_on = -needed
        for k, floor, ratio in [*looks, _GridLook(-1, 0, 1)]:
            to_win = (ratio * critical - z[k]) / self.drift[k]
            needed = np.minimum(needed, np.maximum(to_go_on, to_win))
            to_go_on = np.maximum(to_go_on, (floor - z[k]) / self.drift[k])
        added = max(_quantile(needed, self.problem.settings.targets.power or 0), -0.9)
        moved = 0 if self.problem.given_n else added
        under_h0 = max(self._share([x[k] for k, *_ in looks], looks, critical) for x in self.nulls)
        under_h1 = self._share([z[k] + moved * self.drift[k] for k, *_ in looks], looks, critical)
        return (1 + added) ** 2, under_h0, under_h1

    def success(self, rules: _Rules, is_binding: bool) -> str | tuple[float, ...]:
        """Return the thresholds for success as a study would: by their shape, or one by one."""
        if isinstance(rules.shape, str):
            return rules.shape
        looks = self._with_ratios(rules)
        critical = max(self._critical_z(null, looks, is_binding) for null in self.nulls)
        return tuple(_probability(float(np.clip(x.ratio * critical, 0, _SUREST_Z))) for x in looks)

    def _with_ratios(self, rules: _Rules) -> list[_GridLook]:
        """Return the looks of some rules, with the ratios that their shape has at those times."""
        ratios, targets = [math.inf] * len(rules.looks), self.problem.targets
        analyses = self.problem.schedule.at(self.n)
        shares = (*(analyses[k].share for k, _ in rules.looks), 1.0)
        if isinstance(rules.shape, float):
            ratios = [share**-rules.shape for share in shares[:-1]]
        elif rules.shape != "none":
            ratios = shape(rules.shape, shares, targets.alpha, targets.naive_gamma).tolist()
        pairs = zip(rules.looks, ratios, strict=True)
        return [_GridLook(k, steps * _Z_STEP, ratio) for (k, steps), ratio in pairs]

    def _critical_z(self, z: Floats, looks: list[_GridLook], heeds_futility: bool) -> float:
        """Return the lowest Φ⁻¹(γ) that holds α in one null."""
        score = z[-1]
        for k, floor, ratio in reversed(looks):
            later = np.where(heeds_futility & (z[k] < floor), -np.inf, score)
            score = np.maximum(z[k] / ratio, later)
        return _quantile(score, 1 - (self.problem.targets.alpha or 0))

    def _share(self, z: list[Floats], looks: list[_GridLook], critical: float) -> float:
        """Return the expected share of the subjects who are enrolled, given the z at the looks."""
        is_going, share = np.ones(len(z[0]) if z else 1, bool), 1.0
        for at_look, (k, floor, ratio) in zip(z, looks, strict=True):
            stops = is_going & ((at_look < floor) | (at_look >= ratio * critical))
            share -= np.count_nonzero(stops) / len(stops) * (1 - self.enrolled[k])
            is_going &= ~stops
        return float(share)


def _quantile(values: Floats, share: float) -> float:
    rank = min(int(share * len(values)), len(values) - 1)
    return float(np.partition(values, rank)[rank])


def simulated_candidates(problem: Problem, goal: str) -> tuple[list[Candidate], int]:
    """Return some good designs, from the least n to the least expected size, in that order.

    The number of trials for each scenario is returned with them. There is only one design if the
    study fixes n, and none if no rules then meet the targets.
    """
    n, rules = problem.given_n or _rough_n(problem), problem.conduct.rules
    gridded, grid = _with_grid(problem, n)
    replicates = _affordable(gridded, n)
    trials, is_binding = _GridTrials(gridded, n, replicates), rules.futility.binding

    room = 1 - _margin(problem, replicates)

    def cost(tried: _Rules, price_of_n: float) -> float:
        multiple, *shares = trials.judge(tried, is_binding)
        share = float(np.dot(WEIGHTS[goal], shares))
        if problem.given_n:  # power to spare is then worth nothing, and too little costs dearly
            return share + max(multiple - room, 0) * (1 + 10 * price_of_n)
        return multiple * (share + price_of_n) + 10 * max(multiple - _MOST_GROWTH, 0)

    spaced = np.linspace(-1, len(grid), problem.schedule.interim + 2)[1:-1]
    reached, candidates = [], []
    shapes: list[str | float] = [*SHAPES, *(_POWERS if problem.given_n else ())]
    for name in ["none"] if rules.success == "none" else shapes:
        found = _Rules(name, tuple((round(k), round(-1 / _Z_STEP)) for k in spaced))
        for price in _PRICES_OF_N:  # each descent starts where the last one ended
            reached.append(found := _descend(found, partial(cost, price_of_n=price), len(grid)))
    for price in _PRICES_OF_N:
        found = min(reached, key=partial(cost, price_of_n=price))
        multiple, under_h0, under_h1 = trials.judge(found, is_binding)
        if multiple <= 1 or not problem.given_n:
            at, floors = zip(
                *((grid[k], _probability(z * _Z_STEP)) for k, z in found.looks), strict=True
            )
            size = problem.given_n or math.ceil(n * multiple)
            success = trials.success(found, is_binding)
            candidates.append(Candidate(size, at, floors, success, (under_h0, under_h1)))
    return candidates, replicates


def _margin(problem: Problem, replicates: int) -> float:
    """Return the share of a given n to keep in hand, so that fresh trials find the power too.

    It is three standard errors of the n that so many trials give, by normal theory.
    """
    targets = problem.settings.targets
    z = ndtri([1 - (targets.alpha or 0), targets.power or 0])
    return 3 * 2 * math.sqrt(probit_variance(z, replicates).sum()) / z.sum()


def _descend(rules: _Rules, cost: Callable[[_Rules], float], grid: int) -> _Rules:
    """Move the rules to their cheapest neighbour while that helps, in ever smaller steps."""
    for step in (8, 4, 2, 1):
        while (nearby := min([rules, *_neighbours(rules, step, grid)], key=cost)) != rules:
            rules = nearby
    return rules


def _neighbours(rules: _Rules, step: int, grid: int) -> Iterator[_Rules]:
    """Yield the valid rules that differ from these at one look, by a step in its time or level.

    A look that comes later usually wants a higher level, so the two can also move together.
    """
    times, shift = [-1, *(k for k, _ in rules.looks), grid], (step + 1) // 2
    for j, (k, floor) in enumerate(rules.looks):
        for look in product((k - shift, k, k + shift), (floor - step, floor, floor + step)):
            if times[j] < look[0] < times[j + 2] and abs(look[1]) * _Z_STEP <= _FARTHEST_Z:
                yield _Rules(rules.shape, (*rules.looks[:j], look, *rules.looks[j + 1 :]))


def _probability(z: float) -> float:
    """Return Φ(z), with three digits in its nearer tail."""
    tail = float(f"{ndtr(-abs(z)):.3g}")
    return tail if z < 0 else round(1 - tail, 12)


def _rough_n(problem: Problem) -> int:
    """Return about the n that a design with looks will need, from short pilots with no looks."""
    fixed = problem.without_looks()
    n = start(fixed).anchors[0]
    for _ in range(_PILOTS):
        pilot = _GridTrials(fixed, n, min(_affordable(fixed, n), _PILOT_TRIALS))
        multiple = float(np.clip(pilot.judge(_Rules("none", ()), False)[0], 1 / 4, 4))
        n = fixed.sizes.clip(math.ceil(n * multiple))
        if 0.8 < multiple < 1.25:
            break
    return problem.sizes.clip(math.ceil(n * _INFLATION))


def _with_grid(problem: Problem, n: int) -> tuple[Problem, list[float]]:
    """Return the problem with as many looks as a trial of size n can hold, and their fractions."""
    stated = problem.settings.looks
    assert stated is not None
    is_slow = problem.budget.seconds(n) / (stated.interim + 1) * _GRID * _FEWEST_TRIALS > _SECONDS
    finest = _COSTLY_GRID if problem.layout.traits.is_costly else _SLOW_GRID if is_slow else _GRID
    for count in range(max(finest, 2 * (stated.interim + 1)), stated.interim, -1):
        # The first looks may be too early for the model, or for any outcome to be in.
        for first in range(1, count - stated.interim + 1):
            grid = [round(k / count, 4) for k in range(first, count)]
            looks = Looks.model_validate({"at": grid, "by": stated.by, "success": "none"})
            study = problem.study.changed(looks=looks, futility=None)
            gridded = Problem(study, problem.layout.with_study(study))
            # The design may be smaller than n, and its looks must still be possible then.
            sizes = [n] if problem.given_n else [n, math.ceil(0.75 * n)]
            if not any(map(gridded.schedule.fault, sizes)):
                return gridded, grid
            if sizes[-1] < count:
                break
    raise problem.study.error("looks.count", f"is too many for a trial of about n = {n:,}.")


def _affordable(problem: Problem, n: int) -> int:
    """Return the number of trials to simulate for each scenario."""
    if problem.layout.traits.is_costly:
        return min(problem.budget.replicates, _MOST_COSTLY_TRIALS)
    in_time = _SECONDS / problem.budget.seconds(n) // 1_000 * 1_000
    return int(np.clip(in_time, _FEWEST_TRIALS, _MOST_TRIALS))
