"""Which claims a trial aims at, and which of them a scenario's rate is about."""

import math
from collections.abc import Callable

import numpy as np

from postdesign.arrays import Floats
from postdesign.method.extensions.claims import Aim
from postdesign.stages.shared.problem import Problem
from postdesign.study.fields import ALL, ANY
from postdesign.study.scenarios import Scenario


def aim(problem: Problem) -> Aim:
    """What ends the trial. It cannot know which claims are true, but only which were expected."""
    if problem.study.power_for == ANY:
        return Aim(tuple(range(len(problem.claims))))
    return counted(problem, problem.alternative)


def counted(problem: Problem, scenario: Scenario) -> Aim:
    """Any false claim in a null, and otherwise what power is for."""
    if not problem.parts:
        return Aim((0,))
    # An alternative that has been varied keeps the aim of the study's own.
    works = problem.works(problem.alternative if scenario.role == "h1" else scenario)
    power_for = problem.study.power_for
    if scenario.role == "h0":
        false = tuple(np.flatnonzero(~works).tolist())
        # Other claims have thresholds of their own, which move with this one's.
        return Aim(false if problem.study.is_familywise else (problem.reference,))
    if power_for not in (ANY, ALL):
        return Aim((list(problem.study.parts).index(power_for),))
    are_all_needed = not (works.any() and problem.study.is_familywise)
    return Aim(tuple(np.flatnonzero(works | are_all_needed).tolist()), power_for == ALL)


def powered(problem: Problem) -> list[Problem]:
    """The claims that power is for."""
    return [problem.claims[j] for j in counted(problem, problem.alternative).claims]


def least_chance(problem: Problem, chance: Callable[[Problem], float]) -> float:
    """Of what power is for, from that of each claim, if they are not opposed to each other."""
    chances = list(map(chance, powered(problem)))
    return math.prod(chances) if problem.study.power_for == ALL else max(chances)


def correlation(problem: Problem) -> Floats:
    """Of the claims' estimates, roughly. Two arms have their control's noise in common."""
    if problem.study.has_endpoints:
        return np.array(problem.study.correlation)
    allocation = problem.settings.model.allocation
    return np.where(np.eye(len(problem.claims)), 1, allocation / (1 + allocation))


def has_own_thresholds(problem: Problem) -> bool:
    """Whether each claim's is calibrated by itself."""
    return not problem.study.is_familywise and problem.targets.gamma is None
