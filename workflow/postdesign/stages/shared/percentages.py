"""A percentage written for a difference in means, which its writer may have meant as a lift."""

from collections.abc import Collection, Iterator
from typing import Any

from postdesign.stages.shared.problem import Problem

_OF_MEANS = ("linear", "means")
_DIFFERENCES = ("effect", "difference", "lower", "upper")
_UNITS = ("sigma", "intercept", "control")  # in percent, these show that the outcome itself is


def percentage_warnings(problem: Problem) -> list[str]:
    """Warn of the first difference in means that each model states as a percentage."""
    warnings = []
    for name, claim in zip(problem.study.parts or [""], problem.claims, strict=True):
        stated = {key: claim.study.data.get(key) for key in ("truth", "hypothesis", "model")}
        if claim.settings.model.family not in _OF_MEANS or any(_percentages(stated, _UNITS)):
            continue
        if found := next(_percentages(stated, _DIFFERENCES), None):
            whose = f"Endpoint '{name}': " if problem.study.has_endpoints else ""
            warnings.append(
                f"{whose}'{found}' is read as a difference in the outcome's own units, where 5% is "
                "0.05. It is not a share of the control's mean. If a relative change is meant, "
                "multiply it by that mean, and write the result."
            )
    return warnings if problem.study.has_endpoints else warnings[:1]


def _percentages(stated: Any, keys: Collection[str]) -> Iterator[str]:
    """Yield each `key: value` with a percent sign, at any depth of a study as it was written."""
    if isinstance(stated, list):
        for item in stated:
            yield from _percentages(item, keys)
    elif isinstance(stated, dict):
        for key, value in stated.items():
            if str(key).strip().lower() in keys and isinstance(value, str) and "%" in value:
                yield f"{key}: {value}"
            yield from _percentages(value, keys)
