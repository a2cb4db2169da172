"""The family `repeated` in a clinician's terms."""

from collections.abc import Mapping
from typing import Any

from postdesign.families.base.plain_words import Quantity, Typical, in_words, with_article
from postdesign.families.base.regression_words import RegressionWords
from postdesign.numerals import listed, number, rounded
from postdesign.records import Measure
from postdesign.study.distributions import Distribution
from postdesign.study.true_values import TrueValue
from postdesign.study.visits import Autoregressive, ByVisit, CorrelationMatrix


class RepeatedWords(RegressionWords):
    """The words for a continuous outcome that is measured at several visits."""

    kind = "continuous"
    control = None
    model: Any

    def name_of_model(self) -> str:
        """Name the model, and say what it does with subjects who leave."""
        return (
            f"a mixed model for repeated measures: a linear regression{self.on_arm_and_covariates} "
            f"at each of {self.model.visits.count} visits, with normal errors and one unstructured "
            "covariance. It uses every observed visit, and takes the others to be missing at random"
        )

    def level(self, typical: Typical) -> Quantity:
        """Return the mean, in the outcome's unit."""
        return Quantity(Measure(noun="mean", suffix=self.unit))

    def effect(self, name: str) -> Quantity:
        """Return the difference in means at the last visit, in the outcome's unit."""
        noun = "final difference in means"
        return Quantity(Measure(noun=noun, place=self.for_arm, suffix=self.unit))

    def quantity(self, name: str, typical: Typical) -> Quantity:
        """Return what the standard deviation or the correlation means, or else a coefficient."""
        residual = "residual " if self.model.spec.covariates else ""
        if name == "sigma":
            return Quantity(Measure(noun=f"{residual}standard deviation", suffix=self.unit))
        if name == "correlation":
            return Quantity(Measure(noun=f"{residual}correlation", place=" between any two visits"))
        return super().quantity(name, typical)

    def assumption(self, name: str, value: TrueValue, typical: Typical) -> str:
        """Word one entry of a scenario, which may differ between visits."""
        measure = self.quantity(name, typical).measure
        noun = with_article(measure.noun.removeprefix("final "))
        if isinstance(value, ByVisit):
            values = listed([_written(measure, each) for each in value.ingredients])
            return f"{noun}{measure.place} by visit of {values}"
        if isinstance(value, Autoregressive):
            first = _written(measure, value.neighbours)
            return f"{noun} between neighbouring visits of {first} (first-order autoregressive)"
        if isinstance(value, CorrelationMatrix):
            others = [x for k, row in enumerate(value.rows) for x in row[:k]]
            ends = f"from {number(min(others))} to {number(max(others))}"
            return f"{noun} matrix of the visits (with entries {ends})"
        return super().assumption(name, value, typical)

    def implied(self, stated: Mapping[str, TrueValue], typical: Typical) -> list[str]:
        """Return nothing, since the arms' own means play no part in the design."""
        return []

    def priors(self) -> list[str]:
        """State any prior of the effect, and the flat one of everything else."""
        of_effect = super().priors() if self.model.priors else []
        return [
            *of_effect,
            f"The prior is flat in the {'other ' if self.model.priors else ''}coefficients. For "
            "the covariance it is a probability-matching prior, under which complete data give the "
            "usual t distribution at the last visit.",
        ]

    def circumstances(self) -> list[str]:
        """Add sentences on the times of the visits, and on dropout."""
        visits, sentences = self.model.visits, super().circumstances()
        if visits.times[-1]:
            times = listed(
                [*map(rounded, visits.times[:-1]), self.about.duration(visits.times[-1])]
            )
            sentences.append(f"The visits come {times} after entry.")
        if min(shares[-1] for shares in visits.retention.values()) == 1:
            return [*sentences, "No allowance is made for dropout."]
        by_arm = {
            arm: listed([f"{rounded(100 * share)}%" for share in shares])
            for arm, shares in visits.retention.items()
        }
        shares = "; ".join(f"{x} in the {self.about.arm(arm)} arm" for arm, x in by_arm.items())
        if len(set(by_arm.values())) == 1:
            shares = f"{by_arm['control']} in every arm"
        return [
            *sentences,
            f"The shares still observed at the visits are taken to be {shares}. Those who drop out "
            "do so for good, and completely at random.",
        ]


def _written(measure: Measure, value: Distribution) -> str:
    """Write one visit's number, or name its design prior."""
    return (
        measure.write(value.arguments[0]) if value.is_constant else f"a draw from {in_words(value)}"
    )
