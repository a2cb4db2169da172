"""When a survival trial's subjects enter and its analyses are held, at any size.

Subjects enter over the accrual period, and the trial ends a fixed time after the last entry, or at
a number of events. A "date" is measured from the start of accrual.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from postdesign.families.base.family import Arms, PlannedAnalysis, part_of
from postdesign.families.glm.survival.average_ratio import FollowUp
from postdesign.families.glm.survival.calendar import ExpectedCourse
from postdesign.families.glm.survival.entry import Entry
from postdesign.families.glm.survival.hazards import Hazards
from postdesign.study.study import Study


class Timing:
    """The dates and the numbers of events of a trial, as the study plans them under h1.

    Attributes
    ----------
    planned_hazards
        A cached function that returns the hazards of subjects who are spread evenly over h1 and the
        covariates: each as a control, and then each as a treated subject.
    dropout_hazard
        The constant hazard of being lost to follow-up.
    """

    def __init__(self, study: Study, options: Any, planned_hazards: Callable[[], Hazards]) -> None:
        """Check the keys that time the trial. `options` are the survival family's own keys."""
        self.study, self.spec, self.targets = study, study.settings.model, study.settings.targets
        if options.follow_up is None and not self.targets.events:
            raise study.error("model.follow_up", "is required: the time after the last entry.")
        if options.accrual is not None and self.spec.accrual_rate:
            raise study.error("model.accrual_rate", "and accrual both set the entries. Keep one.")
        self._accrual, self._follow_up = options.accrual or 0.0, options.follow_up or 0.0
        if not (self._accrual or self.spec.accrual_rate or self._follow_up or self.targets.events):
            raise study.error("model.follow_up", "and accrual are both 0, so nobody is followed.")
        self.dropout_hazard: float = options.dropout_hazard or 0.0
        self.planned_hazards = cache(planned_hazards)

    def entry(self, arms: Arms) -> Entry:
        """Return when subjects enter. If a rate is given, a larger trial takes longer to enrol."""
        if rate := self.spec.accrual_rate:
            return Entry.at_rate(rate, self.spec.total_subjects(arms))
        return Entry((0, self._accrual))

    def after_last_entry(self, arms: Arms) -> float:
        """Return the time from the last entry to the end.

        With `targets.events`, the end is the date at which h1 expects the last event needed.
        """
        if not self.targets.events:
            return self._follow_up
        expected = self.expected_course(arms)
        return max(expected.date_of(self._final_events(arms)) - expected.entry.length, 0)

    def follow_up(self, arms: Arms) -> FollowUp:
        """Return how much of its subjects' lives a trial of this size sees."""
        entry, numbers = self.entry(arms), np.multiply(arms, 1 - self.spec.dropout)
        events = self._final_events(arms) if self.study.settings.is_event_driven else None
        return FollowUp(entry, self.dropout_hazard, numbers, entry.length + self._follow_up, events)

    def expected_course(self, arms: Arms, hazards: Hazards | None = None) -> ExpectedCourse:
        """Return the expected course of a trial of this size, under h1 or with other hazards."""
        hazards = hazards or self.planned_hazards()
        kinds = len(hazards.levels) // 2
        numbers = np.repeat(arms, kinds) * (1 - self.spec.dropout) / kinds
        return ExpectedCourse(hazards, numbers, self.entry(arms), self.dropout_hazard)

    def timetable(
        self, planned: list[PlannedAnalysis], fractions: list[Fraction]
    ) -> list[PlannedAnalysis]:
        """Return the planned analyses with their dates and their shares of the information.

        In an event-driven trial, the analyses come at `fractions` of the final number of events.
        Otherwise an interim analysis comes when its share of the subjects has entered, and its
        information is the share of the final events that h1 expects by then. If enrolment stops
        there, the trial ends as long after that last entry as it would have after its own.
        """
        *looks, final = planned
        if self.study.settings.is_event_driven:
            return self._by_events(final.arms, fractions)
        entry = self.entry(final.arms)
        end = replace(final, time=entry.length + self._follow_up)
        if not looks:
            return [end]
        if not entry.length:
            raise self.study.error(
                "looks",
                "come as subjects enter, but with no accrual they all enter at once. Set "
                "model.event_driven: true, so that the looks come at fractions of the events.",
            )
        expected = self.expected_course(final.arms)
        in_all = expected.events_by(entry.length + self._follow_up)

        def dated(look: PlannedAnalysis) -> PlannedAnalysis:
            date, completed = float(entry.date_of(look.share)), look.completed
            if completed:
                numbers, last = expected.numbers * look.share, date + self._follow_up
                events = replace(
                    expected, numbers=numbers, entry=entry.until(look.share)
                ).events_by(last)
                completed = replace(completed, share=events / in_all, time=last, last_entry=date)
            return replace(
                look, share=expected.events_by(date) / in_all, time=date, completed=completed
            )

        return [*map(dated, looks), end]

    def _by_events(self, arms: Arms, fractions: list[Fraction]) -> list[PlannedAnalysis]:
        """Plan analyses at fractions of the final events, with the dates and sizes h1 expects."""
        expected, final, analyses = self.expected_course(arms), self._final_events(arms), []
        for fraction in fractions:
            events = max(1, part_of(final, fraction))
            date = expected.date_of(events)
            part = expected.entry.entered(date) if fraction < 1 else 1
            entered = round(part * arms[0]), round(part * arms[1])
            analyses.append(PlannedAnalysis(entered, float(fraction), events, date))
        return analyses

    def _final_events(self, arms: Arms) -> int:
        """Return the number of events at which an event-driven trial of this size ends.

        It is `targets.events`, scaled by this size over `targets.n`. Without those targets, it is
        the number that h1 expects by the end of follow-up.
        """
        expected, events, n = self.expected_course(arms), self.targets.events, self.targets.n
        if not events or not n:
            return max(1, round(expected.events_by(expected.entry.length + self._follow_up)))
        size = arms[0] or arms[1]
        if size == n and events > (most := expected.most_events) + 0.5:
            problem = f"cannot be reached: under h1, {sum(arms):,} subjects give about {most:,.0f}."
            raise self.study.error("targets.events", f"{problem} Lower it, or raise targets.n.")
        return max(1, part_of(events, Fraction(size, n)))  # the contours try other sizes

    def cautions(self, arms: Arms) -> list[str]:
        """Warn if a cured fraction may keep an event-driven trial from reaching its events."""
        if not self.study.settings.is_event_driven:
            return []
        expected, events = self.expected_course(arms), self._final_events(arms)
        if not expected.may_wait_for_the_cured(events):
            return []
        return [
            f"Under h1, only about {expected.most_events:,.0f} subjects ever have the event, so "
            f"some trials never reach {events:,} events. The simulated ones wait for the tiny "
            "hazard of the cured, which distorts the power and the duration. Ask for fewer events, "
            "or end the trial on a date."
        ]

    def formula(self) -> str:
        """Return the line that states the accrual, the trial's end and the losses to the user."""
        about = self.study.about
        entry = "all enter at once"
        if self._accrual:
            entry = f"entry is uniform over {self._accrual:g} {about.time_units}"
        if rate := self.spec.accrual_rate:
            entry = about.pace(rate.periods)
        end = f"{self._follow_up:g} {about.time_units} after the last entry"
        if self.targets.events:
            end = f"at {self.targets.events:,} events"
        elif self.spec.event_driven:
            end = f"at the number of events that h1 leads one to expect {end}"
        return f"{entry}; the trial ends {end}; the dropout hazard is {self.dropout_hazard:g}"
