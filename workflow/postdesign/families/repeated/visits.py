"""The keys of `model` that say when the visits come, and how many subjects are still seen."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from postdesign.families.base.family import Arms
from postdesign.study.claims.arms import check_names
from postdesign.study.fields import NUMBER, Checked, Section, whole
from postdesign.study.schema import ModelSection
from postdesign.study.study import Study
from postdesign.study.values import parse_number

MAX_VISITS = 30
Numbers = tuple[float, ...]
_LIST = {"type": "array", "items": NUMBER}


def _numbers(written: object, example: str) -> Numbers:
    if not isinstance(written, list | tuple) or any(isinstance(x, list | dict) for x in written):
        raise ValueError(f"must list a number for each visit, such as {example}.")
    return tuple(map(parse_number, written))


def _shares(written: object) -> Numbers:
    """Parse the share of an arm that is still observed at each visit."""
    shares = _numbers(written, "[1, 0.9, 0.8]")
    for share in shares:
        if not 0 < share <= 1:
            hint = " For percentages, write 90% and so on." if 1 < share <= 100 else ""
            raise ValueError(f"must be above 0 and at most 1, not {share:g}.{hint}")
    if any(later > earlier for earlier, later in pairwise(shares)):
        raise ValueError(
            "cannot rise from one visit to the next. It is the share of those enrolled who are "
            "still observed, and not the share who drop out."
        )
    return shares


def _retention(written: object) -> Numbers | dict[str, Numbers]:
    """Parse `model.retention`: one list, or a list for each arm by name."""
    if isinstance(written, dict):
        return {str(arm).strip(): _shares(shares) for arm, shares in written.items()}
    return _shares(written)


def _times(written: object) -> Numbers:
    """Parse `model.visit_times`."""
    times = _numbers(written, "[4, 12, 24]")
    if not all(earlier < later for earlier, later in pairwise([0, *times, math.inf])):
        raise ValueError("must be above 0, and rise. A baseline is a covariate, and not a visit.")
    return times


_RETENTION = Checked(
    _retention, schema={"anyOf": [_LIST, {"type": "object", "additionalProperties": _LIST}]}
)


class VisitOptions(Section):
    """The keys of `model` that are this family's own."""

    visits: Annotated[int, whole(2, MAX_VISITS)] | None = Field(
        None, description="The number of visits after baseline at which the outcome is measured."
    )
    retention: Annotated[Numbers | dict[str, Numbers], _RETENTION] | None = Field(
        None, description="The share still observed at each visit, or such a list for each arm."
    )
    visit_times: Annotated[Numbers, Checked(_times, schema=_LIST)] | None = Field(
        None, description="Each visit's time from entry. By default they are evenly spaced."
    )


@dataclass(frozen=True)
class Visits:
    """A trial's visits, once they have been checked against the rest of its study.

    Attributes
    ----------
    count
        The number of visits.
    retention
        The share of each arm that is still observed at each visit, by the arm's name.
    times
        Each visit's time from entry. They are all 0 if the study gives no time scale.
    """

    count: int
    retention: dict[str, Numbers]
    times: Numbers

    @classmethod
    def of(cls, study: Study, options: VisitOptions) -> "Visits":
        """Return a study's visits, or raise a `StudyError` if its keys do not fit together."""
        spec, error = study.settings.model, study.error
        if not (count := options.visits):
            raise error("model", "needs `visits`, the number of visits after baseline.")
        stated = (1.0,) * count if options.retention is None else options.retention
        by_arm = stated if isinstance(stated, dict) else dict.fromkeys(spec.arm_names, stated)
        check_names(by_arm, spec.arm_names, "an arm", ("model", "retention"), study.source)
        for arm in spec.arm_names:
            if arm not in by_arm:
                raise error("model.retention", f"gives no list for the arm '{arm}'. Add it.")
        even = tuple(spec.outcome_delay * (j + 1) / count for j in range(count))
        times = even if options.visit_times is None else options.visit_times
        lists = [*(("retention", shares) for shares in by_arm.values()), ("visit_times", times)]
        for key, numbers in lists:
            if len(numbers) != count:
                problem = f"has {len(numbers)} numbers for {count} visits. Give one for each."
                raise error(("model", key), f"{problem} A baseline is not a visit.")
        if spec.accrual_rate and not math.isclose(times[-1], spec.outcome_delay):
            problem = f"end at {times[-1]:g}, so the study also needs outcome_delay: {times[-1]:g}."
            raise error("model.visit_times", problem)
        return cls(count, {arm: by_arm[arm] for arm in spec.arm_names}, times)

    def due(self, spec: ModelSection, finished: Arms, final: Arms) -> tuple[Arms, ...]:
        """Return the subjects of each arm for whom each visit is due, when so many have finished.

        Those who entered later have reached only the earlier visits. `final` is the trial's size.
        """
        if not (rate := spec.accrual_rate):
            return (finished,) * self.count
        last_entry, due = rate.date_of(spec.total_subjects(finished)), []
        treated_arms = len(spec.arm_names) - 1
        for time in self.times:
            later = math.floor(rate.entering(last_entry, self.times[-1] - time) + 1e-9)
            controls = math.floor(later / (1 + spec.allocation * treated_arms) + 0.5)
            control = finished[0] + controls
            treated = finished[1] + (later - controls) // treated_arms
            due.append((min(control, final[0]), min(treated, final[1])))
        return tuple(due)
