"""The best looks for a single-arm binary trial, from every design that there is.

With two stages and no early success, the answers are the optimal and the minimax designs of Simon
(1989). The same search serves three stages, and stops for success. It goes through the looks in
order, and gives up a path as soon as it has spent too much of an error rate.

With more stages there are too many designs. The first looks are then taken from the best designs
that have a stage fewer, and only the later ones are tried in full.

Here a "response" is the outcome that speaks for H1, whether or not that is the event.
"""

import math
from collections.abc import Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng
from scipy import stats
from scipy.special import expit, logit

from postdesign.arrays import Floats
from postdesign.families.proportions import Proportions
from postdesign.search.exact.design import shortest_between
from postdesign.search.optimise.candidate import WEIGHTS, Candidate
from postdesign.trial.problem import Problem

_MOST_LOOKS = 2  # whose every combination is tried
_MOST_N = 300  # of the smallest trial that could meet the targets
_MOST_WORK = 2_000_000_000  # in the kernel's count, which is several seconds
_HIGHEST_LOGIT = 20.0  # no threshold for success lies above this


class _CountRule(NamedTuple):
    """A look that stops with `futile` responses or fewer, and with `enough` or more."""

    size: int
    futile: int
    enough: int


class _Path(NamedTuple):
    """A trial after its first looks.

    Attributes
    ----------
    going
        The chance of going on with each count: in the null, under h1, and in the null as the type I
        error counts it, which ignores futility unless that is binding.
    won, expected
        The type I error and the power so far, and the expected sizes so far in the two scenarios.
    """

    looks: tuple[_CountRule, ...]
    going: Floats
    won: Floats
    expected: Floats

    @property
    def size(self) -> int:
        """The number of subjects at the last of the looks."""
        return self.looks[-1].size if self.looks else 0


def exact_candidates(problem: Problem, goal: str) -> tuple[list[Candidate], bool] | None:
    """Return each design that expects fewer subjects than any of a smaller n, in order of n.

    Whether every design was tried is returned with them. The result is None if the study is not one
    that can be searched exactly.
    """
    model, claim, targets = problem.model, problem.layout.reference, problem.settings.targets
    is_plain = model.spec.arms == 1 and not (model.spec.dropout or model.spec.outcome_delay)
    has_one_bound = not all(map(math.isfinite, model.h1.bounds))
    is_small = (problem.given_n or 0) <= _MOST_N
    if not (isinstance(model, Proportions) and is_plain and has_one_bound and is_small):
        return None
    rates = [np.unique(claim.spread_theta(scenario)) for scenario in problem.nulls_and_h1]
    if len(rates) > 2 or any(len(each) > 1 for each in rates):
        return None
    responding = np.ravel(rates) if math.isfinite(model.h1.lower) else 1 - np.ravel(rates)
    least_n = _least_n(responding, targets.alpha or 0, targets.power or 0)
    return _StageSearch(problem, goal, responding, least_n).candidates() if least_n else None


def _least_n(rates: Floats, alpha: float, power: float) -> int | None:
    """Return the smallest n at which any test, even a randomised one, can meet the targets."""
    sizes = np.arange(1, _MOST_N + 1)
    null, alternative = (stats.binom(sizes, rate) for rate in rates)
    critical = null.isf(alpha)
    share_rejected = (alpha - null.sf(critical)) / null.pmf(critical)
    is_enough = alternative.sf(critical) + share_rejected * alternative.pmf(critical) >= power
    return int(sizes[is_enough][0]) if is_enough.any() else None


class _StageSearch:
    """The search of one study, over final sizes up to about twice the least that can do."""

    def __init__(self, problem: Problem, goal: str, rates: Floats, least_n: int) -> None:
        self.problem, self.rates, self.weights = problem, rates, np.array(WEIGHTS[goal])
        self.least_n, self.most_n = problem.given_n or least_n, problem.given_n or 2 * least_n + 10
        self.targets = np.array([problem.settings.targets.alpha, problem.settings.targets.power])
        rules = problem.conduct.rules
        self.is_binding, self.may_succeed = rules.futility.binding, rules.success != "none"
        sizes, counts = np.indices((self.most_n + 1, self.most_n + 2))
        self.tails = stats.binom.sf(counts - 1, sizes, rates[:, None, None])
        self.logits = np.full(sizes.shape, np.inf)  # of P(H1 | data), by size and count
        n, responses = sizes[counts <= sizes], counts[counts <= sizes]
        events = responses if math.isfinite(problem.model.h1.lower) else n - responses
        answers = problem.model.analyse({"treatment": (n, events)}, default_rng(0), quantiles=False)
        self.logits[counts <= sizes] = answers["logit"]
        # A threshold for success is at least 0.5, and must be short enough to be written down.
        failing = (self.logits < 0).sum(axis=1), (self.logits < _HIGHEST_LOGIT).sum(axis=1)
        self._best_with = cache(self._search_with)
        self.usable = np.array([failing[0], np.minimum(failing[1], sizes[:, 0])])

    def candidates(self) -> tuple[list[Candidate], bool]:
        """Return what `exact_candidates` does."""
        designs, is_exhaustive = self._best_with(self.problem.schedule.interim)
        return [self._candidate(n, path) for n, path in designs.items()], is_exhaustive

    def _search_with(self, looks: int) -> tuple[dict[int, _Path], bool]:
        """Return the best designs with so many looks by their n, and whether all were tried."""
        start = _Path((), np.ones((3, 1)), np.zeros(2), np.zeros(2))
        # Each attempt keeps one more look of the designs with a stage fewer, and so tries fewer.
        for kept in range(max(looks - _MOST_LOOKS, 0), looks):
            fewer = self._best_with(looks - 1)[0].values() if kept else [start]
            openings = dict.fromkeys(path.looks[:kept] for path in fewer)
            roots = (reduce(self._after, opening, start) for opening in openings)
            paths = (path for root in roots for path in self._paths(root, looks - 1 - kept))
            designs = self._completed(paths, _MOST_WORK if kept < looks - 1 else math.inf)
            if designs is not None:
                return designs, not kept
        raise AssertionError("the last attempt has no limit")

    def _completed(self, paths: Iterator[_Path], most_work: float) -> dict[int, _Path] | None:
        """Give each path every last look, and return the best designs, or None if that is slow."""
        from postdesign.numerics.kernels.stages import try_last_looks

        best, work = np.full(self.most_n + 1, np.inf), 0
        by_n: dict[int, tuple[_Path, _CountRule]] = {}
        for path in paths:
            going = np.pad(path.going, [(0, 0), (0, self.most_n - path.size)])
            found = np.zeros((self.most_n + 1, 3), np.int64)
            work += try_last_looks(
                *(going, path.size, path.won, self.weights @ path.expected, self.tails),
                *(self.usable, self.targets, self.weights, self.is_binding, self.may_succeed),
                *(self.least_n, best, found),
            )
            if work > most_work:
                return None
            by_n |= {
                n: (path, _CountRule(*found[n].tolist())) for n in found[:, 0].nonzero()[0].tolist()
            }
        return {n: self._after(*by_n[n]) for n in sorted(by_n) if best[n] < best[n - 1]}

    def _paths(self, path: _Path, looks: int) -> Iterator[_Path]:
        """Yield every way to add so many looks to a path that can still meet the targets."""
        from postdesign.numerics.kernels.stages import NEGLIGIBLE_STOP

        if not looks:
            yield path
            return
        for size in range(path.size + 1, self.most_n - looks):
            going = self._grown(path, size)
            lost, winning = going.cumsum(axis=1), going[:, ::-1].cumsum(axis=1)[:, ::-1]
            spare_power = path.won[1] + going[1].sum() - self.targets[1]
            futiles = np.flatnonzero((lost[0] >= NEGLIGIBLE_STOP) & (lost[1] <= spare_power))
            is_allowed = (winning[1] >= NEGLIGIBLE_STOP) & (
                path.won[0] + winning[2] <= self.targets[0]
            )
            low, high = self.usable[:, size]
            enoughs = np.flatnonzero(is_allowed & self.may_succeed).tolist()
            for futile in [*futiles[::-1].tolist(), -1]:
                for enough in [*(e for e in enoughs if low <= e <= high), size + 1]:
                    if futile + 1 < enough and (futile, enough) != (-1, size + 1):
                        look = _CountRule(size, futile, enough)
                        yield from self._paths(self._after(path, look, going), looks - 1)

    def _grown(self, path: _Path, size: int) -> Floats:
        """Return the chances of a path's counts once the trial has grown to this size."""
        added = -np.diff(self.tails[[0, 1, 0], size - path.size, : size - path.size + 2])
        return np.array(list(map(np.convolve, path.going, added)))

    def _after(self, path: _Path, look: _CountRule, grown: Floats | None = None) -> _Path:
        """Return a path with one more look. `grown` may give what `_grown` would."""
        going = self._grown(path, look.size) if grown is None else grown.copy()
        won = path.won + going[[2, 1], look.enough :].sum(axis=1)
        going[:, look.enough :] = 0
        going[: 3 if self.is_binding else 2, : look.futile + 1] = 0
        return _Path((*path.looks, look), going, won, self._expected(path, look.size))

    def _expected(self, path: _Path, size: int) -> Floats:
        """Return the expected sizes, if the trials that a path lets go on stop at this size."""
        return path.expected + path.going[:2].sum(axis=1) * (size - path.size)

    def _candidate(self, n: int, path: _Path) -> Candidate:
        """Return a design with each count that stops it restated as a posterior probability."""

        def below(size: int, count: int, least: float) -> float | None:
            """Return a short probability that `count` responses reach, and one fewer do not."""
            if not 0 < count <= size:
                return None
            low, high = self.logits[size, count - 1 : count + 1]
            low = max(low, logit(least))
            high = min(high, low + 3)
            margin = (high - low) / 4
            return shortest_between(expit(low + margin), expit(high - margin), decimals=2)

        under_h0, under_h1 = self._expected(path, n) / n
        return Candidate(
            n,
            tuple(look.size for look in path.looks),
            tuple(below(look.size, look.futile + 1, 0) for look in path.looks),
            tuple(below(look.size, look.enough, 0.5) for look in path.looks),
            (under_h0, under_h1),
        )
