"""A scenario's true parameters: checking them, drawing them, and varying the control's.

A scenario gives each parameter a distribution, which may be a constant. A truth holds values from
those distributions, with one value of each parameter for each replicate.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Mask, length
from postdesign.families.base.abilities import ParameterConstraints, RepeatedVisits
from postdesign.families.base.checks import SHARES, Range
from postdesign.families.base.family import Family, Truth
from postdesign.study.distributions import Distribution, spread
from postdesign.study.scenarios import Scenario
from postdesign.study.shares import LevelShares
from postdesign.study.source import suggest
from postdesign.study.stepwise import Stepwise
from postdesign.study.true_values import OTHER_FORMS, TrueValue, ingredients, is_fixed
from postdesign.study.values import MAX_LEVELS
from postdesign.study.visits import ByVisit, OverVisits

_CONTROL_VALUES = 8  # values of the control at which a design's type I error is checked


def truth_of(model: Family, scenario: Scenario) -> dict[str, TrueValue]:
    """Return the distribution of each parameter in a scenario, sorted by name.

    The scenario's values override those of `truth.shared`. If the scenario gives a parameter in any
    form, such as the effect as an odds ratio, it overrides the shared one in every form.
    """
    overridden = {form for name in scenario.own for form in model.forms_of(name)}
    shared = {name: value for name, value in scenario.shared.items() if name not in overridden}
    stated = dict(sorted((shared | scenario.own).items()))
    if isinstance(model, RepeatedVisits):  # a list is then by visit, and not by level
        for name, value in stated.items():
            if isinstance(value, LevelShares) and not value.is_dirichlet:
                stated[name] = ByVisit(value.ingredients)
    return stated


def draw_truth(model: Family, scenario: Scenario, rng: Generator, count: int) -> Truth:
    """Draw the true parameters of `count` replicates from a scenario."""
    return draw_truths([model], scenario, rng, count)[0]


def draw_truths(
    models: Sequence[Family], scenario: Scenario, rng: Generator, count: int
) -> list[Truth]:
    """Draw a truth of `count` replicates for each claim (a treated arm or an endpoint).

    `models` has each claim's model. A parameter that an endpoint's arms share is drawn only once.
    """
    drawn: dict[str, Truth] = {}  # by endpoint, for the last of its arms
    truths = []
    for claim, model in enumerate(models):
        endpoint, part = model.study.endpoint, scenario.of(claim)
        separate = (part if endpoint else scenario).separate
        common = {name: v for name, v in drawn.get(endpoint, {}).items() if name not in separate}
        given = truth_of(model, part).items()
        drawn[endpoint] = {k: common[k] if k in common else v.draw(rng, count) for k, v in given}
        truths.append(model.resolved(drawn[endpoint]))
    if not scenario.mixed_with:
        return truths
    other, chance = scenario.mixed_with
    instead = draw_truths(models, other, rng, count)
    return list(map(_mixed, truths, instead, rng.random((len(models), count)) < chance))


def _mixed(own: Truth, other: Truth, is_other: Mask) -> Truth:
    """Return a truth with some replicates from another. Only what both give is kept."""
    return {name: np.where(is_other, other[name], own[name]) for name in own if name in other}


def spread_truth(model: Family, scenario: Scenario, count: int) -> Truth:
    """Return a truth at `count` points spread evenly over the scenario's distributions.

    The points serve for integration, and are not random. If nothing varies, there is one point.
    """
    return model.resolved(spread_values(truth_of(model, scenario), count))


def spread_values(given: Mapping[str, TrueValue], count: int) -> Truth:
    """Return `count` evenly spread points of each value, or one point if all are fixed."""
    keys = {
        name: {f"{name} {k:02}" if k else name: each for k, each in enumerate(ingredients(value))}
        for name, value in given.items()
    }
    distributions = {key: each for periods in keys.values() for key, each in periods.items()}
    points = spread(distributions, 1 if all(map(is_fixed, given.values())) else count)
    return {
        name: points[name]
        if isinstance(value, Distribution)
        else value.as_array([points[key] for key in keys[name]])
        for name, value in sorted(given.items())
    }


def median_truth(truth: Truth) -> Truth:
    """Return a truth of one replicate, with the median of each of these parameters."""
    return {name: np.median(values, axis=0, keepdims=True) for name, values in truth.items()}


def check_truth(model: Family, scenario: Scenario) -> None:
    """Raise a `StudyError` unless the scenario gives each parameter once, with valid values."""
    given, error = truth_of(model, scenario), model.study.error
    _check_lists(model, scenario)
    if model.parameters:
        _check_values(model, scenario)
    elif not given:
        raise error(scenario.key, "gives no parameter. Add what `simulate` needs.")
    _check_changes_with_time(model, scenario)
    for parameter in model.parameters:
        forms = [name for name in given if name in model.forms_of(parameter)]
        if len(forms) > 1:
            what = "the treatment's effect" if parameter == "effect" else f"the {parameter}"
            raise error(scenario.key_of(forms[1]), f"and {forms[0]} both set {what}. Keep one.")
        if not forms and parameter not in model.optional_parameters:
            others = " or ".join(sorted(model.forms_of(parameter) - {parameter}))
            problem = f"gives no value for '{parameter}'. Add it here or under truth.shared."
            raise error(scenario.key, problem + (f" Or give the {others}." if others else ""))
    if isinstance(model, ParameterConstraints) and (
        objection := model.objection(spread_truth(model, scenario, 4096), given)
    ):
        raise error(scenario.key, objection)


def _ranges(model: Family) -> dict[str, Range]:
    """Return the values that each name in a scenario may have."""
    return model.parameters | {name: each.values for name, each in model.stand_ins.items()}


def _check_lists(model: Family, scenario: Scenario) -> None:
    """Refuse a list where one value belongs, and anything but probabilities where those belong."""
    ranges = _ranges(model)
    for name, value in truth_of(model, scenario).items():
        if ranges.get(name) is SHARES:
            problem = _fault_of_shares(value)
        elif isinstance(model, RepeatedVisits) and name in ranges:
            problem = model.fault_of_form(name, value)
        elif isinstance(value, LevelShares | OverVisits) and (
            name in ranges or not model.parameters
        ):
            problem = f"must be one value, such as 0.5, log(2) or normal(0, 10). {OTHER_FORMS}"
        else:
            continue
        if problem:
            raise model.study.error(scenario.key_of(name), problem)


def _fault_of_shares(value: TrueValue) -> str | None:
    """Say what keeps a value from being the probabilities of some levels, if anything does."""
    if not (isinstance(value, LevelShares) and 2 <= len(value.numbers) <= MAX_LEVELS):
        return (
            f"must give the probability of each of 2 to {MAX_LEVELS} levels, as [0.2, 0.5, 0.3] or "
            "as a design prior such as dirichlet(20, 50, 30)."
        )
    total = sum(value.numbers)
    if value.is_dirichlet or (min(value.numbers) >= 0 and abs(total - 1) <= 1e-6):
        return None
    if min(value.numbers) < 0:
        return f"must be 0 or more, but are {value}."
    hint = " For percentages, write 20% and so on." if abs(total - 100) < 2 else ""
    return f"must add up to 1, but these add up to {total:.8g}.{hint}"


def _check_values(model: Family, scenario: Scenario) -> None:
    """Refuse a name that the model does not know, and a value that it does not allow."""
    ranges = _ranges(model)
    for name in scenario.shared | scenario.own:
        if name not in ranges:
            problem = f"is not a parameter of this model. {suggest(name, ranges)}"
            raise model.study.error(scenario.key_of(name), problem)
    for name, value in truth_of(model, scenario).items():
        if ranges[name] is not SHARES and not all(map(ranges[name].holds, ingredients(value))):
            mend = "" if is_fixed(value) else " Use a distribution that stays there."
            problem = f"must be {ranges[name].words}, but is {value}.{mend}"
            raise model.study.error(scenario.key_of(name), problem)


def _check_changes_with_time(model: Family, scenario: Scenario) -> None:
    """Refuse a value that changes with time, unless the family allows that of its parameter."""
    allowed = [name for name, each in model.stand_ins.items() if each.may_change]
    for name, value in truth_of(model, scenario).items():
        if isinstance(value, Stepwise) and name not in allowed:
            which = " and ".join(allowed) or "the hazard and hazard_ratio of family survival"
            problem = f"cannot change with time. Only {which} can."
            raise model.study.error(scenario.key_of(name), problem)


def batches(truth: Truth, values_per_replicate: int) -> Iterator[Truth]:
    """Yield slices of the truth whose simulated data are small enough for the processor's cache.

    `values_per_replicate` is the number of values in the data of one trial.
    """
    return slices(truth, max(1, 32_768 // values_per_replicate))  # so many doubles take 256 KiB


def slices(truth: Truth, size: int) -> Iterator[Truth]:
    """Yield the truth in slices of `size` replicates, of which the last may be shorter."""
    for start in range(0, length(truth), size):
        yield {name: values[start : start + size] for name, values in truth.items()}


def slices_together(truths: Sequence[Truth], size: int) -> Iterator[Sequence[Truth]]:
    """Yield the same `size` replicates of each of several truths, until none are left."""
    return zip(*(slices(truth, size) for truth in truths), strict=True)


def repeated(truth: Truth, count: int) -> Truth:
    """Repeat each replicate of a truth `count` times."""
    return {name: np.repeat(value, count, axis=0) for name, value in truth.items()}


def column(truths: list[Truth], name: str) -> Floats:
    """Return the values of one parameter in all the truths, joined into one vector."""
    return np.concatenate([truth[name] for truth in truths])


def around_arms(control: Floats, treated: Floats, margin: float | None) -> Floats:
    """Return evenly spaced levels that span both arms, and `margin` to either side of the control.

    `control` and `treated` have the arms' levels in each scenario. If `margin` is None, it is the
    largest gap between the arms.
    """
    margin = margin or np.abs(treated - control).max()
    ends = np.concatenate([control - margin, control + margin, treated])
    return np.linspace(ends.min(), ends.max(), _CONTROL_VALUES)


def rounded_levels(levels: Floats) -> Floats:
    """Round evenly spaced levels to the decimals that show two digits of their spacing."""
    if not np.ptp(levels):  # an endpoint with no effect in any scenario
        return levels[:1]
    return levels.round(1 - math.floor(math.log10(levels[1] - levels[0]))) + 0.0


def rounded_rates(rates: Floats, digits: int) -> Floats:
    """Round each rate p so that the smaller of p and 1 − p has `digits` significant digits."""
    decimals = digits - 1 - np.floor(np.log10(np.minimum(rates, 1 - rates))).astype(int)
    return np.array(list(map(round, rates.tolist(), decimals.tolist())))
