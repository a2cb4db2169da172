"""One claim of a real trial at one analysis: its posterior, and the decision that follows.

The posterior is computed by the same code as in the simulated trials, so that the design's error
rates apply to the decision. This module also warns if the numerical error of that posterior could
matter.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import expit, ndtr, ndtri

from postdesign.analysis.sandwich import NormalPosterior
from postdesign.arrays import Floats, Table, six_digits
from postdesign.errors import SimulationError
from postdesign.families.base.abilities import ApproximatePosterior
from postdesign.numerals import rounded
from postdesign.numerics.posterior import QUANTILES
from postdesign.numerics.probits import logit_of, z_of
from postdesign.records import AnalysedClaim
from postdesign.trial.answers import FUTILITY, analysed, has_failed, probabilities
from postdesign.trial.conduct.decision import SUCCESS
from postdesign.trial.conduct.monitoring import predictions
from postdesign.trial.conduct.rules import Rules
from postdesign.trial.conduct.table import looks_at
from postdesign.trial.diagnostics import is_beyond_draws
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.loss import LOSS, expected_losses, normal_loss
from postdesign.trial.runs import stream
from postdesign.trial.statements import hypothesis

_REPEATS = 4  # further fits of a sampled posterior, to see whether its noise changes the decision
# A sampled posterior is refitted only if moving its logit or z by this much changes the decision.
# That is more than the noise of any usable sample.
_NOISE_MARGIN = 0.7
# There is a warning if an approximate probability and its reference differ by more than this.
_APPROXIMATION_TOLERANCE = 0.01
_SURE_Z = 5.0  # beyond this, a computed loss is mostly rounding error, which must not be magnified


class ClaimAnalysis:
    """The posterior and the decision for one claim of a real trial, at one analysis.

    Attributes
    ----------
    gamma
        The claim's threshold at the final analysis.
    batch
        The data, in the family's form, as a batch of one trial.
    rivals
        The same for each other treated arm. Only an expected loss depends on them.
    planned_rules
        The rules as the design planned them, which the record quotes.
    rules
        The same rules with the actual size of the data, which make the decision. Only a predictive
        probability depends on the difference.
    n, k
        The design's n, and the analysis counted from 0.
    answers
        The posterior probabilities and the quantiles of θ, as a table with one row.
        `trial/answers.py` describes its columns.
    decision
        The decision on this claim alone, such as "success" or "continue".
    outcome
        The word for what the analysis gives, in a warning that a fault would change it.
    """

    outcome = "decision"

    def __init__(
        self,
        claim: Claim,
        rules: tuple[Rules, Rules],
        at: tuple[int, int],
        gamma: float,
        batch: Any,
        rivals: Sequence[Any] = (),
    ) -> None:
        """Analyse the one trial in `batch`, or raise a SimulationError if it has no posterior.

        `rules` is the pair (`planned_rules`, `rules`), and `at` is the pair (n, k).
        """
        self.claim, self.gamma, self.batch, self.rivals = claim, gamma, batch, rivals
        self.planned_rules, self.rules = rules
        self.n, self.k = at
        self.is_final = self.k == self.rules.schedule.interim
        self.answers = self._fit(0)
        self.decision = self._decision_from(self.answers)

    def _fit(self, repeat: int) -> Table:
        """Compute the posterior, and return its answers. Each `repeat` has other random numbers."""
        rng = stream(self.claim.study.settings.seed, "analysis", repeat)
        with np.errstate(all="ignore"):
            answers = analysed(
                self.claim.models, self.batch, rng, is_final=self.is_final, quantiles=True
            )
        if (
            has_failed(answers)[0]
            or not np.isfinite([answers[name][0] for name in QUANTILES]).all()
        ):
            usual = "They may be too few for the model, or not vary"
            cause = str(answers.get("failure", [""])[0] or usual).rstrip(".")
            raise SimulationError(f"The data give no usable posterior. {cause}.")
        return answers | {LOSS: self.expected_losses()[0]} if self.claim.loss_limit else answers

    def expected_losses(self) -> Floats:
        """Return the expected loss of choosing this arm, each rival, and last the control."""
        return expected_losses(self.claim.model, [self.batch, *self.rivals])

    def _decision_from(self, answers: Table) -> str:
        """Return the decision that this analysis would make on these answers."""
        return self.rules.decide(self.n, self.k, answers, self.gamma)

    def probability(self, prefix: str = "") -> float:
        """Return the posterior probability of H1, or of the bounds that a column's prefix names."""
        answers = self.answers
        return float(
            expit(answers[prefix + "logit"][0]) if self.is_final else ndtr(answers[prefix + "z"][0])
        )

    @property
    def expected_loss(self) -> float | None:
        """The expected loss of choosing this claim's arm, if the study decides by that."""
        return float(self.answers[LOSS][0]) if LOSS in self.answers else None

    def as_normal(self) -> NormalPosterior:
        """Return the normal distribution with the posterior's median and width of 95% interval."""
        low, middle, high = (float(self.answers[name][0]) for name in QUANTILES)
        return NormalPosterior(middle, (high - low) / (2 * ndtri(QUANTILES["upper"])))

    def change_under(self, other: NormalPosterior, as_z: Callable[[float], float] = float) -> str:
        """Give the figure and the decision if the posterior were `other`, if the decision differs.

        Each probability's z = Φ⁻¹(P) moves by as much as it does between `as_normal()` and `other`.
        So any departure of the real posterior from normality is kept. `as_z` turns the t statistics
        of `other` into normal deviates.
        """
        column, original, moved_z = "logit" if self.is_final else "z", self.as_normal(), {}
        for prefix, model in self.claim.models.items():
            value, bounds = self.answers[prefix + column], model.h1.bounds
            shift = other.z(bounds, as_z) - original.z(bounds)
            moved_z[prefix] = (z_of(value) if self.is_final else value) + shift
        columns = {p + column: logit_of(z) if self.is_final else z for p, z in moved_z.items()}
        if LOSS in self.answers:  # it changes by the factor by which a normal posterior's would
            bounds = self.claim.model.h1.bounds
            before = normal_loss(min(original.z(bounds), _SURE_Z), original.sd)
            after = normal_loss(min(other.z(bounds, as_z), _SURE_Z), other.sd)
            columns[LOSS] = self.answers[LOSS] * after / before
        if (decision := self._decision_from(self.answers | columns)) == self.decision:
            return ""
        if LOSS in columns:
            figure = f"an expected loss of about {rounded(columns[LOSS][0])}"
        else:
            figure = f"a probability of about {_rounded(ndtr(moved_z[''][0]))}"
        return f"{figure}, and the decision '{decision}'"

    def change_to(self, other: "ClaimAnalysis") -> str:
        """Give the figure and the decision of another analysis, if its decision differs."""
        if other.decision == self.decision:
            return ""
        figure = f"the probability is {_rounded(other.probability())}"
        if other.expected_loss is not None:
            figure = f"the expected loss is {rounded(other.expected_loss)}"
        return f"{figure}, and the decision '{other.decision}'"

    def record(self, name: str, outcomes: dict[str, int], events: int | None) -> AnalysedClaim:
        """Return the record that reports this claim, with its estimate on the natural scale.

        `outcomes` is the number of outcomes in each arm, and `events` is the number of events in a
        survival trial.
        """
        claim = self.claim
        low, middle, high = (claim.model.h1.natural(self.answers[each][0]) for each in QUANTILES)
        return AnalysedClaim(
            name=name,
            hypothesis=hypothesis(claim),
            unit=claim.study.about.unit,
            decision=self.decision,
            look=self.k + 1,
            rule=looks_at(self.planned_rules, self.n, self.gamma)[self.k],
            probability=self.probability(),
            estimate=middle,
            interval=(low, high),
            also=[self.probability(each.prefix) for each in self.rules.also],
            futility_probability=self.probability(FUTILITY) if claim.futility_model else None,
            bayes_factor=self._bayes_factor(),
            expected_loss=self.expected_loss,
            outcomes=outcomes,
            events=events,
            **predictions(self.rules, self.n, self.k, self.answers, self.gamma),
        )

    def _bayes_factor(self) -> float | None:
        """Return the posterior odds of H1 over its prior odds, if the study sets a Bayes factor."""
        if self.claim.study.settings.targets.bayes_factor is None or self.claim.prior_logit is None:
            return None
        log_odds = self.answers["logit"][0] if self.is_final else logit_of(self.answers["z"][0])
        return six_digits(math.exp(min(log_odds - self.claim.prior_logit, 700)))

    def cautions(self) -> list[str]:
        """Return warnings about the numerical error of a sampled or an approximate posterior."""
        model, warnings = self.claim.model, self._on_divergences()
        repeats = range(1, 1 + _REPEATS) if model.traits.is_costly and self._is_close() else ()
        if any(self._decision_from(self._fit(repeat)) != self.decision for repeat in repeats):
            warnings.append(
                "The posterior is sampled, and other random numbers give another decision."
            )
        if isinstance(model, ApproximatePosterior) and model.is_approximate:
            warnings += self._on_approximation(model)
        return warnings + self._on_far_tail()

    def _on_divergences(self) -> list[str]:
        count = self.answers.get("divergences", [0])[0]
        return [f"The sampler had {count:.0f} divergences."] if count > 0 else []

    def _on_far_tail(self) -> list[str]:
        """Warn if the probability lies so far in a tail that hardly any draws support it.

        Repeated fits cannot show this error, since smoothing thins the tail alike in all of them.
        """
        draws = self.answers.get("draws", self.answers.get("ess", [math.nan]))[0]
        if not (self.claim.model.traits.is_costly and is_beyond_draws(self.probability(), draws)):
            return []
        text = (
            f"Hardly any of the posterior's {draws:,.0f} effective draws lie on one side of H1's "
            "bound, so the probability is extrapolated, and may be too extreme."
        )
        needed = looks_at(self.planned_rules, self.n, self.gamma)[self.k].gamma
        if needed and self.decision == SUCCESS and is_beyond_draws(needed, draws):
            text += " The threshold lies as far out, so the success is in doubt. Take more draws."
        return [text]

    def _is_close(self) -> bool:
        """Return whether a threshold is so near that the sampler's noise could decide."""
        names = probabilities(self.answers)
        moved = (
            {name: self.answers[name] + shift for name in names}
            for shift in (-_NOISE_MARGIN, _NOISE_MARGIN)
        )
        return any(
            self._decision_from(self.answers | columns) != self.decision for columns in moved
        )

    def _on_approximation(self, model: ApproximatePosterior) -> list[str]:
        """Warn if a slower, more accurate method gives another probability or another decision.

        There is also a warning if that method fails.
        """
        rng = stream(self.claim.study.settings.seed, "analysis", "reference")
        if math.isnan(reference_logit := model.reference_fit(self.batch, 0, rng)["logit"]):
            return [
                f"The posterior is approximate, and {model.reference_method} failed to check it."
            ]
        reference = (
            {"logit": np.array([reference_logit])}
            if self.is_final
            else {"z": z_of(np.array([reference_logit]))}
        )
        is_far = abs(expit(reference_logit) - self.probability()) > _APPROXIMATION_TOLERANCE
        if not is_far and self._decision_from(self.answers | reference) == self.decision:
            return []
        return [
            f"The posterior is approximate, as in the design. By {model.reference_method} the "
            f"probability is {expit(reference_logit):.4f}"
            + ("." if is_far else ", which decides otherwise.")
        ]


def _rounded(probability: float) -> str:
    """Write a probability to three decimals, or to more where that would hide its tail."""
    return f"{probability:.3f}" if 0.001 <= probability <= 0.999 else f"{probability:.6f}"
