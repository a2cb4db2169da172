"""Splitting a study with several treated arms into one two-arm study for each of them.

Each treated arm is compared with the shared control. A true parameter that differs between arms is
written as a mapping, such as `effect: {low: 0.2, high: 0.4}`. The claims that a custom model names
in `model.claims` are split in the same way.
"""

import copy
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any

from postdesign.study.fields import claim_names
from postdesign.study.looks import ENROLLED
from postdesign.study.schema import Settings
from postdesign.study.source import Key, Source, suggest
from postdesign.study.stepwise import is_by_time
from postdesign.study.values import parse_number

# The data of one claim, as if it had been written as a study alone, and where its keys came from.
Part = tuple[dict[str, Any], Source]
_NAMING = {"treatments": "an arm", "claims": "a claim"}  # the keys of `model` that name claims


def split_arms(data: Any, source: Source) -> dict[str, Part]:
    """Return the data and source of each treated arm's study, by the arm's name.

    In each study, a mapping by arm is replaced by that arm's value. The result is empty if the
    study has neither `model.treatments` nor `model.claims`.
    """
    model = data.get("model") if isinstance(data, dict) else None
    if not isinstance(model, dict) or not (keys := [key for key in _NAMING if key in model]):
        return {}
    if len(keys) > 1:
        raise source.error(("model", "claims"), "and treatments both name the claims. Keep one.")
    try:
        names, kind = claim_names(model[keys[0]]), _NAMING[keys[0]]
    except ValueError as error:
        raise source.error(("model", keys[0]), str(error)) from None
    mappings = {
        (*key, parameter): {name.strip(): arm_value for name, arm_value in value.items()}
        for key, section in truth_sections(data)
        for parameter, value in section.items()
        if _is_by_arm(value, names)
    }
    if isinstance(model.get("allocation"), dict) and "treatments" in model:
        mappings["model", "allocation"] = _per_control(model["allocation"], source)
    for key, mapping in mappings.items():
        if key[-1] in names and not mapping.keys() & set(names):
            problem = f"is {kind}. The parameter comes first: `effect: {{{names[0]}: 0.2, ...}}`."
            raise source.error(key, problem)
        check_names(mapping, names, kind, key, source)
        if missing := [name for name in names if name not in mapping]:
            raise source.error(
                key, f"gives no value for the {kind.split()[1]} '{missing[0]}'. Add it."
            )

    def part(name: str) -> Part:
        arm_data = copy.deepcopy(data)
        for (*parents, parameter), mapping in mappings.items():
            reduce(getitem, parents, arm_data)[parameter] = mapping[name]
        moved = {key: (*source.as_written(key), name) for key in mappings}
        return arm_data, replace(source, moved=moved | source.moved)

    return {name: part(name) for name in names}


def _per_control(allocation: dict[str, Any], source: Source) -> dict[str, Any]:
    """Return each treated arm's allocation, divided by the control's if the study gives that."""
    by_arm = {name.strip(): value for name, value in allocation.items()}
    if "control" not in by_arm:
        return by_arm
    shares = {}
    for name, value in by_arm.items():
        try:
            shares[name] = parse_number(value)
        except ValueError as error:
            raise source.error(("model", "allocation", name), str(error)) from None
    if (control := shares.pop("control")) <= 0:
        raise source.error(("model", "allocation", "control"), "must be above 0.")
    return {name: share / control for name, share in shares.items()}


def _is_by_arm(value: Any, names: Collection[str]) -> bool:
    """Tell whether a value is a mapping by arm, and not by time. An arm may be called `from 4`."""
    if not isinstance(value, dict):
        return False
    return not is_by_time(value) or any(key.strip() in names for key in value)


def check_names(
    given: Iterable[str], names: Collection[str], kind: str, key: Key, source: Source
) -> None:
    """Refuse any given name that is not among `names`. `kind` is "an arm" or "an endpoint"."""
    for name in given:
        if name not in names:
            raise source.error((*key, name), f"is not {kind} of this study. {suggest(name, names)}")


def given_by_arm(data: dict[str, Any], key: Key) -> frozenset[str]:
    """Return the parameters that have a value for each arm, in the scenario at this key."""
    sections = dict(truth_sections(data))
    values = sections.get(("truth", "shared"), {}) | sections.get(key, sections.get(key[:2], {}))
    arms = claim_names(data["model"].get("treatments") or data["model"]["claims"])
    return frozenset(name for name, value in values.items() if _is_by_arm(value, arms))


def ever_given_by_arm(data: dict[str, Any]) -> frozenset[str]:
    """Return the parameters that have a value for each arm in any scenario."""
    return frozenset().union(*(given_by_arm(data, key) for key, _ in truth_sections(data)))


def truth_sections(data: dict[str, Any]) -> Iterator[tuple[Key, dict[str, Any]]]:
    """Yield the key and the contents of each scenario in a study file, and of `truth.shared`.

    An entry of `truth` is one scenario or a list of them. The file is not yet validated, so
    anything else is skipped.
    """
    truth = data.get("truth")
    if not isinstance(truth, dict):
        return
    for name, section in truth.items():
        if isinstance(section, dict):
            yield ("truth", name), section
        for index, scenario in enumerate(section if isinstance(section, list) else ()):
            if isinstance(scenario, dict):
                yield ("truth", name, index), scenario


def check_arms(settings: Settings, source: Source, *, can_leave: bool) -> None:
    """Refuse what cannot be combined with `model.treatments`, whose arms may be able to leave."""
    spec = settings.model
    if spec.arms == 1:
        problem = "are compared with a control, which `arms: 1` does not have. Keep one of the two."
        raise source.error(("model", "treatments"), problem)
    if settings.is_event_driven:
        raise source.error(
            ("targets", "events") if settings.targets.events else ("model", "event_driven"),
            "is not supported with model.treatments, where the events depend on which arms go on. "
            "Let the analyses come at dates: give accrual and follow_up.",
        )
    looks = settings.looks
    if can_leave and spec.accrual_rate and looks and looks.interim and looks.by != ENROLLED:
        raise source.error(
            ("model", "accrual_rate"),
            "is not supported with both treatments and looks, where the dates depend on which "
            "arms go on. Remove it (for survival, give accrual), or add `by: enrolled` to looks, "
            "which keeps every arm until the trial ends.",
        )
