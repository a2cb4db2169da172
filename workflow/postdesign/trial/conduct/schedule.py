"""The timing of a trial's analyses, and the checks that they can be held at a given size.

The study places each interim analysis, or look, at a fraction of the final size, or at a size of
its own. The search tries many final sizes, so the numbers of subjects and events, and the dates,
are worked out anew for each n.

A look's size counts the subjects whose outcomes are due, unless the study says that it counts those
enrolled. The look then sees only the outcomes that the pace of the trial allows.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise

from postdesign.errors import StudyError
from postdesign.families.base.abilities import GroupSequential, RepeatedVisits, TimeToEvent
from postdesign.families.base.family import Family, PlannedAnalysis, part_of
from postdesign.study.fields import whole_number
from postdesign.study.looks import ENROLLED, Looks, by_look
from postdesign.study.schema import MAX_N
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
    by_enrolment
        Whether the size of a look counts those enrolled, and not those whose outcomes are due.
    may_stop_enrolling
        Whether a look can end enrolment, so that the final analysis has only those enrolled by
        then.
    at
        A cached function from n to the `PlannedAnalysis` of each analysis, the final one included.
    """

    def __init__(self, study: Study, model: Family, longest_delay: float = 0) -> None:
        """Plan for one model, in a trial whose end waits for any outcome of `longest_delay`."""
        self.study, self.model, spec = study, model, study.settings.model
        self._last_wait = max(longest_delay, spec.outcome_delay)
        self._looks = study.settings.looks or Looks()
        self._stated_final, _ = study.settings.final_count
        self.fixed_sizes = () if self._stated_final else self._looks.whole_numbers
        self.interim = self._looks.interim
        self.by_events = study.settings.is_event_driven
        self.by_enrolment = bool(self.interim) and self._looks.by == ENROLLED
        self.may_stop_enrolling = any(by_look(self._looks.stop_enrolling, self.interim))
        self._sizes = Sizes(None if spec.arms == 1 else spec.allocation)
        self.at = cache(self._analyses)
        if self.interim and not isinstance(model, GroupSequential):
            raise study.error("looks", f"are not supported by family {spec.family}.")
        if self.by_enrolment and self.by_events:
            problem = "is enrolled, but events drive this trial and time its looks. Keep one."
            raise study.error("looks.by", problem)
        if self.by_enrolment and not (spec.accrual_rate or isinstance(model, TimeToEvent)):
            raise study.error(
                "looks.by",
                "is enrolled, which needs model.accrual_rate and model.outcome_delay to say whose "
                "outcomes are in at each look. Add them.",
            )

    def fractions(self, n: int) -> list[Fraction]:
        """Return the place of each analysis, as a fraction of the final subjects or events.

        The last is 1. Whole numbers in a study that fixes its size keep their fractions of that
        size, when the design is tried at another n.
        """
        return self._looks.fractions(self._stated_final or n)

    def _analyses(self, n: int) -> list[PlannedAnalysis]:
        """Return the analyses of a trial of size n, with their dates if the study gives a pace.

        A family with times to events sets the dates itself.
        """
        fractions = self.fractions(n)
        planned = [self._undated(n, fraction) for fraction in fractions]
        if isinstance(self.model, TimeToEvent):
            return self.model.timetable(planned, fractions)
        if self.interim and isinstance(self.model, RepeatedVisits):
            planned = self.model.with_early_visits(planned)
        return list(map(self._dated, planned))

    def _undated(self, n: int, fraction: Fraction) -> PlannedAnalysis:
        """Return the analysis at this fraction of n, with only the subjects whom it can see."""
        size = part_of(n, fraction)
        whole = PlannedAnalysis(self._sizes.arms(size), float(fraction))
        if not self.by_enrolment or fraction == 1:
            return whole
        seen = self._seen_of(size)
        share = whole.share * (seen / max(size, 1))
        return PlannedAnalysis(self._sizes.arms(seen), share, completed=whole)

    def _seen_of(self, size: int) -> int:
        """Return the size of the part of a look whose outcomes are due by the time it is held."""
        spec = self.model.spec
        if not (self.by_enrolment and spec.accrual_rate and spec.outcome_delay):
            return size

        def subjects(of_size: int) -> int:
            return spec.total_subjects(self._sizes.arms(of_size))

        last_due = spec.accrual_rate.date_of(subjects(size)) - spec.outcome_delay
        due = spec.accrual_rate.entering(0, max(last_due, 0))
        return bisect_right(range(size + 1), due + 1e-9, key=subjects) - 1

    def _dated(self, analysis: PlannedAnalysis) -> PlannedAnalysis:
        """Return an analysis with its date, if the study gives a rate of accrual.

        A look by enrolment is held when its last subject enters, and any other analysis when its
        last subject has an outcome.
        """
        spec = self.model.spec
        if not spec.accrual_rate:
            return analysis
        last_entry = spec.accrual_rate.date_of(spec.total_subjects(analysis.enrolled))
        if analysis.completed:
            return replace(analysis, time=last_entry, completed=self._dated(analysis.completed))
        return replace(analysis, time=last_entry + self._last_wait)

    def fits(self, n: int) -> list[PlannedAnalysis]:
        """Return every analysis that a simulated trial gets, whether or not its rules lead there.

        They are the looks and the final analysis. If enrolment may stop, they are followed by the
        final analysis that a stop at each look would lead to.
        """
        analyses = self.at(n)
        completed = [each.completed for each in analyses if each.completed]
        return analyses + completed if self.may_stop_enrolling else analyses

    @property
    def fit_count(self) -> int:
        """The number of analyses in `fits`."""
        return 1 + self.interim * (2 if self.may_stop_enrolling else 1)

    def enrolled(self, n: int) -> list[int]:
        """Return the number of subjects enrolled by each analysis, over all arms.

        This includes the subjects whose outcomes are still to come, if outcomes are delayed.
        """
        spec, analyses = self.model.spec, self.at(n)
        totals = [spec.total_subjects(each.enrolled) for each in analyses]
        if self.by_enrolment or not (rate := spec.accrual_rate):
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

        The first look must see a size of at least `smallest_final_n`, once it is rounded half up.
        If events time that look, or its size is fixed, `fault` checks it instead.
        """
        if self.fixed_sizes:
            return max(self.fixed_sizes[-1] + 1, self.smallest_final_n)
        if self.by_events:
            return self.smallest_final_n
        return math.ceil((self._smallest_look - Fraction(1, 2)) / self.fractions(1)[0])

    @property
    def _smallest_look(self) -> int:
        """The smallest size of a look that sees enough outcomes to fit the model."""
        return bisect_left(range(MAX_N), self.smallest_final_n, key=self._seen_of)

    def fault(self, n: int) -> StudyError | None:
        """Return an error that says why the looks cannot be held at size n, or None if they can.

        The first look may come too early to fit the model, the last may not come before the end, or
        two analyses may round to the same size.
        """
        if self.fixed_sizes and n <= (last := self.fixed_sizes[-1]):
            problem = f"has a look at {last:,}, which does not come before the end at n = {n:,}."
            return self._error(f"{problem} Look earlier, or write fractions such as 0.5.")
        analyses, first = self.at(n), self.fractions(n)[0]
        if self.interim and (n if self.by_events else part_of(n, first)) < self._smallest_look:
            return self.too_early(n, f"the model needs n = {self.smallest_final_n:,} or more")
        if (events := analyses[-1].events) and not part_of(events, first):
            problem = f"At n = {n:,} it comes before the first of {events:,} events. Look later."
            return self._error(f"the first look is too early to fit the model. {problem}")
        sizes = [each.events or each.enrolled[0] or each.enrolled[1] for each in analyses]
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
        first, spec = self.at(n)[0], self.model.spec
        control, treated = first.arms
        if first.arms != first.enrolled:
            enrolled, due = map(spec.total_subjects, (first.enrolled, first.arms))
            outcomes = f"only {due:,} outcomes are in, and {reason}" if due else "no outcome is in"
            return self._error(
                f"the first look is too early to fit the model. At n = {n:,} it comes when "
                f"{enrolled:,} subjects are enrolled, at time {first.time:.4g}. An outcome takes "
                f"{spec.outcome_delay:g}, so {outcomes}. Look later, or enrol more slowly."
            )
        return self._error(
            f"the first look is too early to fit the model. At n = {n:,} it comes at "
            f"n = {control or treated:,}, and {reason}. Look later."
        )

    def _error(self, problem: str) -> StudyError:
        """Return an error that points to the key by which the study placed its looks."""
        looks = self.study.settings.looks
        return self.study.error("looks.count" if looks and looks.count else "looks.at", problem)
