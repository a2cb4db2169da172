"""The predictive probability of success, as a sum over each arm's possible final totals.

Each pair of final totals has a predictive probability, and a final z = Φ⁻¹(P(H1 | data)). A
futility rule needs a quantile of that z: the highest value that a trial reaches with a given
probability.

With few events, the sum runs over every possible total. Otherwise it runs over a lattice of final
totals. The quantile is then computed only at the nodes of a second lattice, of interim totals, and
is interpolated between them.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Protocol

import numpy as np

from postdesign.arrays import Floats, Integers, Table, distinct_rows
from postdesign.numerics.probits import z_of

# The keys of these three are the number of arms.
_FINAL_STEPS = {1: 500, 2: 12}  # steps of the final lattice in one standard deviation of a total
_INTERIM_STEPS = {1: 50, 2: 3}  # steps of the interim lattice in one standard deviation
_EVERY_COUNT = {1: 1_000, 2: 24}  # up to this standard deviation, every count is a node

_CONTROL_STEP_RATIO = 0.786  # the arms' steps differ, so that the lattice's diagonals do not tie
_SPAN = 25  # standard deviations of final totals to either side, which a skewed tail needs
_NEGLIGIBLE = 1e-9  # a final total with no more than this probability is left out
_TILE = 64  # neighbouring interim nodes of an arm that share one set of final totals
_CHUNK = 384  # pairs of final totals whose probabilities are added in one matrix product


class ConjugateFamily(Hashable, Protocol):
    """The methods of a family that the predictive probability needs.

    In `future_moments` and `future_chances`, an arm has `n` outcomes so far and `more` still to
    come. `totals` is a vector of possible sums of the first `n`.
    """

    def posterior(self, totals: dict[str, tuple[Integers, Floats]], *, quantiles: bool) -> Table:
        """Compute the column `logit` from each arm's number of outcomes and their sum."""

    def future_moments(self, arm: str, n: int, totals: Floats, more: int) -> tuple[Floats, Floats]:
        """Return the predictive mean and standard deviation of the sum of the outcomes to come.

        Both have shape (components of the prior, totals). They only set the range of the lattice,
        so the standard deviation may be approximate.
        """

    def future_chances(self, arm: str, n: int, totals: Floats, more: int, added: Floats) -> Floats:
        """Return weights proportional to the probability that the outcomes to come sum to `added`.

        `added` and the result have shape (totals, final totals). The caller normalises each row.
        """


@dataclass(frozen=True)
class Arm:
    """One arm at an interim analysis, with the spacing of its lattices of totals."""

    name: str
    so_far: int  # the number of outcomes so far
    final: int  # the number of outcomes at the final analysis
    sd: float  # the planned standard deviation of one outcome
    is_counted: bool  # whether the total is a count of binary events
    arms: int  # the number of arms in the trial

    @property
    def interim_step(self) -> float:
        """The distance between neighbouring nodes of the lattice of interim totals."""
        return self._step(self.sd * math.sqrt(max(self.so_far, 1)), _INTERIM_STEPS)

    @property
    def final_step(self) -> float:
        """The distance between neighbouring nodes of the lattice of final totals."""
        # The predictive sd of the final total under a flat prior, in sds of one outcome.
        drift = math.sqrt((self.final - self.so_far) * self.final / max(self.so_far, 1))
        # Late in a trial the future hardly moves the posterior, and needs no finer a lattice.
        spread = min(max(drift, 0.4 * math.sqrt(self.final)), 6 * drift)
        return self._step(self.sd * spread, _FINAL_STEPS)

    def _step(self, sd: float, steps: dict[int, int]) -> float:
        """Return the spacing for a total with this sd. For counts it is a whole number."""
        step = sd / steps[self.arms] * (_CONTROL_STEP_RATIO if self.name == "control" else 1)
        if not self.is_counted:
            return step
        return 1 if sd <= _EVERY_COUNT[self.arms] else math.ceil(step)

    def totals(self, nodes: Integers) -> Floats:
        """Return the interim totals at these indices of the lattice."""
        return np.minimum(nodes * self.interim_step, self.so_far if self.is_counted else np.inf)


def predictive_quantile(
    model: ConjugateFamily, arms: list[Arm], totals: list[Floats], chance: float
) -> Floats:
    """Return the highest final z that each trial reaches with probability `chance` or more.

    `totals` has a vector for each arm, with every trial's interim total. The result is interpolated
    linearly in each arm's total, between the surrounding nodes of the lattice.
    """
    below = np.column_stack([t // arm.interim_step for arm, t in zip(arms, totals, strict=True)])
    firsts, cell = distinct_rows(below.astype(int))
    shares = []  # for each arm, how far each total lies from its node towards the next, from 0 to 1
    for arm, arm_totals, nodes in zip(arms, totals, below.T, strict=True):
        low, high = arm.totals(nodes), arm.totals(nodes + 1)
        shares.append((arm_totals - low) / np.where(high > low, high - low, 1))
    corners = np.array(list(product(*([0, 1] if share.any() else [0] for share in shares))))
    nodes = (below[firsts].astype(int) + corners[:, None]).reshape(-1, len(arms))
    at_corners = _at_nodes(model, arms, nodes, chance).reshape(len(corners), -1)
    weights = np.where(corners[..., None], shares, 1 - np.array(shares)).prod(axis=1)
    return (weights * at_corners[:, cell]).sum(axis=0)


def _at_nodes(model: ConjugateFamily, arms: list[Arm], nodes: Integers, chance: float) -> Floats:
    """Return the quantile of the final z at each interim node. `nodes` has shape (nodes, arms)."""
    quantiles, (firsts, tiles) = np.empty(len(nodes)), distinct_rows(nodes // _TILE)
    for tile in range(len(firsts)):
        sides = [np.unique(indices, return_inverse=True) for indices in nodes[tiles == tile].T]
        by_arm = tuple(tuple(indices.tolist()) for indices, _ in sides)
        rows, columns = [np.zeros(1, int), *(which for _, which in sides)][-2:]
        quantiles[tiles == tile] = _in_tile(model, tuple(arms), by_arm, chance)[rows, columns]
    return quantiles


@lru_cache(256)  # neighbouring sizes of a trial share most of their looks
def _in_tile(
    model: ConjugateFamily, arms: tuple[Arm, ...], nodes: tuple[tuple[int, ...], ...], chance: float
) -> Floats:
    """Return the quantile of the final z at every pair of these interim nodes of the arms."""
    pairs = zip(arms, nodes, strict=True)
    finals, chances = zip(
        *(_futures(model, a, a.totals(np.array(i))) for a, i in pairs), strict=True
    )
    grid = (axis.ravel() for axis in np.meshgrid(*finals, indexing="ij"))
    ends = {a.name: (np.full(len(t), a.final), t) for a, t in zip(arms, grid, strict=True)}
    logits = model.posterior(ends, quantiles=False)["logit"]
    # A single arm is paired with a dummy that has one certain result.
    first, second = [np.ones((1, 1)), *chances][-2:]
    return z_of(_upper_quantiles(logits, first, second, chance))


def _futures(model: ConjugateFamily, arm: Arm, totals: Floats) -> tuple[Floats, Floats]:
    """Return the arm's likely final totals, and their probabilities given each interim total.

    The probabilities have shape (interim totals, final totals).
    """
    more = arm.final - arm.so_far
    if not more:
        return totals, np.eye(len(totals))
    means, sds = model.future_moments(arm.name, arm.so_far, totals, more)
    low, high = (totals + means - _SPAN * sds).min(), (totals + means + _SPAN * sds).max()
    if arm.is_counted:
        low, high = max(low, totals[0]), min(high + _SPAN, totals[-1] + more)
    step = arm.final_step
    finals = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    chances = model.future_chances(arm.name, arm.so_far, totals, more, finals - totals[:, None])
    chances /= chances.sum(axis=1, keepdims=True)
    is_likely = chances.max(axis=0) > _NEGLIGIBLE
    return finals[is_likely], chances[:, is_likely]


def _upper_quantiles(logits: Floats, first: Floats, second: Floats, chance: float) -> Floats:
    """Return the highest final logit that has the probability `chance` of being reached.

    `first` and `second` are the two arms' probabilities from `_futures`, and `logits` has a value
    for each pair of final totals. The result has a row for each interim total of the first arm, and
    a column for each of the second.

    The final results are taken from the highest logit down, until their probabilities add up to
    `chance`. One matrix product adds a chunk of them for all pairs of interim totals.
    """
    order, wanted = np.argsort(-logits, kind="stable"), max(chance - 1e-9, chance / 2)
    mass = np.zeros((len(first), len(second)))
    quantiles = np.full(mass.shape, logits.min())
    for chunk in np.array_split(order, math.ceil(len(order) / _CHUNK)):
        left, right = first[:, chunk // second.shape[1]], second[:, chunk % second.shape[1]]
        before, mass = mass, mass + left @ right.T
        i, j = np.nonzero((before < wanted) & (mass >= wanted))
        within = before[i, j, None] + np.cumsum(left[i] * right[j], axis=1)
        quantiles[i, j] = logits[chunk][(within[:, :-1] < wanted).sum(axis=1)]
        if mass.min() >= wanted:
            break
    return quantiles
