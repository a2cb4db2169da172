"""The timing of a trial's analyses, and the checks that they can be held at a given size.

The study places each interim analysis, or look, at a fraction of the final size, or at a size of
its own. The search tries many final sizes, so the numbers of subjects and events, and the dates,
are worked out anew for each n.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise

from postdesign.errors import StudyError
from postdesign.families.base.abilities import GroupSequential, RepeatedVisits, TimeToEvent
from postdesign.families.base.family import Family, PlannedAnalysis, part_of
from postdesign.study.fields import whole_number
from postdesign.study.looks import Looks
from postdesign.study.study import Study
from postdesign.trial.layout.sizes import Sizes


class Schedule:
    """The interim and final analyses of a trial, at any final size n.

    Attributes
    ----------
    fixed_sizes
        The size of each look, if the looks stay where they are while n is searched.
    interim
        The number of interim looks. It is also the index of the final analysis, counted from 0.
    by_events
        Whether the analyses are timed by the number of events, and not by the number of subjects.
    at
        A cached function from n to the `PlannedAnalysis` of each analysis, the final one included.
    """

    def __init__(self, study: Study, model: Family) -> None:
        self.study, self.model, spec = study, model, study.settings.model
        self._looks = study.settings.looks or Looks()
        self._stated_final, _ = study.settings.final_count
        self.fixed_sizes = () if self._stated_final else self._looks.whole_numbers
        self.interim = self._looks.interim
        self.by_events = study.settings.is_event_driven
        self._sizes = Sizes(None if spec.arms == 1 else spec.allocation)
        self.at = cache(self._analyses)
        if self.interim and not isinstance(model, GroupSequential):
            raise study.error("looks", f"are not supported by family {spec.family}.")

    def fractions(self, n: int) -> list[Fraction]:
        """Return the place of each analysis, as a fraction of the final subjects or events.

        The last is 1. Whole numbers in a study that fixes its size keep their fractions of that
        size, when the design is tried at another n.
        """
        return self._looks.fractions(self._stated_final or n)

    def _analyses(self, n: int) -> list[PlannedAnalysis]:
        """Return the analyses of a trial of size n, with their dates if the study gives a pace.

        A family with times to events sets the dates itself. In any other, an analysis is held when
        the last of its subjects has an outcome.
        """
        fractions = self.fractions(n)
        planned = [PlannedAnalysis(self._sizes.arms(part_of(n, t)), float(t)) for t in fractions]
        if isinstance(self.model, TimeToEvent):
            return self.model.timetable(planned, fractions)
        if self.interim and isinstance(self.model, RepeatedVisits):
            planned = self.model.with_early_visits(planned)
        if rate := self.model.spec.accrual_rate:
            spec = self.model.spec
            last_entries = (rate.date_of(spec.total_subjects(each.arms)) for each in planned)
            dated = zip(planned, last_entries, strict=True)
            return [replace(each, time=entry + spec.outcome_delay) for each, entry in dated]
        return planned

    def enrolled(self, n: int) -> list[int]:
        """Return the number of subjects enrolled by each analysis, over all arms.

        This includes the subjects whose outcomes are still to come, if outcomes are delayed.
        """
        spec, analyses = self.model.spec, self.at(n)
        totals = [spec.total_subjects(each.arms) for each in analyses]
        if not (rate := spec.accrual_rate):
            return totals
        waiting = (rate.entering(rate.date_of(total), spec.outcome_delay) for total in totals)
        enrolled = zip(totals, waiting, strict=True)
        return [min(total + math.floor(more + 1e-9), totals[-1]) for total, more in enrolled]

    def model_at(self, n: int) -> Family:
        """Return the model, with the accrual and follow-up of a trial of size n if it has them."""
        model = self.model
        return model.at_size(self._sizes.arms(n)) if isinstance(model, TimeToEvent) else model

    @property
    def smallest_final_n(self) -> int:
        """The smallest n at which the model can be fitted at the final analysis."""
        per_arm, total = self.model.traits.fewest_subjects
        if not self._sizes.allocation:
            return total
        n = 1
        while min(self._sizes.arms(n)) < per_arm or sum(self._sizes.arms(n)) < total:
            n += 1
        return n

    @property
    def smallest_n(self) -> int:
        """The smallest n at which the model can be fitted at every look.

        The first look must have a size of at least `smallest_final_n`, once it is rounded half up.
        If events time that look, or its size is fixed, `fault` checks it instead.
        """
        if self.fixed_sizes:
            return max(self.fixed_sizes[-1] + 1, self.smallest_final_n)
        if self.by_events:
            return self.smallest_final_n
        return math.ceil((self.smallest_final_n - Fraction(1, 2)) / self.fractions(1)[0])

    def fault(self, n: int) -> StudyError | None:
        """Return an error that says why the looks cannot be held at size n, or None if they can.

        The first look may come too early to fit the model, the last may not come before the end, or
        two analyses may round to the same size.
        """
        if self.fixed_sizes and n <= (last := self.fixed_sizes[-1]):
            problem = f"has a look at {last:,}, which does not come before the end at n = {n:,}."
            return self._error(f"{problem} Look earlier, or write fractions such as 0.5.")
        analyses, first = self.at(n), self.fractions(n)[0]
        if self.interim and (n if self.by_events else part_of(n, first)) < self.smallest_final_n:
            return self.too_early(n, f"the model needs n = {self.smallest_final_n:,} or more")
        if (events := analyses[-1].events) and not part_of(events, first):
            problem = f"At n = {n:,} it comes before the first of {events:,} events. Look later."
            return self._error(f"the first look is too early to fit the model. {problem}")
        sizes = [each.events or each.arms[0] or each.arms[1] for each in analyses]
        for k, (before, after) in enumerate(pairwise(sizes), 1):
            if before == after:
                second = "the final analysis" if k == self.interim else f"look {k + 1}"
                return self._error(
                    f"at n = {n:,}, look {k} and {second} round to the same size, {before:,}"
                    f"{' events' if events else ''}. Use fewer looks, or space them out."
                )
        return None

    def index_of(self, look: object) -> int:
        """Return the index of an analysis that a user names as "final", or by its number from 1."""
        if str(look).strip().lower() == "final":
            return self.interim
        try:
            return whole_number(look, 1, self.interim + 1) - 1
        except ValueError as error:
            raise StudyError(f"look: {error} Or say final.") from None

    def check(self, n: int) -> None:
        """Raise a StudyError if the looks cannot be held in a trial of size n."""
        if fault := self.fault(n):
            raise fault

    def check_found(self, n: int, smallest: int) -> None:
        """Raise a StudyError if the looks do not suit the size n that a search has found.

        Besides making the usual `check`, this refuses an n that was raised to make room for the
        looks. The sign of that is a search that ended at the `smallest` size allowed, which is just
        past a look of fixed size, or more than twice what the final analysis needs. A smaller trial
        might then have met the targets.
        """
        self.check(n)
        if self.fixed_sizes and n == smallest:
            raise self._error(
                f"has a look at {self.fixed_sizes[-1]:,}, but a trial that ends at n = {n:,} "
                "already meets the targets. Leave that look out, or hold it earlier."
            )
        if self.fixed_sizes:
            return
        if self.interim and n == smallest and n > 2 * self.smallest_final_n:
            raise self.too_early(n, "no smaller trial, though one may do, can be analysed so soon")

    def too_early(self, n: int, reason: str) -> StudyError:
        """Return the error for a first look that comes too early at size n, for this reason."""
        control, treated = self.at(n)[0].arms
        return self._error(
            f"the first look is too early to fit the model. At n = {n:,} it comes at "
            f"n = {control or treated:,}, and {reason}. Look later."
        )

    def _error(self, problem: str) -> StudyError:
        """Return an error that points to the key by which the study placed its looks."""
        looks = self.study.settings.looks
        return self.study.error("looks.count" if looks and looks.count else "looks.at", problem)
