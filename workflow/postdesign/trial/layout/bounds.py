"""A copy of a study's model for each pair of bounds that its rules ask a probability of.

A model computes the posterior probability of one interval for θ. The rules may need others besides
H1: futility can have separate bounds, and so does each further criterion for success in
`hypothesis.also`. Each such interval gets a model that differs from the study's only in its bounds.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from postdesign.families import build_model
from postdesign.families.base.family import Family
from postdesign.families.base.hypothesis import read_hypothesis
from postdesign.study.looks import Futility
from postdesign.study.source import Key
from postdesign.trial.answers import ALSO, FUTILITY

_OTHER_SIDE = {"lower": "upper", "upper": "lower"}


def by_bounds(model: Family) -> dict[str, Family]:
    """Return the model of each interval, by the prefix of its probability's column.

    The model of H1 comes first, and its prefix is the empty string.
    """
    futility, models = model.study.settings.futility, {"": model}
    if futility and futility.has_bounds:
        models[FUTILITY] = _for_futility(model, futility)
    for index, stated in enumerate(model.study.settings.hypothesis.also):
        bounds = {"lower": stated.lower, "upper": stated.upper}
        models[ALSO.format(index + 1)] = with_bounds(model, bounds, ("hypothesis", "also", index))
    further = [each.model for each in further_criteria(models)]
    if futility and futility.predictive is not None:
        _check_nested(model, further, "futility.predictive", "Use futility.posterior.")
    if (looks := model.study.settings.looks) and looks.stop_enrolling is not None:
        _check_nested(model, further, "looks.stop_enrolling", "Remove one of the two.")
    return models


class Also(NamedTuple):
    """A further criterion for success, from `hypothesis.also`.

    Attributes
    ----------
    prefix
        The prefix of the column that holds the criterion's posterior probability.
    model
        The study's model, with the criterion's bounds in place of H1's.
    probability
        The posterior probability within those bounds that success needs.
    """

    prefix: str
    model: Family
    probability: float


def further_criteria(models: Mapping[str, Family]) -> list[Also]:
    """Return the further criteria in the study's order, given the models from `by_bounds`."""
    stated = models[""].study.settings.hypothesis.also
    prefixes = (ALSO.format(index + 1) for index in range(len(stated)))
    return [Also(p, models[p], each.probability) for p, each in zip(prefixes, stated, strict=True)]


def _for_futility(model: Family, futility: Futility) -> Family:
    """Return the model with futility's bounds. A bound that futility leaves out stays as in H1.

    A lone bound on the side where H1 has none is refused.
    """
    stated = {"lower": futility.lower, "upper": futility.upper}
    stated = {key: bound for key, bound in stated.items() if bound is not None}
    for key, bound in zip(_OTHER_SIDE, model.h1.bounds, strict=True):
        if list(stated) == [key] and math.isinf(bound) and math.isfinite(stated[key] or 0):
            problem = f"is on a side where H1 has no bound. Give `{_OTHER_SIDE[key]}`, or both."
            raise model.study.error(f"futility.{key}", problem)
    return with_bounds(model, stated, ("futility",))


def with_bounds(model: Family, bounds: Mapping[str, float | None], section: Key) -> Family:
    """Return a model of the same study, with these bounds in its hypothesis.

    The bounds are checked first, so that an error points to `section`, where the study wrote them.
    """
    study = model.study.changed(
        hypothesis=model.study.settings.hypothesis.model_copy(update=bounds)
    )
    read_hypothesis(study, model.estimands, section)
    return build_model(study)


def _check_nested(model: Family, further: list[Family], key: str, advice: str) -> None:
    """Raise a StudyError unless H1 and any further criteria each have one bound, on one side.

    The predictive probability of success is taken to be that of the least likely criterion, which
    is right only if the results that meet the criteria are nested. `key` is the rule that predicts.
    """
    sides = {tuple(map(math.isfinite, each.h1.bounds)) for each in (model, *further)}
    if further and (len(sides) > 1 or (True, True) in sides):
        raise model.study.error(
            key,
            "is supported with hypothesis.also only if H1 and every criterion have one bound, on "
            f"the same side. {advice}",
        )
