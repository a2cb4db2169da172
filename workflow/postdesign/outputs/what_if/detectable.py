"""The smallest effect at which a design of a given size has the power that its study wants.

Effects are measured in steps, where step 0 is on the bound of H1 and step 1 is the effect under
`h1` (see effects.py). Rough estimates of the power first bracket the answer between two steps:
`short`, which lacks the power, and `enough`, which has it. For an exact design, a root finder then
gives the answer. Otherwise Φ⁻¹(power) is fitted as a straight line in the step (see
effect_line.py). In both cases, fresh trials test the answer.
"""

import math
from functools import cache

import numpy as np
from scipy.special import expit, logit, ndtri

from postdesign.arrays import Row, Table, six_digits
from postdesign.errors import SimulationError
from postdesign.numerics.binomial import is_compatible, rate_interval
from postdesign.numerics.roots import first_non_negative
from postdesign.outputs import BOOTSTRAP
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.outputs.what_if.effect_line import (
    Line,
    TrialsAtEffect,
    bracket,
    first_line,
    slope_between,
    steps_across,
)
from postdesign.outputs.what_if.effects import Effects
from postdesign.records import DetectableEffect, Detection
from postdesign.search.exact.listing import exact_at
from postdesign.search.plan import Plan
from postdesign.trial.problem import Problem
from postdesign.trial.runs import cause_of, stream
from postdesign.trial.screening.rounds import replicates_of
from postdesign.trial.success import TIE_TOLERANCE, success_rate
from postdesign.verdicts import MISSED, Finding

_MAX_CHECKS = 4  # times that an answer is tested on fresh trials
_MAX_LEVEL_POINTS = 6  # effects that are simulated in search of one near the target power
_SLOPE_OFFSET = 0.2  # in Φ⁻¹(power): the slope is measured this far to either side of the target
_COSTLY_DIVISOR = 5  # a costly posterior gets a fifth of the trials, since they all run in one job
_TOLERATED_FAILURES = 0.002  # the share of posteriors that may fail without a warning
_COLUMNS = {"effect": float, "purpose": str, "replicates": int, "power": float}


def compute(design: ChosenDesign) -> OutputResult:
    """Return the effects that were tried, with the detectable effect as their record."""
    table, detected = detectable(design.problem, design.plan, design.table(BOOTSTRAP))
    return OutputResult(table, detected.to_dict())


def detectable(problem: Problem, plan: Plan, resamples: Table) -> tuple[Table, DetectableEffect]:
    """Return a table of the effects that were simulated, and the detectable effect.

    `resamples` is the bootstrap's table, whose values of γ go into the effect's interval. If H1 has
    two bounds, the search is repeated from the other one, to give the whole range of effects that
    have the power.
    """
    effects = Effects(problem, plan.chosen.n)
    search = _Search(problem, plan, effects)
    result, rows = search.run(resamples), search.rows
    if result.detection and effects.has_far_bound:
        far_effects = Effects(problem, plan.chosen.n, from_far_bound=True)
        far_search = _Search(problem, plan, far_effects)
        result, rows = _with_far_end(result, far_search.run(resamples)), rows + far_search.rows
    return {k: np.array([row[k] for row in rows], kind) for k, kind in _COLUMNS.items()}, result


def _with_far_end(near: DetectableEffect, far: DetectableEffect) -> DetectableEffect:
    """Add the far bound's result to the near bound's, or a warning if it was not confirmed."""
    assert near.detection is not None
    if far.detection and far.detection.confirmed:
        return near.updated(detection=near.detection.updated(far_end=far.updated(warnings=())))
    warning = "The range of effects that have the power has another end, which was not found."
    return near.updated(warnings=[*near.warnings, warning])


class _Search:
    """One search for the detectable effect, which starts from one bound of H1.

    Attributes
    ----------
    target
        The power that is wanted.
    m, check_replicates
        The number of trials at an effect that sets the line's level, and in a test of the answer.
    rows
        A row of the output's table for each simulation so far.
    failed_share
        The share of posteriors that failed in the latest simulation, for the worst claim.
    last_error
        The cause of the latest simulation that could not be finished, or an empty string.
    is_exact
        Whether the power is computed by enumerating the trial's outcomes.
    power
        A cached function that gives the power at a step, exactly or from a pilot simulation.
    """

    def __init__(self, problem: Problem, plan: Plan, effects: Effects) -> None:
        self.problem, self.plan, self.effects = problem, plan, effects
        self.n, self.gamma = plan.chosen.n, plan.chosen.gamma
        self.target = problem.settings.targets.power or 0.0
        divisor = _COSTLY_DIVISOR if problem.layout.traits.is_costly else 1
        self.m = max(problem.budget.replicates // divisor, min(problem.budget.replicates, 1_000))
        self.check_replicates = max(
            plan.check_replicates // divisor, min(plan.check_replicates, 1_000)
        )
        self.rows: list[Row] = []
        self.failed_share, self.last_error = 0.0, ""
        self.is_exact = plan.chosen.is_exact and self._exact_power(0) is not None
        self.power = cache(self._exact_power if self.is_exact else self._pilot_power)

    def run(self, resamples: Table) -> DetectableEffect:
        """Return the detectable effect, or a result whose warning says why there is none."""
        if (on_bound := self.power(0) or 0) >= self.target:
            return self._no_result(
                f"on the bound of H1, the chance of success is {on_bound:.3g} already"
            )
        short, enough = bracket(self.power, self.target, self.effects.limit)
        if enough is None:
            return self._no_result(self._why_unattainable(short))
        if self.is_exact:
            return self._solve_exactly(short, enough)
        return self._solve_by_line(short, enough, resamples)

    def _solve_exactly(self, short: float, enough: float) -> DetectableEffect:
        """Find the effect from the exact power, and check that a simulation agrees with that power.

        The effect is rounded away from the bound. If H1 has two bounds, the power falls again
        towards the far one, so an effect that lacks the power once rounded is left unrounded.
        """

        def surplus(step: float) -> float:
            return (self.power(step) or 0) - self.target

        root = first_non_negative(surplus, short, enough, 1e-7 * enough)
        step = self.effects.rounded_up(root)
        step = step if surplus(step) >= 0 else root
        exact = round(self.power(step) or 0, 8)
        check = self._simulate_at(step, "check", self.check_replicates)
        agrees = check is not None and is_compatible(
            self._rate(check), exact, self.check_replicates
        )
        # An exact effect and an exact power have intervals of no width.
        return self._result(step, (step, step), exact, (exact, exact), is_confirmed=agrees)

    def _solve_by_line(self, short: float, enough: float, resamples: Table) -> DetectableEffect:
        """Find the effect from a line through simulated values of Φ⁻¹(power), and test it.

        Trials to each side of a first guess give the line's slope, and trials near the target give
        its level. If fresh trials then show that the power is too low, or higher than it need be,
        they are added to the line, and the effect is chosen and tested again.
        """
        step, slope = first_line(self.power, self.target, short, enough)
        # Past the bracket, the power of an H1 with two bounds may fall again.
        furthest = enough if math.isfinite(self.effects.limit) else math.inf
        either_side = (
            max(step - _SLOPE_OFFSET / slope, 0),
            min(step + _SLOPE_OFFSET / slope, furthest),
        )
        low, high = (self._simulate_at(side, "slope", self.m // 2) for side in either_side)
        if not high:  # no truth has that effect
            high, furthest = self._simulate_at(enough, "slope", self.m // 2), enough
        if not (low and high):
            return self._no_result(self._why_unattainable(short))
        slope, error = slope_between(low, high, self.gamma)
        line = Line(slope, error, (), self.gamma, self.target)
        step = low.step + float(ndtri(self.target) - low.probit(self.gamma)) / slope
        # With `targets.confidence`, the line must clear the target by this many standard errors.
        margin = float(ndtri(self.problem.settings.targets.confidence or 0.5))

        def possible(step: float) -> float:
            """Clip a step to the range searched, or return `enough` if no truth has its effect."""
            step = min(max(step, 0), furthest)
            return step if self.effects.scenario(step) else enough

        for count in range(1, _MAX_LEVEL_POINTS + 1):
            point = self._simulate_at(possible(step), f"level {count}", self.m) or high
            line = line.with_point(point)
            if line.is_near(point):
                break
            step = line.root()
        for attempt in range(1, _MAX_CHECKS + 1):
            step = possible(self.effects.rounded_up(possible(line.root(margin))))
            if not (check := self._simulate_at(step, f"check {attempt}", self.check_replicates)):
                return self._no_result(self._why_unattainable(short))
            rate = self._rate(check)
            lower, upper = rate_interval(round(rate * self.check_replicates), self.check_replicates)
            is_more_than_needed = ndtri(lower) > ndtri(self.target) + (margin + 1) * line.error
            if attempt == _MAX_CHECKS or not (upper < self.target or is_more_than_needed):
                break
            line = line.with_point(check)
        ends = self._step_interval(line, resamples)
        step_interval = min(possible(ends[0]), step), max(possible(ends[1]), step)
        interval = six_digits(lower), six_digits(upper)
        verdict = Finding("power", rate, interval, self.target).verdict
        return self._result(step, step_interval, rate, interval, is_confirmed=verdict != MISSED)

    def _step_interval(self, line: Line, resamples: Table) -> list[float]:
        """Return the ends of a bootstrap interval for the step that has the target power.

        It allows for the simulation errors of both the line and γ, of which γ's is the larger. A γ
        that the study fixes has no error.
        """
        settings, gammas = self.problem.settings, resamples["gamma"]
        gammas = expit(logit(gammas[np.isfinite(gammas)]) + TIE_TOLERANCE)
        if self.problem.targets.gamma is not None or len(gammas) < 2:
            gammas = np.full(settings.bootstrap.resamples, self.gamma)
        roots = line.resampled_roots(gammas, stream(settings.seed, "detectable"))
        tail = (1 - settings.bootstrap.level) / 2
        return np.quantile(roots, [tail, 1 - tail]).tolist()

    def _exact_power(self, step: float) -> float | None:
        """Return the exact power at a step, or None if it is impossible or too costly to list."""
        scenario = self.effects.scenario(step)
        rates = exact_at(self.problem, [scenario], self.n, self.gamma) if scenario else []
        return rates[0] if rates else None

    def _pilot_power(self, step: float) -> float | None:
        """Return a rough estimate of the power at a step, or None if it cannot be simulated.

        The first pilot is short. If it is within three standard errors of the target, a longer one
        replaces it, since the search might otherwise miss a peak that only just has the power.
        """
        replicates = min(self.m, max(self.m // 50, math.ceil(40 / (1 - self.target))))
        if not (point := self._simulate_at(step, "pilot", replicates)):
            return None
        gap = abs(point.probit(self.gamma) - ndtri(self.target))
        if gap < 3 * math.sqrt(point.variance(self.gamma)) and replicates < self.m // 2:
            point = self._simulate_at(step, "second pilot", self.m // 2) or point
        return self._rate(point)

    def _simulate_at(self, step: float, purpose: str, replicates: int) -> TrialsAtEffect | None:
        """Simulate trials at a step, add a row to the table, and return the trials' scores.

        A trial whose posterior fails counts as no success. The result is None if no truth has this
        effect, or if the simulation cannot be finished.
        """
        if not (scenario := self.effects.scenario(step)):
            return None
        run = self.plan.run_of_design(f"detectable {purpose}", scenario)
        try:
            trials = replicates_of(self.problem, run, 0, replicates)
        except SimulationError as error:
            self.last_error = cause_of(error)
            return None
        point = TrialsAtEffect(step, np.sort(self.problem.conduct.scores(run, trials)[:replicates]))
        self.failed_share = max(claim.failed.sum() for claim in trials.claims) / len(trials)
        values = self.effects.effect(step), purpose, replicates, self._rate(point)
        self.rows.append(dict(zip(_COLUMNS, values, strict=True)))
        return point

    def _rate(self, point: TrialsAtEffect) -> float:
        return success_rate(point.scores, self.gamma)

    def _result(
        self,
        step: float,
        step_interval: tuple[float, float],
        power: float,
        interval: tuple[float, float],
        *,
        is_confirmed: bool,
    ) -> DetectableEffect:
        """Return the record of the effect at `step`, with any warnings about it.

        `step_interval` becomes the effect's interval. `power` and `interval` are the power that was
        found at this effect and its 95% interval.
        """
        effects, warnings = self.effects, []
        if not is_confirmed and self.is_exact:
            warnings.append(
                "NOT CONFIRMED: a simulation at the detectable effect does not bear out the "
                f"enumerated power of {power:.4g}. Do not use that effect as it is."
            )
        elif not is_confirmed:
            warnings.append(
                "NOT CONFIRMED: fresh trials at the detectable effect do not bear out a power of "
                f"{self.target:g}. Do not use that effect as it is; use more replicates."
            )
        if self.failed_share > _TOLERATED_FAILURES:
            warnings.append(
                f"At the detectable effect, {self.failed_share:.1%} of the posteriors failed. Each "
                "counts as no success, so a smaller effect may do."
            )
        low, high = sorted(effects.effect(effects.rounded_up(end)) for end in step_interval)
        effect = effects.effect(step)
        detection = Detection(
            moved=effects.moved(),
            by_claim={name: six_digits(value) for name, value in effects.by_claim(step).items()},
            replicates=self.check_replicates,
            power=power,
            power_interval=interval,
            confirmed=is_confirmed,
        )
        ends = (effect, effect) if self.is_exact else (min(low, effect), max(high, effect))
        return DetectableEffect(
            effect=effect, interval=ends, detection=detection, warnings=warnings
        )

    def _why_unattainable(self, furthest: float) -> str:
        """Say what the highest power is up to the step `furthest`, and at which effect."""
        steps = steps_across(furthest) if math.isfinite(self.effects.limit) else [furthest]
        best = max(steps, key=lambda step: self.power(step) or 0)
        estimand = self.problem.claims[self.effects.lead].model.h1.estimand
        reason = (
            f"the power is at most about {self.power(best) or 0:.3g}, with the {estimand} at "
            f"{self.effects.effect(best):.4g}"
        )
        return reason + (f". Other effects failed: {self.last_error}" if self.last_error else "")

    def _no_result(self, reason: str) -> DetectableEffect:
        """Return a result that has no effect, and a warning that gives the reason."""
        return DetectableEffect(
            warnings=[
                f"There is no smallest effect with a power of {self.target:g} at n = {self.n:,}: "
                f"{reason.rstrip('.')}."
            ]
        )
