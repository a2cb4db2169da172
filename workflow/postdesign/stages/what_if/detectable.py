"""The smallest effect at which a design of a given size has the power that its study wants."""

import math
from functools import cache

import numpy as np
from scipy.special import expit, logit, ndtri

from postdesign.arrays import Row, Table, length, six_digits
from postdesign.errors import SimulationError
from postdesign.method.confirm import is_compatible, rate_interval
from postdesign.method.criteria import TIE_TOLERANCE, success_rate
from postdesign.method.effect import Line, Point, bracket, first_line, slope_between, steps_across
from postdesign.method.roots import first_non_negative
from postdesign.records import Detected, Detection
from postdesign.stages.shared.claims.decisions import trial_scores
from postdesign.stages.shared.exact import exact_at
from postdesign.stages.shared.looks.columns import any_failed, by_claim
from postdesign.stages.shared.plan import EXACT, Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import Run, stream, without_place
from postdesign.stages.simulate import simulate
from postdesign.stages.what_if.effects import Effects
from postdesign.verdicts import MISSED, Finding

_MAX_ATTEMPTS, _MOST_POINTS = 4, 6
_FLANK = 0.2  # to either side of the target, on the normal scale
_COSTLY_SHARE = 5  # a costly posterior gets this part of the trials, as they are all in one job
_NOTABLE_FAILURES = 0.002
_COLUMNS = {"effect": float, "purpose": str, "replicates": int, "power": float}


def detectable(problem: Problem, plan: Plan, resamples: Table) -> tuple[Table, Detected]:
    """Each effect simulated, and the verdict. `resamples` are the bootstrap's, for γ."""
    effects = Effects(problem)
    search = _Search(problem, plan, effects)
    found, rows = search.run(resamples), search.rows
    if found.detection and effects.has_far_bound:
        mirrored = _Search(problem, plan, Effects(problem, from_far_bound=True))
        found, rows = _with_far_end(found, mirrored.run(resamples)), rows + mirrored.rows
    return {k: np.array([row[k] for row in rows], kind) for k, kind in _COLUMNS.items()}, found


def _with_far_end(near: Detected, far: Detected) -> Detected:
    """Add where the power falls short again, toward the other bound of an H1 that has two."""
    assert near.detection is not None
    if far.detection and far.detection.confirmed:
        return near.updated(detection=near.detection.updated(far_end=far.updated(warnings=())))
    warning = "The range of effects that have the power has another end, which was not found."
    return near.updated(warnings=[*near.warnings, warning])


class _Search:
    def __init__(self, problem: Problem, plan: Plan, effects: Effects) -> None:
        self.problem, self.effects = problem, effects
        self.n, self.gamma = plan.chosen.n, plan.chosen.gamma
        self.target = problem.settings.targets.power or 0.0
        share = _COSTLY_SHARE if problem.traits.is_costly else 1
        self.m = max(problem.replicates // share, min(problem.replicates, 1_000))
        self.checks = max(plan.check_replicates // share, min(plan.check_replicates, 1_000))
        self.rows: list[Row] = []
        self.failures, self.last_error = 0.0, ""
        self.is_exact = plan.chosen.basis == EXACT and self._exact(0) is not None
        self.power = cache(self._exact if self.is_exact else self._rough)

    def run(self, resamples: Table) -> Detected:
        if (on_bound := self.power(0) or 0) >= self.target:
            return self._none(
                f"on the bound of H1, the chance of success is {on_bound:.3g} already"
            )
        short, enough = bracket(self.power, self.target, self.effects.limit)
        if enough is None:
            return self._none(self._out_of_reach(short))
        if self.is_exact:
            return self._exactly(short, enough)
        return self._by_lines(short, enough, resamples)

    def _exactly(self, short: float, enough: float) -> Detected:
        def surplus(step: float) -> float:
            return (self.power(step) or 0) - self.target

        root = first_non_negative(surplus, short, enough, 1e-7 * enough)
        step = self.effects.rounded_up(root)
        step = step if surplus(step) >= 0 else root
        exact, check = round(self.power(step) or 0, 8), self._point(step, "check", self.checks)
        agrees = check is not None and is_compatible(self._rate(check), exact, self.checks)
        return self._found(step, (step, step), exact, (exact, exact), agrees)

    def _by_lines(self, short: float, enough: float, resamples: Table) -> Detected:
        step, slope = first_line(self.power, self.target, short, enough)
        # Past the bracket, the power of an H1 with two bounds may fall again.
        furthest = enough if math.isfinite(self.effects.limit) else math.inf
        flanks = max(step - _FLANK / slope, 0), min(step + _FLANK / slope, furthest)
        low, high = (self._point(each, "slope", self.m // 2) for each in flanks)
        if not high:  # no truth has that effect
            high, furthest = self._point(enough, "slope", self.m // 2), enough
        if not (low and high):
            return self._none(self._out_of_reach(short))
        slope, error = slope_between(low, high, self.gamma)
        line = Line(slope, error, (), self.gamma, self.target)
        step = low.step + float(ndtri(self.target) - low.probit(self.gamma)) / slope
        margin = float(ndtri(self.problem.settings.targets.confidence or 0.5))

        def within(step: float) -> float:
            step = min(max(step, 0), furthest)
            return step if self.effects.scenario(step) else enough

        for count in range(1, _MOST_POINTS + 1):
            point = self._point(within(step), f"level {count}", self.m) or high
            line = line.with_point(point)
            if line.is_near(point):
                break
            step = line.root()
        for attempt in range(1, _MAX_ATTEMPTS + 1):
            step = within(self.effects.rounded_up(within(line.root(margin))))
            if not (check := self._point(step, f"check {attempt}", self.checks)):
                return self._none(self._out_of_reach(short))
            rate = self._rate(check)
            least, most = rate_interval(round(rate * self.checks), self.checks)
            is_more_than_needed = ndtri(least) > ndtri(self.target) + (margin + 1) * line.error
            if attempt == _MAX_ATTEMPTS or not (most < self.target or is_more_than_needed):
                break
            line = line.with_point(check)
        ends = self._ends(line, resamples)
        span = min(within(ends[0]), step), max(within(ends[1]), step)
        interval = six_digits(least), six_digits(most)
        verdict = Finding("power", rate, interval, self.target).verdict
        return self._found(step, span, rate, interval, verdict != MISSED)

    def _ends(self, line: Line, resamples: Table) -> list[float]:
        """The threshold's own error is the larger part."""
        settings, gammas = self.problem.settings, resamples["gamma"]
        gammas = expit(logit(gammas[np.isfinite(gammas)]) + TIE_TOLERANCE)
        if self.problem.targets.gamma is not None or len(gammas) < 2:
            gammas = np.full(settings.bootstrap.resamples, self.gamma)
        roots = line.resampled_roots(gammas, stream(settings.seed, "detectable"))
        tail = (1 - settings.bootstrap.level) / 2
        return np.quantile(roots, [tail, 1 - tail]).tolist()

    def _exact(self, step: float) -> float | None:
        scenario = self.effects.scenario(step)
        rates = exact_at(self.problem, [scenario], self.n, self.gamma) if scenario else []
        return rates[0] if rates else None

    def _rough(self, step: float) -> float | None:
        """From few trials, unless they cannot tell it from the target and a peak may be missed."""
        few = min(self.m, max(self.m // 50, math.ceil(40 / (1 - self.target))))
        if not (point := self._point(step, "pilot", few)):
            return None
        gap = abs(point.probit(self.gamma) - ndtri(self.target))
        if gap < 3 * math.sqrt(point.variance(self.gamma)) and few < self.m // 2:
            point = self._point(step, "second pilot", self.m // 2) or point
        return self._rate(point)

    def _point(self, step: float, purpose: str, replicates: int) -> Point | None:
        """A failed posterior counts as no success."""
        if not (scenario := self.effects.scenario(step)):
            return None
        run = Run(f"detectable {purpose}", scenario, self.n)
        try:
            table = simulate(self.problem, run, 0, replicates)
        except SimulationError as error:
            self.last_error = without_place(error)
            return None
        point = Point(step, np.sort(trial_scores(self.problem, run, table)[:replicates]))
        self.failures = max(any_failed(each).sum() for each in by_claim(table)) / length(table)
        values = self.effects.effect(step), purpose, replicates, self._rate(point)
        self.rows.append(dict(zip(_COLUMNS, values, strict=True)))
        return point

    def _rate(self, point: Point) -> float:
        return success_rate(point.scores, self.gamma)

    def _found(
        self,
        step: float,
        span: tuple[float, float],
        power: float,
        interval: tuple[float, float],
        is_confirmed: bool,
    ) -> Detected:
        effects, warnings = self.effects, []
        if not is_confirmed:
            warnings.append(
                "NOT CONFIRMED: fresh trials at the detectable effect do not bear out a power of "
                f"{self.target:g}. Do not use that effect as it is; use more replicates."
            )
        if self.failures > _NOTABLE_FAILURES:
            warnings.append(
                f"At the detectable effect, {self.failures:.1%} of the posteriors failed. Each "
                "counts as no success, so a smaller effect may do."
            )
        low, high = sorted(effects.effect(effects.rounded_up(each)) for each in span)
        effect = effects.effect(step)
        detection = Detection(
            moved=effects.moved(),
            by_claim={name: six_digits(value) for name, value in effects.by_claim(step).items()},
            replicates=self.checks,
            power=power,
            power_interval=interval,
            confirmed=is_confirmed,
        )
        ends = (effect, effect) if self.is_exact else (min(low, effect), max(high, effect))
        return Detected(effect=effect, interval=ends, detection=detection, warnings=warnings)

    def _out_of_reach(self, furthest: float) -> str:
        steps = steps_across(furthest) if math.isfinite(self.effects.limit) else [furthest]
        best = max(steps, key=lambda step: self.power(step) or 0)
        effect = self.effects.effect(best)
        reason = (
            f"the power is at most about {self.power(best) or 0:.3g}, at an effect of {effect:.4g}"
        )
        return reason + (f". Other effects failed: {self.last_error}" if self.last_error else "")

    def _none(self, reason: str) -> Detected:
        return Detected(
            warnings=[
                f"There is no smallest effect with a power of {self.target:g} at n = {self.n:,}: "
                f"{reason.rstrip('.')}."
            ]
        )
