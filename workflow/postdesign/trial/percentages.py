"""A warning about a difference in means that the study writes as a percentage.

`effect: 5%` is read as 0.05 in the outcome's units. Its writer may have meant a relative change, of
5% of the control's mean.
"""

from collections.abc import Collection, Iterator
from typing import Any

from postdesign.trial.problem import Problem

_OF_MEANS = ("linear", "means", "repeated", "metric")  # their effect may be a difference in means
_DIFFERENCES = ("effect", "difference", "lower", "upper", "width")  # keys in those units
# If any of these keys is a percentage, the outcome itself is one, and there is nothing to warn of.
_UNITS = ("sigma", "intercept", "control")


def percentage_warnings(problem: Problem) -> list[str]:
    """Warn of the first difference in means that each model states as a percentage."""
    warnings: dict[str, str] = {}
    for claim in problem.claims:
        sections = "truth", "hypothesis", "model", "targets"
        stated = {key: claim.study.data.get(key) for key in sections}
        is_of_means = claim.model.spec.family in _OF_MEANS and claim.model.h1.estimand != "lift"
        if not is_of_means or any(_percentages(stated, _UNITS)):
            continue
        if first := next(_percentages(stated, _DIFFERENCES), None):
            warning = (
                f"{claim.labels.on_endpoint}'{first}' is read as a difference in the outcome's own "
                "units, where 5% is 0.05. It is not a share of the control's mean. If a relative "
                "change is meant, multiply it by that mean and write the result, or use the lift "
                "of family metric."
            )
            warnings.setdefault(claim.labels.endpoint, warning)
    return list(warnings.values())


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
