"""The predictive probability of success, summed over each arm's possible totals at the end.

With few events the sum is over every total. Otherwise the totals lie on a lattice, and so do the
interim results, between which the reach is interpolated.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Protocol

import numpy as np

from postdesign.arrays import Floats, Integers, Mask, Table, distinct_rows
from postdesign.probits import z_of

_FINAL_STEPS = {1: 500, 2: 12}  # in a standard deviation, by the number of arms
_INTERIM_STEPS = {1: 50, 2: 3}
_EVERY_COUNT = {1: 1_000, 2: 24}  # up to this standard deviation
_UNLIKE = 0.786  # the arms' steps differ by this, so that the lattice's diagonals do not tie
_SPAN = 25  # standard deviations, which a skewed tail needs
_NEGLIGIBLE = 1e-9
_TILE = 64  # interim results of an arm that are summed together
_CHUNK = 1_024
_MOST_KEPT = 8_000_000  # logits of one size


class Conjugate(Hashable, Protocol):
    """An arm's future, after `n` outcomes with these `totals`, when `more` are to come."""

    def posterior(
        self, totals: dict[str, tuple[Integers, Floats]], *, quantiles: bool
    ) -> Table: ...

    def future_moments(self, arm: str, n: int, totals: Floats, more: int) -> tuple[Floats, Floats]:
        """The mean and sd of what they add, by component and total."""

    def future_chances(self, arm: str, n: int, totals: Floats, more: int, added: Floats) -> Floats:
        """In proportion to the chances that they add this, by total and addition."""


@dataclass(frozen=True)
class Arm:
    name: str
    seen: int  # outcomes so far
    final: int
    sd: float  # of an outcome, as planned
    is_counted: bool
    arms: int

    @property
    def interim_step(self) -> float:
        return self._step(self.sd * math.sqrt(max(self.seen, 1)), _INTERIM_STEPS)

    @property
    def final_step(self) -> float:
        drift = math.sqrt((self.final - self.seen) * self.final / max(self.seen, 1))
        # Late in a trial the future hardly moves the posterior, and needs no finer a lattice.
        spread = min(max(drift, 0.4 * math.sqrt(self.final)), 6 * drift)
        return self._step(self.sd * spread, _FINAL_STEPS)

    def _step(self, sd: float, steps: dict[int, int]) -> float:
        step = sd / steps[self.arms] * (_UNLIKE if self.name == "control" else 1)
        if not self.is_counted:
            return step
        return 1 if sd <= _EVERY_COUNT[self.arms] else math.ceil(step)

    def totals(self, nodes: Integers) -> Floats:
        return np.minimum(nodes * self.interim_step, self.seen if self.is_counted else np.inf)


def reach(model: Conjugate, arms: list[Arm], totals: list[Floats], chance: float) -> Floats:
    """The highest final z that has this chance, for trials with these totals in each arm."""
    below = np.column_stack([t // arm.interim_step for arm, t in zip(arms, totals, strict=True)])
    firsts, cell = distinct_rows(below.astype(int))
    shares = []  # of the way to the next node
    for arm, own, nodes in zip(arms, totals, below.T, strict=True):
        low, high = arm.totals(nodes), arm.totals(nodes + 1)
        shares.append((own - low) / np.where(high > low, high - low, 1))
    corners = np.array(list(product(*([0, 1] if share.any() else [0] for share in shares))))
    nodes = (below[firsts].astype(int) + corners[:, None]).reshape(-1, len(arms))
    at_corners = _at_nodes(model, arms, nodes, chance).reshape(len(corners), -1)
    weights = np.where(corners[..., None], shares, 1 - np.array(shares)).prod(axis=1)
    return (weights * at_corners[:, cell]).sum(axis=0)


def _at_nodes(model: Conjugate, arms: list[Arm], nodes: Integers, chance: float) -> Floats:
    found, (firsts, tiles) = np.empty(len(nodes)), distinct_rows(nodes // _TILE)
    for tile in range(len(firsts)):
        sides = [np.unique(own, return_inverse=True) for own in nodes[tiles == tile].T]
        futures = [_futures(model, a, a.totals(s[0])) for a, s in zip(arms, sides, strict=True)]
        logits = _final_logits(model, arms, [finals for finals, _ in futures])
        first, second = [np.ones((1, 1)), *(chances for _, chances in futures)][-2:]
        rows, columns = [np.zeros(1, int), *(which for _, which in sides)][-2:]
        found[tiles == tile] = _upper_quantiles(logits, first, second, chance)[rows, columns]
    return z_of(found)


def _final_logits(model: Conjugate, arms: list[Arm], finals: list[Floats]) -> Floats:
    """For every pair of the arms' totals. All looks and scenarios ask for much the same counts."""
    grid = [each.ravel() for each in np.meshgrid(*finals, indexing="ij")]

    def logits(rows: Mask | slice) -> Floats:
        totals = (own[rows] for own in grid)
        ends = {a.name: (np.full(len(t), a.final), t) for a, t in zip(arms, totals, strict=True)}
        return model.posterior(ends, quantiles=False)["logit"]

    shape = tuple(arm.final + 1 for arm in arms)
    if not arms[0].is_counted or math.prod(shape) > _MOST_KEPT:
        return logits(slice(None))
    known, places = _known(model, shape), tuple(own.astype(int) for own in grid)
    if (is_new := np.isnan(known[places])).any():
        known[tuple(own[is_new] for own in places)] = logits(is_new)
    return known[places]


@lru_cache(4)
def _known(model: Conjugate, shape: tuple[int, ...]) -> Floats:
    return np.full(shape, np.nan)


def _futures(model: Conjugate, arm: Arm, totals: Floats) -> tuple[Floats, Floats]:
    """The arm's likely totals at the end, and the chance of each from each of `totals`."""
    more = arm.final - arm.seen
    if not more:
        return totals, np.eye(len(totals))
    means, sds = model.future_moments(arm.name, arm.seen, totals, more)
    low, high = (totals + means - _SPAN * sds).min(), (totals + means + _SPAN * sds).max()
    if arm.is_counted:
        low, high = max(low, totals[0]), min(high + _SPAN, totals[-1] + more)
    step = arm.final_step
    finals = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    chances = model.future_chances(arm.name, arm.seen, totals, more, finals - totals[:, None])
    chances /= chances.sum(axis=1, keepdims=True)
    is_likely = chances.max(axis=0) > _NEGLIGIBLE
    return finals[is_likely], chances[:, is_likely]


def _upper_quantiles(logits: Floats, first: Floats, second: Floats, chance: float) -> Floats:
    """For each row of `first` with each of `second`: the logit that their futures reach.

    The outcomes are taken from the best down, a chunk at a time, for all pairs in one product.
    """
    order, wanted = np.argsort(-logits, kind="stable"), chance - 1e-9
    mass = np.zeros((len(first), len(second)))
    found = np.full(mass.shape, logits.min())
    for chunk in np.array_split(order, math.ceil(len(order) / _CHUNK)):
        left, right = first[:, chunk // second.shape[1]], second[:, chunk % second.shape[1]]
        before, mass = mass, mass + left @ right.T
        i, j = np.nonzero((before < wanted) & (mass >= wanted))
        within = before[i, j, None] + np.cumsum(left[i] * right[j], axis=1)
        found[i, j] = logits[chunk][(within[:, :-1] < wanted).sum(axis=1)]
        if mass.min() >= wanted:
            break
    return found
