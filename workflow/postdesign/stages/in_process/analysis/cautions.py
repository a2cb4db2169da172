"""Where a real trial's course, or its share of missing outcomes, is not the planned one."""

from scipy.special import bdtrc

from postdesign.method.extensions.claims import Course
from postdesign.stages.in_process.analysis.size import are_awaited
from postdesign.stages.in_process.analysis.subjects import Comparison
from postdesign.stages.shared.problem import Problem

_UNLIKELY = 0.01  # so many missing outcomes, at the planned dropout


def on_overrun(course: Course, now: int) -> list[str]:
    return [
        f"By these data the trial ended at look {course.ends[0]}, and the decision is that look's. "
        "Yet it went on. Check that the controls are in order of entry, and that no rows are lost."
    ] * bool(course.ends[0] < now)


def on_missing(claim: Problem, k: int, data: Comparison) -> list[str]:
    spec, rows = claim.model.spec, sum(data.rows)
    missing = rows - sum(data.outcomes)
    if not missing or are_awaited(claim, k) or bdtrc(missing - 1, rows, spec.dropout) > _UNLIKELY:
        return []
    return [
        f"{missing:,} of {rows:,} outcomes are missing, where the design allowed for "
        f"{100 * spec.dropout:g}%. Leaving them out is sound only if they are missing at random."
    ]
