"""The scenario `h1` with a larger or a smaller effect, and every other parameter unchanged.

The power curve and the search for the detectable effect both vary the effect in this way. They
measure it as a "step": step 0 is on the bound of H1, step 1 is the median effect under `h1`, and
step 2 is twice as far from the bound. The distances are on the family's working scale, so they are
in logs for a ratio.
"""

import math
from dataclasses import replace

import numpy as np

from postdesign.arrays import six_digits
from postdesign.errors import PostdesignError
from postdesign.outputs.what_if.unlisted import with_changes
from postdesign.records import VariedEffect
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem
from postdesign.trial.statements import hypothesis

_LARGEST_LOG_RATIO = 12  # a ratio beyond exp(±12), about 160,000 to 1, counts as impossible


class Effects:
    """The scenario and the effect at each step, for a trial of size n with any number of claims.

    The claims that the study wants power for all take the same step, so their effects move in
    proportion. Step 0 is on the bound of H1 that is nearest to `h1`. If H1 has two bounds,
    `from_far_bound` puts step 0 on the other one.

    Attributes
    ----------
    lead
        The index of the claim whose effect is quoted.
    limit
        The step at which that claim reaches the other bound of H1, or infinity if there is none.
    has_far_bound
        Whether every claim that moves has a second bound, from which a search can also start.
    """

    def __init__(self, problem: Problem, n: int, *, from_far_bound: bool = False) -> None:
        self.problem = problem
        arms = problem.sizes.arms(n)
        claims = {j: problem.claims[j].at_size(arms) for j in problem.layout.varied}
        effects = {j: _ClaimEffect(c, from_far_bound=from_far_bound) for j, c in claims.items()}
        # A claim of non-inferiority or equivalence keeps its effect, unless all are of that kind.
        self._moving = {
            j: effect for j, effect in effects.items() if effect.is_superiority
        } or effects
        self.lead = problem.layout.quoted_claim(
            {j: effect.length for j, effect in self._moving.items()}
        )
        self._leading = self._moving[self.lead]
        self.limit = self._leading.limit
        self.has_far_bound = all(effect.has_far_bound for effect in self._moving.values())

    def scenario(self, step: float) -> Scenario | None:
        """Return `h1` with its effects at this step, or None if no truth has those effects."""
        h1, parts = self.problem.alternative, []
        for j in range(len(self.problem.claims)):
            if not (part := self._moving[j].scenario(step) if j in self._moving else h1.of(j)):
                return None
            parts.append(part)
        return self.problem.layout.joined(h1, parts, f"h1 at step {step:.12g}")

    def effect(self, step: float) -> float:
        """Return the quoted claim's effect at this step, on the estimand's natural scale."""
        return self._leading.effect(step)

    def by_claim(self, step: float) -> dict[str, float]:
        """Return the effect at this step of each named claim that moves, by the claim's name."""
        claims = (
            claim for claim in self.problem.layout.named_claims if claim.index in self._moving
        )
        return {claim.labels.name: self._moving[claim.index].effect(step) for claim in claims}

    def rounded_up(self, step: float) -> float:
        """Return the next step away from the bound at which the quoted effect is a round number."""
        return self._leading.rounded_up(step)

    def moved(self) -> VariedEffect:
        """Return the record that says which effect is varied, and what it is under `h1`."""
        return VariedEffect(
            hypothesis=hypothesis(self.problem.claims[self.lead]),
            alternative=six_digits(self.effect(1)),
            lead=self.problem.claims[self.lead].labels.name or None,
            claims=list(self.by_claim(1)),
            varies=self._leading.claim.model.effect_varies(self._leading.claim.alternative),
        )


class _ClaimEffect:
    """One claim's effect and scenario at each step.

    A built-in family is given the value of its estimand directly. Only a custom model's code knows
    what sets θ, so there the parameters move along the straight line from a null to `h1`, and step
    0 is that null.

    Attributes
    ----------
    start
        The value of θ at step 0, on the working scale.
    length
        The change in θ from step 0 to step 1, which may be negative.
    limit
        The step at which θ reaches the other bound of H1, or infinity if there is none.
    has_far_bound
        Whether H1 has two bounds, and there is a place to start on each side of `h1`.
    is_superiority
        Whether H1 has only one bound, and excludes equal arms if there are two.
    """

    def __init__(self, claim: Claim, *, from_far_bound: bool) -> None:
        self.claim, self.h1 = claim, claim.model.h1
        theta = claim.typical_theta()
        starts = list(filter(math.isfinite, self.h1.bounds[::-1]))
        if not claim.model.estimands:
            starts = [float(np.median(claim.spread_theta(null))) for null in claim.nulls]
        nearest, *rest = sorted(starts, key=lambda start: abs(theta - start))
        opposite = [start for start in rest if (start - theta) * (nearest - theta) < 0]
        self.has_far_bound = bool(opposite) and all(map(math.isfinite, self.h1.bounds))
        self.start = opposite[0] if from_far_bound and self.has_far_bound else nearest
        if not claim.model.estimands:
            self._null = claim.nulls[starts.index(self.start)]
        self.length, width = theta - self.start, self.h1.upper - self.h1.lower
        self.limit = width / abs(self.length) if self.length else math.inf
        allows_no_effect = claim.model.spec.arms == 2 and self.h1.contains(np.zeros(1)).all()
        self.is_superiority = math.isinf(width) and not allows_no_effect

    def effect(self, step: float) -> float:
        """Return the effect at this step on the natural scale, with rounding error removed."""
        if not self.claim.model.estimands and (moved := self._interpolated_scenario(step)):
            return six_digits(np.median(self.claim.spread_theta(moved)))
        value = self.h1.natural(self.start + step * self.length)
        return round(value, 11 - math.floor(math.log10(abs(self.length) or 1))) + 0.0

    def scenario(self, step: float) -> Scenario | None:
        """Return the alternative scenario with this claim's effect fixed at this step.

        A design prior on the effect gives way to that one value. The result is None if the effect
        is impossible, as a rate above 1 is, or is an absurdly large or small ratio.
        """
        if not self.claim.model.estimands:  # a custom model, which defines θ itself
            return self._interpolated_scenario(step)
        # One arm's median may be in any unit, so it is judged by its ratio to the bound.
        log_ratio = step * self.length + (self.start if self.claim.model.spec.arms == 2 else 0)
        if self.h1.is_ratio and abs(log_ratio) > _LARGEST_LOG_RATIO:
            return None
        value = Distribution.constant(self.effect(step))
        return with_changes(self.claim, self.claim.alternative, {self.h1.estimand: value})

    def rounded_up(self, step: float) -> float:
        """Return the next step away from the bound at which the effect is a round number.

        The effect keeps four significant digits of its distance from the bound, or of itself if it
        is a ratio smaller than that distance. A custom model's step is not rounded.
        """
        gap = self.effect(step) - self.effect(0)
        if not self.claim.model.estimands or not gap:
            return step
        scale = min(abs(gap), self.effect(step)) if self.h1.is_ratio else abs(gap)
        unit = math.copysign(10.0 ** (math.floor(math.log10(scale)) - 3), gap)
        value = math.ceil(self.effect(step) / unit - 1e-6) * unit
        return ((math.log(value) if self.h1.is_ratio else value) - self.start) / self.length

    def _interpolated_scenario(self, step: float) -> Scenario | None:
        """Return a custom model's scenario at this step, or None if there is no such scenario.

        A custom model's effect cannot be set directly. So each parameter that differs between the
        nearest null and the alternative is moved along a straight line, from its median in the null
        at step 0, through its median in the alternative at step 1, and beyond. The result is None
        if no parameter differs, or if the user's `estimand` fails or is not finite there.
        """
        claim, null, alternative = self.claim, self._null, self.claim.alternative
        stated_null, stated_alternative = claim.truth(null), claim.truth(alternative)
        null_medians, medians = claim.typical_truth(null), claim.typical_truth(alternative)
        changes = {}
        for name in stated_alternative.keys() & stated_null.keys():
            if stated_alternative[name] != stated_null[name]:
                at_0, at_1 = null_medians[name][0], medians[name][0]
                changes[name] = Distribution.constant(float(at_0 + step * (at_1 - at_0)))
        moved = replace(alternative, own=alternative.own | changes)
        try:
            return moved if changes and np.isfinite(claim.spread_theta(moved)).all() else None
        except PostdesignError:  # it ran at steps 0 and 1, so these values are out of its range
            return None
