"""The alternative with a larger or a smaller effect, and all else as it is."""

import math
from dataclasses import replace

import numpy as np

from postdesign.arrays import six_digits
from postdesign.errors import PostdesignError
from postdesign.models.base.truth import truth_of
from postdesign.records import Moved
from postdesign.stages.shared.claims.aims import counted
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.statements import hypothesis
from postdesign.stages.what_if.unlisted import joined, varied
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario

_LARGEST_LOG_RATIO = 12


class Effects:
    """By steps: 0 is on the nearest bound of H1, and 1 is the alternative's median.

    Several claims move in proportion. `lead` is the one whose effect is quoted. Where H1 has two
    bounds, `from_far_bound` puts step 0 on the other one.
    """

    def __init__(self, problem: Problem, *, from_far_bound: bool = False) -> None:
        self.problem = problem
        powered = counted(problem, problem.alternative).claims
        rays = {j: _Ray(problem.claims[j], from_far_bound=from_far_bound) for j in powered}
        # A guardrail, whose H1 allows for no effect at all, stays as it is.
        self._rays = {j: ray for j, ray in rays.items() if ray.is_a_gain} or rays
        self.lead = max(self._rays, key=lambda j: abs(self._rays[j].length))
        if problem.study.has_endpoints:
            self.lead = problem.reference if problem.reference in self._rays else min(self._rays)
        self._leading = self._rays[self.lead]
        self.limit = self._leading.limit
        self.has_far_bound = all(ray.has_far_bound for ray in self._rays.values())

    def scenario(self, step: float) -> Scenario | None:
        h1, parts = self.problem.alternative, []
        for j in range(len(self.problem.claims)):
            if not (part := self._rays[j].scenario(step) if j in self._rays else h1.of(j)):
                return None
            parts.append(part)
        return joined(self.problem, h1, parts, f"h1 at step {step:.12g}")

    def effect(self, step: float) -> float:
        """On the study's own scale."""
        return self._leading.effect(step)

    def by_claim(self, step: float) -> dict[str, float]:
        names = list(self.problem.study.parts)
        return {names[j]: ray.effect(step) for j, ray in self._rays.items()} if names else {}

    def rounded_up(self, step: float) -> float:
        """To an effect with four digits of its distance from the bound."""
        return self._leading.rounded_up(step)

    def moved(self) -> Moved:
        names = list(self.problem.study.parts)
        return Moved(
            hypothesis=hypothesis(self.problem.claims[self.lead]),
            alternative=six_digits(self.effect(1)),
            lead=names[self.lead] if names else None,
            claims=list(self.by_claim(1)),
        )


class _Ray:
    """Of one claim. Only a custom model knows what sets θ, so its truth moves from a null's."""

    def __init__(self, claim: Problem, *, from_far_bound: bool) -> None:
        self.claim, self.h1 = claim, claim.model.h1
        theta = claim.typical_theta()
        starts = list(filter(math.isfinite, self.h1.bounds[::-1]))
        if not claim.model.estimands:
            starts = [float(np.median(claim.spread_theta(null))) for null in claim.nulls]
        near, *rest = sorted(starts, key=lambda start: abs(theta - start))
        opposite = [start for start in rest if (start - theta) * (near - theta) < 0]
        self.has_far_bound = bool(opposite) and all(map(math.isfinite, self.h1.bounds))
        self.start = opposite[0] if from_far_bound and self.has_far_bound else near
        if not claim.model.estimands:
            self._null = claim.nulls[starts.index(self.start)]
        self.length, width = theta - self.start, self.h1.upper - self.h1.lower
        self.limit = width / abs(self.length) if self.length else math.inf
        allows_no_effect = claim.model.spec.arms == 2 and self.h1.contains(np.zeros(1)).all()
        self.is_a_gain = math.isinf(width) and not allows_no_effect

    def effect(self, step: float) -> float:
        if not self.claim.model.estimands and (moved := self._of_parameters(step)):
            return six_digits(np.median(self.claim.spread_theta(moved)))
        value = self.h1.natural(self.start + step * self.length)
        return round(value, 11 - math.floor(math.log10(abs(self.length) or 1))) + 0.0

    def scenario(self, step: float) -> Scenario | None:
        if not self.claim.model.estimands:
            return self._of_parameters(step)
        if self.h1.is_ratio and abs(self.start + step * self.length) > _LARGEST_LOG_RATIO:
            return None
        value = Distribution.constant(self.effect(step))
        return varied(self.claim, self.claim.alternative, {self.h1.estimand: value})

    def rounded_up(self, step: float) -> float:
        gap = self.effect(step) - self.effect(0)
        if not self.claim.model.estimands or not gap:
            return step
        scale = min(abs(gap), self.effect(step)) if self.h1.is_ratio else abs(gap)
        unit = math.copysign(10.0 ** (math.floor(math.log10(scale)) - 3), gap)
        value = math.ceil(self.effect(step) / unit - 1e-6) * unit
        return ((math.log(value) if self.h1.is_ratio else value) - self.start) / self.length

    def _of_parameters(self, step: float) -> Scenario | None:
        claim, h1 = self.claim, self.claim.alternative
        stated, at_null = (truth_of(claim.model, each) for each in (h1, self._null))
        near, far = claim.typical_truth(self._null), claim.typical_truth(h1)
        own = {
            name: Distribution.constant(float(near[name][0] + step * (far[name] - near[name])[0]))
            for name in stated.keys() & at_null.keys()
            if stated[name] != at_null[name]
        }
        moved = replace(h1, own=h1.own | own)
        try:
            return moved if own and np.isfinite(claim.spread_theta(moved)).all() else None
        except PostdesignError:  # the user's code has no such truth
            return None
