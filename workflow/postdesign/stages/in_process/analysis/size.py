"""Whether a real trial's size is far enough from the plan to change its error rates."""

from typing import NamedTuple

from scipy.special import bdtr, bdtrc

from postdesign.models.base.model import Arms
from postdesign.stages.in_process.analysis.subjects import Comparison
from postdesign.stages.shared.exact import exact_type1
from postdesign.stages.shared.problem import Problem

UNCOUNTED = "The model's data do not show their size. The error rates hold for the planned one."
_NOTABLE = 0.1  # a tenth fewer subjects takes a power of 0.8 to 0.76
_UNLIKELY = 0.01  # of a split between the arms, or of losses, under the plan
_NOTABLE_TYPE1 = 1.2  # as a multiple of the design's type I error, or of α if that is higher
_USUAL_ALPHA = 0.025  # stands in where the study fixes γ instead


class Sizes(NamedTuple):
    """The size of the data and the planned size, in words, with what follows from the gap."""

    found: str
    planned: str
    consequence: str = "The design's error rates hold for the planned size."


def is_far(found: float, planned: float) -> bool:
    """Tell whether a size is off by more than a tenth, and by more than one."""
    return abs(found - planned) > max(_NOTABLE * planned, 1)


def off_plan(claim: Problem, n: int, k: int, gamma: float, data: Comparison) -> Sizes | None:
    """Compare the data with analysis k of a design, and return both sizes if the gap matters."""
    planned, dropout = claim.schedule.at(n)[k], claim.model.spec.dropout
    if planned.events and data.events is not None:
        sizes = Sizes(f"{data.events:,} events", f"{planned.events:,}")
        return sizes if is_far(data.events, planned.events) else None
    if not dropout:
        kind = "subjects" if data.rows == data.outcomes else "outcomes"
        found, sizes = data.outcomes, Sizes(_in_words(data.outcomes, kind), _in_words(planned.arms))
    elif are_awaited(claim, k) or _has_only_completers(data, planned.arms):
        # The rows hold those who are not yet due, or lack those who left. Only outcomes count.
        if _fit_dropout(data.outcomes, planned.arms, dropout):
            return None
        control, treated = (round(count / (1 - dropout)) for count in data.outcomes)
        before = f"{_in_words(planned.arms)} before dropout"
        found, sizes = (control, treated), Sizes(_in_words(data.outcomes, "outcomes"), before)
    else:
        found, sizes = data.rows, Sizes(_in_words(data.rows, "subjects"), _in_words(planned.arms))
    if is_far(sum(found), sum(planned.arms)) or _is_split_otherwise(found, planned.arms):
        return sizes
    raised = _raised_type1(claim, found, planned.arms, gamma)
    return sizes._replace(consequence=raised) if raised else None


def are_awaited(claim: Problem, k: int) -> bool:
    """Tell whether analysis k is a look at which some outcomes are not yet due."""
    return bool(claim.model.spec.outcome_delay) and k < claim.schedule.interim


def _has_only_completers(data: Comparison, planned: Arms) -> bool:
    """Tell whether the table is short of rows and lacks no outcome, as if dropouts were removed."""
    is_short = sum(data.rows) < sum(planned) and is_far(sum(data.rows), sum(planned))
    return is_short and data.rows == data.outcomes


def _fit_dropout(outcomes: Arms, planned: Arms, dropout: float) -> bool:
    """Tell whether the planned arms could well have given so many outcomes."""
    return all(
        count <= size and bdtr(count, size, 1 - dropout) > _UNLIKELY / 10
        for count, size in zip(outcomes, planned, strict=True)
    )


def _is_split_otherwise(found: Arms, planned: Arms) -> bool:
    """Tell whether an arm is further from its plan than simple randomisation would leave it."""
    if not (planned[0] and any(map(is_far, found, planned))):
        return False
    share, total = planned[0] / sum(planned), sum(found)
    return bool(
        2 * min(bdtr(found[0], total, share), bdtrc(found[0] - 1, total, share)) < _UNLIKELY
    )


def _raised_type1(claim: Problem, found: Arms, planned: Arms, gamma: float) -> str | None:
    """Say so if a small gap raises the type I error, as one subject can with few events."""
    if found == planned:
        return None
    now, designed = (exact_type1(claim, arms, gamma) for arms in (found, planned))
    if now is None or designed is None:
        return None
    if now <= _NOTABLE_TYPE1 * max(designed, claim.settings.targets.alpha or _USUAL_ALPHA):
        return None
    return f"At the data's size the type I error is {now:.4f}, where the design has {designed:.4f}."


def _in_words(arms: Arms, kind: str = "") -> str:
    text = f"{arms[0]:,} control and {arms[1]:,} treated" if arms[0] else f"{arms[1]:,}"
    return f"{text} {kind}".strip()


def on_size(problem: Problem, k: int, sizes: Sizes | None, named_look: int | None) -> list[str]:
    """Word the warning for sizes that differ at analysis k, if they do."""
    if not sizes:
        return []
    analysis = "the final analysis" if k == problem.schedule.interim else f"look {k + 1}"
    warning = (
        f"The data have {sizes.found}, but {analysis} was planned with {sizes.planned}. "
        f"{sizes.consequence}"
    )
    if problem.schedule.interim and named_look is None:
        warning += " If this is another look, say which."
    return [warning]
