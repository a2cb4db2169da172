"""The checks of a study that seeks the best arm, or whose allocation adapts to the data."""

import math

from postdesign.study.conflicts import refuse_beside
from postdesign.study.looks import ENROLLED, Futility, Looks
from postdesign.study.schema import Settings
from postdesign.study.source import Key, Source


def check_adaptive(settings: Settings, source: Source) -> None:
    """Refuse the settings that cannot go with `hypothesis.best` or `looks.allocation`."""
    looks, futility = settings.looks or Looks(), settings.futility or Futility()
    spec, hypothesis = settings.model, settings.hypothesis
    if not (hypothesis.best or looks.allocation):
        return
    key = ("hypothesis", "best") if hypothesis.best else ("looks", "allocation")
    if not spec.treatments:
        raise source.error(key, "needs model.treatments, which names the arms beside the control.")
    is_stated: dict[Key, object] = {
        ("model", "allocation"): set(spec.allocations.values()) != {1},
        ("looks", "by"): looks.by == ENROLLED,
        ("model", "accrual_rate"): spec.accrual_rate and looks.interim,
        ("futility", "predictive"): futility.predictive is not None,
        ("futility", "lower" if futility.upper is None else "upper"): futility.has_bounds,
        ("hypothesis", "also"): hypothesis.also,
        ("targets", "bayes_factor"): settings.targets.bayes_factor,
        ("targets", "power_for"): hypothesis.best and settings.targets.power_for,
    }
    refuse_beside(".".join(key), is_stated, source)
    may_be_ignored = "binding" in futility.model_fields_set if hypothesis.best else futility.levels
    if may_be_ignored and not futility.binding:
        problem = "must be true, since an arm that leaves changes whom the trial enrols after it."
        raise source.error(("futility", "binding"), problem)
    if looks.allocation:
        _check_allocation(settings, source)


def _check_allocation(settings: Settings, source: Source) -> None:
    """Refuse an adaptive allocation that has nothing to adapt, or floors that cannot all hold."""
    looks, hypothesis = settings.looks, settings.hypothesis
    assert looks is not None and looks.allocation is not None
    key, arms, floor = (
        ("looks", "allocation"),
        len(settings.model.arm_names),
        looks.allocation.floor,
    )
    if not looks.interim:
        raise source.error(key, "changes at interim looks, and the study has none.")
    if arms == 2 and not hypothesis.best:
        problem = "has nothing to change, since the control keeps its share. Add hypothesis.best."
        raise source.error(key, problem)
    if math.isfinite(hypothesis.lower) and math.isfinite(hypothesis.upper):
        raise source.error(key, "needs an H1 with one bound, which says which arm is the best.")
    if arms * floor > 1 + 1e-9:
        problem = f"is {floor:g} for each of {arms} arms, which adds up to {arms * floor:g}"
        raise source.error(
            (*key, "floor"), f"{problem}, more than 1. It can be {1 / arms:.4g} at most."
        )
