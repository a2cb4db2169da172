"""One claim's posterior at one analysis, and what its rule makes of that."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from postdesign.arrays import Table, six_digits
from postdesign.errors import SimulationError
from postdesign.models.base.abilities import Refittable
from postdesign.models.base.model import QUANTILES
from postdesign.models.base.sandwich import NormalPosterior
from postdesign.probits import logit_of, z_of
from postdesign.records import AnalysedClaim
from postdesign.stages.shared.diagnostics import is_beyond_draws
from postdesign.stages.shared.looks.columns import FUTILITY, analysed, has_failed, probabilities
from postdesign.stages.shared.looks.rules import Rules
from postdesign.stages.shared.looks.table import looks_at
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.runs import stream
from postdesign.stages.shared.statements import hypothesis

SUCCESS, FAILURE, FUTILE, CONTINUE = "success", "failure", "futility", "continue"
INCONCLUSIVE = "inconclusive"

_REPEATS = 4  # of a sampled posterior, to see whether its noise could change the decision
_CLOSE = 0.7  # in a logit or a z: more than the noise of any usable sample
_NOTABLE = 0.01  # a gap between an approximate probability and its reference
_HALVINGS = 14


class Verdict:
    def __init__(
        self, claim: Problem, rules: Rules, at: tuple[int, int], gamma: float, batch: Any
    ) -> None:
        """`at` is the design's n and the analysis, counted from 0."""
        self.claim, self.rules, self.gamma, self.batch = claim, rules, gamma, batch
        self.n, self.k = at
        self.is_final = self.k == rules.schedule.interim
        self.seen = self._fit(0)
        self.decision = self._decided(self.seen)

    def _fit(self, repeat: int) -> Table:
        rng = stream(self.claim.settings.seed, "analysis", repeat)
        with np.errstate(all="ignore"):
            seen = analysed(
                self.claim.models, self.batch, rng, is_final=self.is_final, quantiles=True
            )
        if has_failed(seen)[0] or not np.isfinite([seen[name][0] for name in QUANTILES]).all():
            usual = "They may be too few for the model, or not vary"
            cause = str(seen.get("failure", [""])[0] or usual).rstrip(".")
            raise SimulationError(f"The data give no usable posterior. {cause}.")
        return seen

    def _decided(self, seen: Table) -> str:
        wins, survives = (
            x[0] >= logit(self.gamma) for x in self.rules.in_logits(self.n, self.k, seen)
        )
        if wins or not survives:
            return SUCCESS if wins else FUTILE
        if not self.is_final:
            return CONTINUE
        return FAILURE if self.rules.stated_floors[-1] is None else INCONCLUSIVE

    def probability(self, prefix: str = "") -> float:
        """Return the posterior probability of H1, or of the bounds that a prefix names."""
        seen = self.seen
        return float(
            expit(seen[prefix + "logit"][0]) if self.is_final else ndtr(seen[prefix + "z"][0])
        )

    def as_normal(self) -> NormalPosterior:
        """Return the normal that has the posterior's median and the width of its interval."""
        low, middle, high = (float(self.seen[name][0]) for name in QUANTILES)
        return NormalPosterior(middle, (high - low) / (2 * ndtri(QUANTILES["upper"])))

    def under(
        self, other: NormalPosterior, as_z: Callable[[float], float] = float
    ) -> tuple[str, float]:
        """Return the decision and the probability of H1 under another posterior.

        Each probability moves by as much as it does between the two normal approximations, so the
        posterior's own shape is kept. `as_z` turns the other's t statistics into normal deviates.
        """
        own, stated, moved = "logit" if self.is_final else "z", self.as_normal(), {}
        for prefix, model in self.claim.models.items():
            value, bounds = self.seen[prefix + own], model.h1.bounds
            shift = other.z(bounds, as_z) - stated.z(bounds)
            moved[prefix] = (z_of(value) if self.is_final else value) + shift
        columns = {p + own: logit_of(z) if self.is_final else z for p, z in moved.items()}
        return self._decided(self.seen | columns), float(ndtr(moved[""][0]))

    def record(self, name: str, outcomes: dict[str, int], events: int | None) -> AnalysedClaim:
        claim, has_chance = self.claim, self.rules.at(self.n)[self.k].chance
        low, middle, high = (claim.model.h1.natural(self.seen[each][0]) for each in QUANTILES)
        return AnalysedClaim(
            name=name,
            hypothesis=hypothesis(claim),
            decision=self.decision,
            look=self.k + 1,
            rule=looks_at(claim.rules, self.n, self.gamma)[self.k],
            probability=self.probability(),
            estimate=middle,
            interval=(low, high),
            also=[self.probability(each.prefix) for each in self.rules.also],
            futility_probability=self.probability(FUTILITY) if claim.futility_model else None,
            predictive=self._predictive() if has_chance else None,
            bayes_factor=self._bayes_factor(),
            outcomes=outcomes,
            events=events,
        )

    def _predictive(self) -> float:
        """The highest chance at which the trial still reaches γ."""
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            chance = (low + high) / 2
            reach = self.rules.reach(self.n, self.k, self.seen, chance)[0]
            low, high = (chance, high) if reach + 1e-9 >= ndtri(self.gamma) else (low, chance)
        return round((low + high) / 2, 4)

    def _bayes_factor(self) -> float | None:
        if self.claim.settings.targets.bayes_factor is None or self.claim.prior_logit is None:
            return None
        odds = self.seen["logit"][0] if self.is_final else logit_of(self.seen["z"][0])
        return six_digits(math.exp(min(odds - self.claim.prior_logit, 700)))

    def cautions(self) -> list[str]:
        """Where the posterior's own error could matter."""
        model, found = self.claim.model, []
        if self.seen.get("divergences", [0])[0] > 0:
            found.append(f"The sampler had {self.seen['divergences'][0]:.0f} divergences.")
        repeats = range(1, 1 + _REPEATS * (model.traits.is_costly and self._is_close()))
        if any(self._decided(self._fit(repeat)) != self.decision for repeat in repeats):
            found.append(
                "The posterior is sampled, and other random numbers give another decision."
            )
        if isinstance(model, Refittable) and model.is_approximate:
            found += self._against(model)
        return found + self._on_far_tail()

    def _on_far_tail(self) -> list[str]:
        """Repeats cannot show this error, since smoothing thins a tail alike in all of them."""
        draws = self.seen.get("draws", self.seen.get("ess", [math.nan]))[0]
        if not (self.claim.model.traits.is_costly and is_beyond_draws(self.probability(), draws)):
            return []
        text = (
            f"Hardly any of the posterior's {draws:,.0f} effective draws lie on one side of H1's "
            "bound, so the probability is extrapolated, and may be too extreme."
        )
        needed = looks_at(self.claim.rules, self.n, self.gamma)[self.k].gamma
        if needed and self.decision == SUCCESS and is_beyond_draws(needed, draws):
            text += " The threshold lies as far out, so the success is in doubt. Take more draws."
        return [text]

    def _is_close(self) -> bool:
        names = probabilities(self.seen)
        moved = ({name: self.seen[name] + by for name in names} for by in (-_CLOSE, _CLOSE))
        return any(self._decided(self.seen | each) != self.decision for each in moved)

    def _against(self, model: Refittable) -> list[str]:
        rng = stream(self.claim.settings.seed, "analysis", "reference")
        if math.isnan(other := model.reference_fit(self.batch, 0, rng)["logit"]):
            return [
                f"The posterior is approximate, and {model.reference_method} failed to check it."
            ]
        own = {"logit": np.array([other])} if self.is_final else {"z": z_of(np.array([other]))}
        is_far = abs(expit(other) - self.probability()) > _NOTABLE
        if not is_far and self._decided(self.seen | own) == self.decision:
            return []
        return [
            f"The posterior is approximate, as in the design. By {model.reference_method} the "
            f"probability is {expit(other):.4f}" + ("." if is_far else ", which decides otherwise.")
        ]
