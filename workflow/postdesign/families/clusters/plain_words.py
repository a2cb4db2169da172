"""The families with clusters in a clinician's terms."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from postdesign.families.base.plain_words import Quantity, Typical, in_words
from postdesign.families.base.regression_words import RegressionWords
from postdesign.families.glm.plain_words import CountWords, LogisticWords
from postdesign.families.linear.plain_words import LinearWords
from postdesign.numerals import rounded
from postdesign.records import Measure
from postdesign.study.true_values import TrueValue


class ClusterWords(RegressionWords):
    """What clusters add to the words of a regression. It comes before those among the bases."""

    model: Any

    @property
    def _scale(self) -> tuple[str, str]:
        """The unit of a value on the scale of the linear predictor, and words naming that scale."""
        link = self.level({}).link
        return ("", f" on the {link} scale") if link else (self.unit, "")

    def name_of_model(self) -> str:
        """Name the regression, and add its random intercepts and any periods."""
        text = f"{super().name_of_model()}. It has a normal random intercept for each of the "
        text += self.about.clusters
        if not self.model.clusters.steps:
            return text
        text = text.replace(" on the arm", " on the condition", 1)
        if "period_sd" in self.model.posterior.unknown_sds or "period_sd" in self.model.priors:
            text += ", another for each of them in each period,"
        return f"{text} and an effect for each period"

    def quantity(self, name: str, typical: Typical) -> Quantity:
        """Return what a parameter of the clusters or the periods means, or else any other."""
        (suffix, scale), clusters = self._scale, self.about.clusters
        in_period = " within a period" if self.model.clusters.steps else ""
        nouns = {
            "sigma": ("standard deviation", f" within {clusters}"),
            "cluster_sd": ("standard deviation", f" between {clusters}{scale}"),
            "period_sd": ("standard deviation", f" between periods within {clusters}{scale}"),
            "trend": ("change", f" with each period{scale}"),
            "period": ("difference", f" of each later period from the first{scale}"),
        }
        if name == "icc":
            return Quantity(Measure(noun="intracluster correlation", place=in_period))
        if name in nouns:
            return Quantity(Measure(noun=nouns[name][0], place=nouns[name][1], suffix=suffix))
        return super().quantity(name, typical)

    def _level_in(self, arm: str, typical: Typical) -> Quantity:
        """Return what the linear predictor means in an arm, which in a wedge is a condition."""
        if self.model.clusters.steps:
            arm = (
                f"{arm.replace(' in the ', ' under ', 1).removesuffix(' arm')} in the first period"
            )
        return super()._level_in(arm, typical)

    def implied(self, stated: Mapping[str, TrueValue], typical: Typical) -> list[str]:
        """Add the ICC to what follows from a scenario, or the clusters' sd if it states the ICC."""
        if "icc" in stated:
            return [*self._implied_levels(stated, typical), self._at("cluster_sd", typical)]
        icc = float(self.model.icc(_as_truth(typical))[0])
        return [*self._implied_levels(stated, typical), self._at("icc", {"icc": icc})]

    def _implied_levels(self, stated: Mapping[str, TrueValue], typical: Typical) -> list[str]:
        """Return phrases for the arms' means or rates, and the effect, if they are not stated."""
        return super().implied(stated, typical)

    def _at(self, name: str, typical: Typical) -> str:
        """Word a value that was computed, to three significant digits."""
        return self.quantity(name, typical).at(float(f"{typical[name]:.3g}"))

    def circumstances(self) -> list[str]:
        """Add a sentence on the clusters' sizes, if they vary."""
        clusters = self.model.clusters
        if clusters.size.is_constant:
            return super().circumstances()
        kept = ", and are the same in every period" if clusters.steps else ""
        return [
            f"The sizes of the {self.about.clusters} are taken to follow "
            f"{in_words(clusters.size)}, rounded to whole {self.about.subjects} "
            f"({rounded(clusters.mean_size)} on average){kept}.",
            *super().circumstances(),
        ]


class ClusteredLinearWords(ClusterWords, LinearWords):
    """The words for a linear mixed model."""

    def priors(self) -> list[str]:
        """State the flat prior, or the independent ones with a flat one for any periods."""
        if not self.model.priors:
            return [
                "The prior is flat in the coefficients, and in the log variances within "
                f"{self.about.clusters} and of their means. It allows a negative intracluster "
                "correlation, as an analysis of variance does."
            ]
        has_flat_periods = self.model.clusters.steps and "period" not in self.model.priors
        of_periods = ["The prior for each period's effect is flat."] if has_flat_periods else []
        return [*super().priors(), *of_periods]


class _RateWords(ClusterWords):
    """The words for a rate, whose mean over all clusters is not its value in a typical one."""

    def quantity(self, name: str, typical: Typical) -> Quantity:
        """Return what an arm's rate over all clusters means, or else any other parameter."""
        if name not in ("control", "treatment"):
            return super().quantity(name, typical)
        arm = self.in_control if name == "control" else self.in_treated
        measure = super()._level_in(arm, typical).measure
        return Quantity(measure.updated(noun=f"overall {measure.noun}"))

    def _level_in(self, arm: str, typical: Typical) -> Quantity:
        """Return what the linear predictor means, which is the median of the clusters' rates."""
        level = super()._level_in(arm, typical)
        noun, place = f"median {level.measure.noun}", level.measure.place
        place = f" among the {self.about.clusters}{place}"
        return replace(level, measure=level.measure.updated(noun=noun, place=place))

    def _implied_levels(self, stated: Mapping[str, TrueValue], typical: Typical) -> list[str]:
        """Return the arms' overall rates and the ratio, apart from any that the scenario states."""
        if self.model.spec.covariates:
            return []
        truth, ratio = _as_truth(typical), self.model.h1.estimand
        values = {
            arm: float(self.model.rate(truth, is_treated=arm == "treatment")[0])
            for arm in ("control", "treatment")
            if arm not in stated
        }
        values |= {ratio: np.exp(typical["effect"])} if "treatment" in stated else {}
        return [self._at(name, values) for name in values]

    def priors(self) -> list[str]:
        """Add the prior of the periods' effects, if it is the usual one that the study left out."""
        if "period" not in self.model.priors.keys() - self.model.study.settings.prior.stated.keys():
            return super().priors()
        place = self.quantity("period", {}).measure.place
        usual = in_words(self.model.priors["period"])
        return [*super().priors(), f"The prior for the difference{place} is {usual}."]


class ClusteredLogisticWords(_RateWords, LogisticWords):
    """The words for a logistic mixed model."""

    def name_of_model(self) -> str:
        """Name the model, and say which odds ratio it estimates."""
        return (
            f"{super().name_of_model()}. Its odds ratio is that within {self.about.clusters}, "
            "which lies further from 1 than that of the overall rates"
        )


class ClusteredCountWords(_RateWords, CountWords):
    """The words for a Poisson mixed model."""


def _as_truth(typical: Typical) -> dict[str, Any]:
    return {name: np.array([value]) for name, value in typical.items()}
