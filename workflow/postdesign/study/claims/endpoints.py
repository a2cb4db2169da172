"""A study with several endpoints, as one study for each, and their correlations."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from postdesign.arrays import Floats
from postdesign.study.claims.arms import Part, check_names
from postdesign.study.fields import ANY, claim_names
from postdesign.study.schema import Settings
from postdesign.study.source import Key, Source, suggest
from postdesign.study.values import parse_number

Matrix = tuple[tuple[float, ...], ...]

OWN_SECTIONS = ("model", "prior", "hypothesis", "truth")
_SAME_FOR_ALL = ("arms", "allocation", "accrual_rate", "outcome_delay")
_PAIRS = "The correlation is one number, or names them in pairs: {pain: {sleep: 0.3}}."
_ROUNDING = 1e-9


def split_endpoints(data: Any, source: Source) -> dict[str, Part]:
    if not isinstance(data, dict):
        return {}
    if "endpoints" not in data:
        if "correlation" in data:
            raise source.error(("correlation",), "is between endpoints, and the study has none.")
        return {}
    for key in OWN_SECTIONS:
        if key in data:
            raise source.error((key,), "cannot stand beside endpoints. Move it into each of them.")
    for key in ("looks", "futility"):
        if data.get(key) is not None:
            raise source.error((key,), "is not supported with endpoints. Remove one of the two.")
    endpoints = data["endpoints"]
    if not isinstance(endpoints, dict):
        problem = "needs a name for each, with its model, prior, hypothesis and truth below it."
        raise source.error(("endpoints",), problem)
    try:
        names = claim_names(list(endpoints))
    except ValueError as error:
        raise source.error(
            ("endpoints",), str(error).replace(", such as [low, high]", "")
        ) from None
    common = {key: value for key, value in data.items() if key not in ("endpoints", "correlation")}
    parts = (_part(common, own, ("endpoints", key), source) for key, own in endpoints.items())
    return dict(zip(names, parts, strict=True))


def _part(common: dict[str, Any], own: Any, key: Key, source: Source) -> Part:
    if not isinstance(own, dict):
        raise source.error(key, "needs its model, prior, hypothesis and truth on lines below.")
    known = [*OWN_SECTIONS, "alpha"]
    for name in own:
        if name not in known:
            raise source.error((*key, name), f"is not a known key. {suggest(name, known)}")
    data = common | {name: value for name, value in own.items() if name != "alpha"}
    moved: dict[Key, Key] = {(name,): (*key, name) for name in OWN_SECTIONS}
    if "alpha" in own and isinstance(data.get("targets"), dict):
        data["targets"] = data["targets"] | {"alpha": own["alpha"]}
        moved["targets", "alpha"] = *key, "alpha"
    return data, replace(source, moved=moved)


def check_endpoint(own: Settings, source: Source, first: Settings) -> None:
    if own.model.treatments:
        problem = "is not supported with endpoints. Remove one of the two."
        raise source.error(("model", "treatments"), problem)
    if own.targets.bayes_factor:
        problem = "is not supported with endpoints. Give alpha or gamma."
        raise source.error(("targets", "bayes_factor"), problem)
    for key in _SAME_FOR_ALL:
        if (value := getattr(own.model, key)) != (other := getattr(first.model, key)):
            raise source.error(
                ("model", key),
                f"is {value or 0:g}, but {other or 0:g} for the first endpoint. They are outcomes "
                "of the same subjects, so give each the same.",
            )
    if ("targets", "alpha") not in source.moved:
        return
    if own.targets.gamma:
        problem = "would calibrate a threshold that targets fixes for every endpoint. Keep one."
        raise source.error(("targets", "alpha"), problem)
    if (own.targets.power_for or "").strip().lower() == ANY:
        problem = "is not supported with `power_for: any`, where one α holds for all together."
        raise source.error(("targets", "alpha"), problem)


def read_correlation(stated: Any, names: list[str], source: Source) -> Matrix:
    """A pair that a mapping leaves out has none."""
    key, count = ("correlation",), len(names)
    if not isinstance(stated, dict):
        value = _coefficient(0 if stated is None else stated, key, source)
        if (count - 1) * value < -1 - _ROUNDING:
            problem = f"one that {count} endpoints all share is at least {-1 / (count - 1):.4g}."
            raise source.error(key, f"cannot be {value:g}: {problem}")
        return tuple(tuple(1.0 if a == b else value for b in names) for a in names)
    pairs = {frozenset([name]): 1.0 for name in names}
    for first, row in stated.items():
        if not isinstance(row, dict):
            raise source.error((*key, first), f"is no pair. {_PAIRS}")
        check_names([first.strip()], names, "an endpoint", key, source)
        check_names(map(str.strip, row), names, "an endpoint", (*key, first), source)
        for second, written in row.items():
            value = _coefficient(written, (*key, first, second), source)
            if (
                known := pairs.setdefault(frozenset([first.strip(), second.strip()]), value)
            ) != value:
                raise source.error(
                    (*key, first, second), f"is {value:g}, but must also be {known:g}."
                )
    matrix = tuple(tuple(pairs.get(frozenset([a, b]), 0.0) for b in names) for a in names)
    if (share := attainable_share(np.array(matrix))) < 1:
        raise source.error(
            key,
            "these values contradict each other: they are no correlation matrix. They would be "
            f"one if each were {share:g} times as large. A pair that is left out counts as 0.",
        )
    return matrix


def attainable_share(matrix: Floats) -> float:
    """By which the entries off its diagonal must shrink for it to be a correlation matrix."""
    lowest = np.linalg.eigvalsh(matrix)[0]
    return 1 if lowest > -_ROUNDING else math.floor(1_000 / (1 - lowest)) / 1_000


def _coefficient(written: Any, key: Key, source: Source) -> float:
    if isinstance(written, list):
        raise source.error(key, f"cannot be a list. {_PAIRS}")
    try:
        value = parse_number(written)
    except ValueError as error:
        raise source.error(key, str(error)) from None
    if not -1 <= value <= 1:
        raise source.error(key, f"must be from -1 to 1, not {written}.")
    return value
