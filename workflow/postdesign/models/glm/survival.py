"""Exponential and Weibull proportional hazards, with uniform accrual and dropout."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from scipy.special import gammaincinv, pdtr, pdtrc

from postdesign.arrays import Floats, Mask, Table, concatenate, length
from postdesign.models.base.abilities import Column
from postdesign.models.base.checks import POSITIVE
from postdesign.models.base.margins import Binary
from postdesign.models.base.model import Analysis, Arms, Truth, observed, part_of
from postdesign.models.base.residuals import Residuals
from postdesign.models.base.truth import batches, check_truth, spread_truth
from postdesign.models.glm.calendar import Cohort, Expectation, draw_entries
from postdesign.models.glm.family import Glm
from postdesign.models.glm.hazard_checks import HazardChecks
from postdesign.models.glm.posterior import GlmTrials
from postdesign.models.kernels.glm.codes import Likelihood
from postdesign.study.data.cells import BINARY, DURATION, EXPOSURE
from postdesign.study.distributions import spread
from postdesign.study.study import Study

_POINTS = 1_024  # of the design prior and the covariates, for expected events
_NO_TIME = 1e-300  # has a logarithm, and no effect on a likelihood
_SLACK, _HAZARD_SLACK = 1.25, 2.0  # factors by which real dates and hazards may be off
_SURELY_SOME = 10  # subjects expected
_UNLIKELY = 0.001


@dataclass(frozen=True)
class Followed(GlmTrials):
    """Trials as an analysis finds them, on a date of each one's own."""

    time: Floats
    enrolled: Floats


class Survival(Glm):
    estimands = {"hazard_ratio": POSITIVE}
    options = Glm.options | {"accrual", "follow_up", "dropout_hazard", "event_driven"}
    extra_parameter = "shape"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        spec, self.targets = self.spec, study.settings.targets
        if spec.follow_up is None and not self.targets.events:
            raise study.error("model.follow_up", "is required: the time after the last entry.")
        if spec.accrual is not None and spec.accrual_rate:
            raise study.error("model.accrual_rate", "and accrual both set the entries. Keep one.")
        self.accrual, self.follow_up = spec.accrual or 0.0, spec.follow_up or 0.0
        self.dropout_hazard = spec.dropout_hazard or 0.0
        if not (self.accrual or spec.accrual_rate or self.follow_up or self.targets.events):
            raise study.error("model.follow_up", "and accrual are both 0, so nobody is followed.")

    def at_size(self, arms: Arms) -> "Survival":
        sized = copy.copy(self)
        sized.accrual = self._accrual(arms)
        if self.targets.events:
            end = self._expectation(arms).date_of(self._final_events(arms))
            sized.follow_up = max(end - sized.accrual, 0)
        return sized

    def _accrual(self, arms: Arms) -> float:
        rate = self.spec.accrual_rate
        return self.spec.in_all(arms) / rate if rate else self.accrual

    def timetable(self, planned: list[Analysis], fractions: list[Fraction]) -> list[Analysis]:
        *looks, final = planned
        accrual = self._accrual(final.arms)
        if self.study.settings.is_event_driven:
            return self._by_events(final.arms, fractions)
        end = replace(final, time=accrual + self.follow_up)
        if not looks:
            return [end]
        if not accrual:
            raise self.study.error(
                "looks",
                "come as subjects enter, but with no accrual they all enter at once. Set "
                "model.event_driven: true, so that the looks come at fractions of the events.",
            )
        by = self._expectation(final.arms).events_by
        dates, in_all = [look.share * accrual for look in looks], by(accrual + self.follow_up)
        dated = zip(looks, dates, strict=True)
        return [*(replace(look, share=by(t) / in_all, time=t) for look, t in dated), end]

    def _by_events(self, arms: Arms, fractions: list[Fraction]) -> list[Analysis]:
        expected, final, analyses = self._expectation(arms), self._final_events(arms), []
        for fraction in fractions:
            events = max(1, part_of(final, fraction))
            date = expected.date_of(events)
            part = expected.entered(date) if fraction < 1 else 1
            entered = round(part * arms[0]), round(part * arms[1])
            analyses.append(Analysis(entered, float(fraction), events, date))
        return analyses

    def _final_events(self, arms: Arms) -> int:
        expected, events, n = self._expectation(arms), self.targets.events, self.targets.n
        if not events or not n:
            return max(1, round(expected.events_by(expected.accrual + self.follow_up)))
        if arms[0] == n and events > (most := expected.events_by()) + 0.5:
            problem = f"cannot be reached: under h1, {sum(arms):,} subjects give about {most:,.0f}."
            raise self.study.error("targets.events", f"{problem} Lower it, or raise targets.n.")
        return max(1, part_of(events, Fraction(arms[0], n)))  # the contours try other sizes

    def _expectation(self, arms: Arms) -> Expectation:
        """Under h1."""
        hazards, shapes = self._kinds
        numbers = np.repeat(arms, len(shapes)) * (1 - self.spec.dropout) / len(shapes)
        accrual = self._accrual(arms)
        return Expectation(hazards, np.tile(shapes, 2), numbers, accrual, self.dropout_hazard)

    @cached_property
    def _kinds(self) -> tuple[Floats, Floats]:
        """Evenly spread subjects: their hazards as controls and then if treated, and shapes."""
        (h1,) = (scenario for scenario in self.study.scenarios if scenario.role == "h1")
        check_truth(self, h1)
        truth = spread_truth(self, h1, _POINTS)
        unrelated = default_rng(0).permutation(_POINTS)
        eta = truth["intercept"] + sum(
            truth[name] * values[unrelated]
            for name, values in spread(self.covariates, _POINTS).items()
        )
        shapes = np.broadcast_to(truth.get("shape", 1.0), eta.shape)
        return np.exp(np.concatenate([eta, eta + truth["effect"]])), shapes

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[GlmTrials]:
        return Glm.trials(self.at_size(arms), rng, truth, arms)

    def histories(
        self, rng: Generator, truth: Truth, schedule: Sequence[Analysis]
    ) -> Iterator[list[GlmTrials]]:
        arms = schedule[-1].arms
        accrual, events = self._accrual(arms), [each.events for each in schedule if each.events]
        for batch in batches(truth, sum(arms)):
            count = length(batch)
            x = self.draw_covariates(rng, count, sum(arms))
            times, is_event = self._lifetimes(rng, self.predictor(batch, x, arms), batch)
            kept = observed(rng, arms, count, self.spec.dropout)
            cohort = Cohort(draw_entries(rng, arms, kept, accrual), times, is_event)
            planned = np.array([np.full(count, each.time) for each in schedule])
            dates = cohort.dates_of(events) if events else planned
            entered = np.minimum(dates / accrual, 1) if accrual else np.ones_like(dates)
            unseen = (sum(arms) - sum(kept)) * entered
            yield [self._found(cohort, x, arms, *each) for each in zip(dates, unseen, strict=True)]

    def _lifetimes(self, rng: Generator, eta: Floats, truth: Truth) -> tuple[Floats, Mask]:
        """The time to the event or to leaving, and whether it is the event."""
        with np.errstate(over="ignore"):
            times = rng.standard_exponential(eta.shape) * np.exp(-eta)
            times = times ** (1 / truth["shape"][:, None]) if self.extra else times
        if not self.dropout_hazard:
            return times, np.ones(eta.shape, bool)
        leaving = rng.standard_exponential(eta.shape) / self.dropout_hazard
        return np.minimum(times, leaving), times <= leaving

    def _found(
        self, cohort: Cohort, x: Floats, arms: Arms, dates: Floats, unseen: Floats
    ) -> Followed:
        """`unseen` have entered, and will give no outcome."""
        y, times = cohort.seen_at(dates)
        starts = [0, arms[0]]
        controls, treated = np.add.reduceat(times > 0, starts, axis=1, dtype=int).T
        if self.covariates or self.extra:
            offset, is_treated = np.log(np.maximum(times, _NO_TIME)), np.repeat([0.0, 1.0], arms)
            rows = GlmTrials(x, is_treated, y, offset, arms[0] - controls, arms[0] + treated)
        else:  # each arm's events and time at risk are all that the likelihood needs
            events, at_risk = (np.add.reduceat(v, starts, axis=1, dtype=float) for v in (y, times))
            rows = self.arm_totals(events, np.log(np.maximum(at_risk, _NO_TIME)))
        return Followed(**vars(rows), time=dates, enrolled=controls + treated + unseen)

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        return Glm.cautions(self.at_size(arms), truth, arms)

    @property
    def likelihood(self) -> Likelihood:
        # Censored exponential times have a Poisson likelihood with the time as exposure.
        return Likelihood.WEIBULL if self.extra else Likelihood.POISSON

    def outcomes(self, rng: Generator, eta: Floats, truth: Truth) -> tuple[Floats, Floats]:
        """Whether each subject had the event, and the log of the time observed."""
        log_event = np.log(rng.standard_exponential(eta.shape)) - eta
        if self.extra:
            log_event /= truth["shape"][:, None]
        censoring = self.follow_up + self.accrual * (1 - rng.random(eta.shape))
        if self.dropout_hazard:
            leaving = rng.standard_exponential(eta.shape) / self.dropout_hazard
            censoring = np.minimum(censoring, leaving)
        log_censoring = np.log(censoring)
        return log_event <= log_censoring, np.minimum(log_event, log_censoring)

    def analyse(self, trials: GlmTrials, rng: Generator, *, quantiles: bool) -> Table:
        table = super().analyse(trials, rng, quantiles=quantiles)
        table["events"] = trials.total(trials.y)
        if isinstance(trials, Followed):
            table |= {"time": trials.time, "enrolled": trials.enrolled}
        return table

    def columns(self) -> dict[str, Column]:
        # A Weibull has no density at a time of 0.
        time = Column(
            replace(EXPOSURE, words="above 0 in a Weibull model") if self.extra else DURATION
        )
        return self.with_covariates(time=time, event=Column(BINARY))

    def contradictions(self, arms: list[Table], planned: list[Analysis], k: int) -> list[str]:
        expected, date = self._expectation(planned[-1].arms), planned[k].time
        assert date is not None
        table = concatenate(arms)
        longest, found = table["time"].max(), []
        slack = _SLACK
        if due := planned[k].events:  # then the date is itself random
            slack = _HAZARD_SLACK * due / gammaincinv(due, _UNLIKELY)
        frail, robust = (
            replace(expected, hazards=expected.hazards * _HAZARD_SLACK**power) for power in (1, -1)
        )
        is_short = frail.followed_beyond(longest * slack, date) > _SURELY_SOME
        if is_short or robust.followed_beyond(longest / slack, date) < _UNLIKELY:
            found.append(
                f"The longest time is {longest:.4g}, {'less' if is_short else 'more'} than the "
                f"design leads one to expect of this analysis, at {date:.4g} after the first "
                "entry. Check the unit of time, and that the analysis is due."
            )
        mean, count = expected.events_by(date), int(table["event"].sum())
        is_few = count < mean / _HAZARD_SLACK and pdtr(count, mean) < _UNLIKELY
        is_many = count > mean * _HAZARD_SLACK and pdtrc(count - 1, mean) < _UNLIKELY
        if (is_few or is_many) and not due:
            found.append(
                f"The data have {count:,} events, where h1 gives about {mean:,.0f} by this "
                "analysis. Check that `event` is 1 for an event and 0 for a censored time."
            )
        return found + self._hazard_checks(arms).warnings()

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        return self._hazard_checks(arms).residuals(rng)

    def _hazard_checks(self, arms: list[Table]) -> HazardChecks:
        return HazardChecks(arms, list(self.covariates), self.priors.get("shape"))

    def as_rows(self, table: Table) -> tuple[Floats, Floats]:
        return table["event"], np.log(np.maximum(table["time"], _NO_TIME))

    def as_columns(self, y: Floats, offset: Floats) -> Table:
        return {"time": np.exp(offset), "event": y}

    def shared_out(
        self, rng: Generator, y: float, offset: float, planned: int
    ) -> tuple[Floats, Floats]:
        subjects = max(planned, int(y), 1)
        times = offset + np.log(rng.dirichlet(np.ones(subjects)))
        return Binary(np.zeros(1)).adding_up(rng, subjects, y), times

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        """The chance of an observed event, averaged over the times of entry and of leaving."""
        midpoints = (np.arange(24) + 0.5) / 24
        times = (self.follow_up + self.accrual * midpoints)[:, None]
        if self.dropout_hazard:
            times = np.minimum(times, -np.log(midpoints) / self.dropout_hazard)
        powers = times.ravel() ** truth.get("shape", 1)
        return -np.expm1(-np.exp(eta)[..., None] * powers).mean(axis=-1)

    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        from postdesign.models.sampling.runtime import pt

        shape = 1.0 if extra is None else extra
        return y * (eta + pt.log(shape) + (shape - 1) * offset) - pt.exp(eta + shape * offset)

    def row_log_likelihood(self, y: Floats, offset: Floats, eta: Floats, extra: Floats) -> Floats:
        log_cumulative = eta + extra * offset
        return y * (log_cumulative + np.log(extra)) - np.exp(log_cumulative)

    def formulas(self) -> list[str]:
        entry = f"entry is uniform over {self.accrual:g}" if self.accrual else "all enter at once"
        if rate := self.spec.accrual_rate:
            entry = f"{rate:g} subjects enter in a unit of time"
        end = f"{self.follow_up:g} time units after the last entry"
        if self.targets.events:
            end = f"at {self.targets.events:,} events"
        elif self.spec.event_driven:
            end = f"at the number of events that h1 leads one to expect {end}"
        return [
            "cumulative hazard at time t = λ × t" + ("^shape" if self.extra else ""),
            f"log(λ) = {self.predictor_formula()}",
            f"{entry}; the trial ends {end}; the dropout hazard is {self.dropout_hazard:g}",
        ]
