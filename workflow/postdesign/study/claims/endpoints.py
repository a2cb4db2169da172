"""Splitting a study with several endpoints into one study for each, and reading their correlation.

Every endpoint has its own model, prior, hypothesis and truth, and may have its own α. The rest of
the study is common to them all.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from postdesign.arrays import Floats
from postdesign.study.about import about_endpoint
from postdesign.study.claims.arms import Part, check_names
from postdesign.study.claims.discoveries import check_discoveries
from postdesign.study.fields import ALL, ANY, MAX_CLAIMS, MAX_ENDPOINTS, claim_names
from postdesign.study.looks import ENROLLED, Futility, Looks
from postdesign.study.schema import Settings
from postdesign.study.source import Key, Source, suggest
from postdesign.study.values import parse_number

Matrix = tuple[tuple[float, ...], ...]

ENDPOINT_SECTIONS = ("model", "prior", "hypothesis", "truth")
# The keys of `model` on which endpoints must agree, since they are outcomes of the same subjects.
_SAME_FOR_ALL = ("arms", "allocation", "accrual_rate")
_CORRELATION_ADVICE = "The correlation is one number, or names them in pairs: {pain: {sleep: 0.3}}."
_ROUNDING = 1e-9  # how far below 0 rounding error may take an eigenvalue of a correlation matrix


def split_endpoints(data: Any, source: Source) -> dict[str, Part]:
    """Return the data and source of each endpoint's study, by the endpoint's name.

    The result is empty if the study has no `endpoints`.
    """
    if not isinstance(data, dict):
        return {}
    if "endpoints" not in data:
        if "correlation" in data:
            raise source.error(("correlation",), "is between endpoints, and the study has none.")
        return {}
    for key in ENDPOINT_SECTIONS:
        if key in data:
            raise source.error((key,), "cannot stand beside endpoints. Move it into each of them.")
    endpoints = data["endpoints"]
    if not isinstance(endpoints, dict):
        problem = "needs a name for each, with its model, prior, hypothesis and truth below it."
        raise source.error(("endpoints",), problem)
    has_fdr = isinstance(targets := data.get("targets"), dict) and "fdr" in targets
    try:
        names = claim_names(list(endpoints), MAX_ENDPOINTS if has_fdr else MAX_CLAIMS)
    except ValueError as error:
        raise source.error(
            ("endpoints",), str(error).replace(", such as [low, high]", "")
        ) from None
    common = {key: value for key, value in data.items() if key not in ("endpoints", "correlation")}
    parts = {}
    for name, (key, endpoint) in zip(names, endpoints.items(), strict=True):
        about = {"about": about_endpoint(data.get("about"), name, names, source)}
        parts[name] = _part(common | about, endpoint, ("endpoints", key), source)
    return parts


def _part(common: dict[str, Any], endpoint: Any, key: Key, source: Source) -> Part:
    """Join one endpoint's sections to the common ones, with any `alpha` moved into `targets`."""
    if not isinstance(endpoint, dict):
        raise source.error(key, "needs its model, prior, hypothesis and truth on lines below.")
    known = [*ENDPOINT_SECTIONS, "alpha"]
    for name in endpoint:
        if name not in known:
            raise source.error((*key, name), f"is not a known key. {suggest(name, known)}")
    data = common | {name: value for name, value in endpoint.items() if name != "alpha"}
    moved: dict[Key, Key] = {(name,): (*key, name) for name in ENDPOINT_SECTIONS}
    if "alpha" in endpoint and isinstance(data.get("targets"), dict):
        data["targets"] = data["targets"] | {"alpha": endpoint["alpha"]}
        moved["targets", "alpha"] = *key, "alpha"
    return data, replace(source, moved=moved)


def check_endpoint(settings: Settings, source: Source, first: Settings) -> None:
    """Refuse an endpoint's settings if they are unsupported, or conflict with the `first`."""
    if (arms := settings.model.treatments) != (others := first.model.treatments):
        raise source.error(
            ("model", "treatments"),
            f"is [{', '.join(arms)}], but [{', '.join(others)}] for the first endpoint. They are "
            "outcomes of the same subjects, so give each the same.",
        )
    for key in ("bayes_factor", "expected_loss"):
        if getattr(settings.targets, key):
            problem = "is not supported with endpoints. Give alpha or gamma."
            raise source.error(("targets", key), problem)
    if settings.simulation.screen:
        problem = "is not supported with endpoints, which may each need a threshold. Remove it."
        raise source.error(("simulation", "screen"), problem)
    for key in _SAME_FOR_ALL:
        if (value := getattr(settings.model, key)) != (other := getattr(first.model, key)):
            raise source.error(
                ("model", key),
                f"is {value or 0:g}, but {other or 0:g} for the first endpoint. They are outcomes "
                "of the same subjects, so give each the same.",
            )
    if settings.targets.fdr:
        check_discoveries(settings, source)
    _check_monitoring(settings, source, first)
    if ("targets", "alpha") not in source.moved:  # the endpoint has no `alpha` of its own
        return
    if settings.targets.gamma:
        problem = "would calibrate a threshold that targets fixes for every endpoint. Keep one."
        raise source.error(("targets", "alpha"), problem)
    if settings.targets.power_is_for(ALL) == ANY:
        problem = "is not supported with `power_for: any`, where one α holds for all together."
        raise source.error(("targets", "alpha"), problem)


def _check_monitoring(settings: Settings, source: Source, first: Settings) -> None:
    """Refuse looks and rules for futility that cannot mean the same for every endpoint."""
    looks, futility = settings.looks or Looks(), settings.futility or Futility()
    for key in ("lower", "upper"):
        if key in futility.model_fields_set:
            problem = "would bound every endpoint, whose units differ. Leave it out."
            raise source.error(("futility", key), problem)
    # Each threshold is calibrated on its endpoint's own stops, which such a trial would not make.
    is_led_by_one = settings.targets.power_is_for(ALL) not in (ALL, ANY)
    if is_led_by_one and looks.interim and (looks.stop_enrolling is not None or futility.binding):
        raise source.error(
            ("targets", "power_for"),
            "names one endpoint, which alone would stop the trial. With looks.stop_enrolling or "
            "binding futility, the others' type I errors would then not be held. Write `all`.",
        )
    delay, other = settings.model.outcome_delay, first.model.outcome_delay
    if delay != other and looks.interim and looks.by != ENROLLED:
        raise source.error(
            ("model", "outcome_delay"),
            f"is {delay:g}, but {other:g} for the first endpoint, so a look would count different "
            "outcomes for each. Add `by: enrolled` to looks.",
        )


def read_correlation(stated: Any, names: list[str], source: Source) -> Matrix:
    """Return the correlation matrix of the endpoints, in the order of `names`.

    The study gives one number for all pairs, or a mapping such as `{pain: {sleep: 0.3}}`. A pair
    that the mapping leaves out has a correlation of 0. Values that do not form a positive
    semidefinite matrix are refused.
    """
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
            raise source.error((*key, first), f"is no pair. {_CORRELATION_ADVICE}")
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
    """Return the factor by which the off-diagonal entries must shrink to give a correlation matrix.

    The matrix is symmetric, with ones on its diagonal. Multiplying the other entries by s turns an
    eigenvalue λ into 1 + s(λ − 1), so the lowest reaches 0 at s = 1 / (1 − λ). The factor is
    rounded down to three decimals, and is 1 if the matrix is already positive semidefinite.
    """
    lowest = np.linalg.eigvalsh(matrix)[0]
    return 1 if lowest > -_ROUNDING else math.floor(1_000 / (1 - lowest)) / 1_000


def _coefficient(written: Any, key: Key, source: Source) -> float:
    """Parse one correlation coefficient, from −1 to 1."""
    if isinstance(written, list):
        raise source.error(key, f"cannot be a list. {_CORRELATION_ADVICE}")
    try:
        value = parse_number(written)
    except ValueError as error:
        raise source.error(key, str(error)) from None
    if not -1 <= value <= 1:
        raise source.error(key, f"must be from -1 to 1, not {written}.")
    return value
