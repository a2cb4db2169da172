"""What the regression families share when they are put in a clinician's terms."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace

from postdesign.families.base.plain_words import PlainWords, Quantity, Typical, in_words
from postdesign.numerals import listed, rounded
from postdesign.records import Measure
from postdesign.study.distributions import Distribution, Factor
from postdesign.study.levels import as_stated
from postdesign.study.true_values import TrueValue


class RegressionWords(PlainWords, ABC):
    """The words for a model with an intercept, an effect and any covariates.

    A subclass says what the linear predictor means in one arm, and what the effect is called.
    """

    control: str | None = "intercept"

    @abstractmethod
    def level(self, typical: Typical) -> Quantity:
        """Return what the linear predictor means in an arm, with no words on which arm."""

    @abstractmethod
    def effect(self, name: str) -> Quantity:
        """Return what the parameter `effect` means, or the estimand that may stand for it."""

    def quantity(self, name: str, typical: Typical) -> Quantity:
        """Return what the intercept, the effect or a covariate's coefficient means."""
        if name in self.model.spec.covariates:
            return Quantity(Measure(noun="coefficient", place=f" for {name}"))
        if name == "intercept":
            return self._level_in(self.in_control if self.model.spec.arms == 2 else "", typical)
        if name == "mean":
            return self._level_in("", typical)
        if name == "effect" or name in self.model.estimands:
            return self.effect(name)
        return super().quantity(name, typical)

    def _level_in(self, arm: str, typical: Typical) -> Quantity:
        """Return what the linear predictor means in the arm that these words name."""
        level = self.level(typical)
        at_zero = " (where every covariate is 0)" if self.model.spec.covariates else ""
        return replace(level, measure=level.measure.updated(place=arm + at_zero))

    def implied(self, stated: Mapping[str, TrueValue], typical: Typical) -> list[str]:
        """Return a phrase for the treated arm's mean or rate, which intercept and effect imply.

        The list is empty for a single arm, and where covariates make it differ between subjects.
        """
        if self.model.spec.arms == 1 or self.model.spec.covariates:
            return []
        return [
            self._level_in(self.in_treated, typical).at(typical["intercept"] + typical["effect"])
        ]

    @property
    def on_arm_and_covariates(self) -> str:
        """The words that say what the outcome is regressed on, as in " on the arm and age"."""
        terms = [
            *(["the arm"] if self.model.spec.arms == 2 else []),
            *as_stated(self.model.spec.covariates),
        ]
        return f" on {listed(terms)}" if terms else ""

    def circumstances(self) -> list[str]:
        """Return a sentence on the distribution of each covariate."""
        covariates = as_stated(self.model.spec.covariates).items()
        return [f"The covariate {name} is taken to {_spread(law)}." for name, law in covariates]


def _spread(law: Distribution | Factor) -> str:
    """Say how a covariate varies, in words that follow "is taken to"."""
    if isinstance(law, Distribution):
        return f"{'have' if law.is_constant else 'follow'} {in_words(law)}"
    shares = zip(law.levels, law.shares, strict=True)
    levels = listed([f"{level} ({rounded(100 * share)}%)" for level, share in shares])
    return f"have the levels {levels}, and each coefficient is a difference from the first"
