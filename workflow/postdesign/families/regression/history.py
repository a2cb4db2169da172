"""A regression's priors from earlier trials: which it may have, their worth, and any warnings."""

import math
from abc import abstractmethod

import numpy as np

from postdesign.arrays import Floats
from postdesign.families.base.abilities import DesignWarnings
from postdesign.families.base.family import Arms, Truth
from postdesign.families.base.truth import median_truth, spread_truth, spread_values, truth_of
from postdesign.families.history.ability import HistoricalPriors
from postdesign.families.history.borrowing import Borrowed
from postdesign.families.history.coefficient_scales import EffectScale
from postdesign.families.history.coefficients import borrow_for_effect
from postdesign.families.history.scales import MeanScale
from postdesign.families.history.statement import arm_prior
from postdesign.families.regression.priors import RegressionPriors
from postdesign.records import ArmPrior, Coefficient
from postdesign.study.data.history import History
from postdesign.study.distributions import spread

_VAGUE_LOG_RATIO = 2.0  # the sd of a vague prior; 95% of it gives ratios from 1/50 to 50
_CENTRED = 0.1  # in standard deviations: a covariate whose mean is this near 0 counts as centred


class RegressionHistory(RegressionPriors, HistoricalPriors, DesignWarnings):
    """A regression whose effect may have a history. A subclass may allow one for the intercept."""

    def _derive_priors(self) -> None:
        """Add the priors that have a history to those that the study gives as distributions."""
        stated = self.study.settings.prior
        histories = stated.histories.items() if stated else ()
        self.borrowed = {name: self._borrow(name, history) for name, history in histories}
        derived = {name: each.prior for name, each in self.borrowed.items()}
        self.priors = dict(sorted((self.priors | derived).items()))

    def _borrow(self, name: str, stated: History) -> Borrowed:
        """Derive one coefficient's prior from its history."""
        if name != self.effect:
            problem = f"is not this model's effect, which is called '{self.effect}'."
            raise self.study.error(("prior", name), problem)
        # A difference's vague prior is worth one subject: its sd is 2σ, or σ with one arm.
        sd = _VAGUE_LOG_RATIO if self.h1.is_ratio else self.spec.arms * self._planned("sigma")
        scale = EffectScale(sd, is_log=self.h1.is_ratio, has_control=self.spec.arms == 2)
        return borrow_for_effect(self.study, name, stated, scale)

    def _planned(self, name: str) -> float:
        """Return the median of a positive parameter under h1, to two significant digits."""
        h1 = self.study.alternative
        stated = {key: value for key, value in truth_of(self, h1).items() if key == name}
        value = median_truth(spread_values(stated, 101)).get(name, np.zeros(1))
        if value.ndim > 1 or value[0] <= 0:
            raise self.study.error(h1.key, f"needs a value above 0 for '{name}'.")
        return float(f"{value[0]:.2g}")

    @abstractmethod
    def _name_of_coefficient(self, name: str) -> Coefficient:
        """Return what the intercept or the effect is called."""

    def information_about(self, name: str, truth: Truth) -> float:
        """Return one subject's information about the intercept or the effect, at a typical truth.

        For the intercept that is a control's. For the effect it is a mean over the arms.
        """
        if name == "intercept":
            return self.subject_information(truth)[0]
        subjects = 1 + self.spec.allocation if self.spec.arms == 2 else 1
        return 1 / (subjects * self.unit_variance(truth))

    def summarised_priors(self, truth: Truth) -> dict[str, ArmPrior]:
        """Return each prior that is a mixture or has a history, with its worth in subjects."""
        records = {}
        for name, prior in self.priors.items():
            if prior.components or name in self.borrowed:
                one_subject = MeanScale(max(self.information_about(name, truth), 1e-300) ** -0.5)
                record = arm_prior(one_subject, prior, self.borrowed.get(name))
                records[name] = record.updated(coefficient=self._name_of_coefficient(name))
        return records

    def as_control(self, intercepts: Floats, truth: Truth) -> tuple[str, Floats]:
        """Return values of the intercept in the form in which the study states its control."""
        return "intercept", intercepts

    def prior_cautions(self) -> list[str]:
        """Warn of a doubtful history, and of one that the intercept or h1 does not fit."""
        points = spread(self.covariates, 256) if "intercept" in self.borrowed else {}
        return (
            super().prior_cautions()
            + self._conflicts_with_h1()
            + [
                "The earlier arms give the rate among all controls, but the intercept is the rate "
                f"where {name} is 0, and its mean is {values.mean():.3g}. Centre the covariate."
                for name, values in points.items()
                if abs(values.mean()) > _CENTRED * values.std()
            ][:1]
        )

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        """Warn of doubtful priors from earlier trials, whatever the trial's size."""
        return self.prior_cautions()

    def _conflicts_with_h1(self) -> list[str]:
        """Warn of each history that is at odds with h1, as one in the wrong unit would be."""
        h1 = self.study.alternative
        warnings: list[str] = []
        for name, borrowed in self.borrowed.items():
            truth = median_truth(spread_truth(self, h1, 101))
            value = float((truth[name] if name == "intercept" else self.theta(truth))[0])
            what = f"{'an' if name[0] in 'ei' else 'a'} {name}"
            warnings += _on_unlogged(borrowed, value) or borrowed.conflict_warnings(value, what)
        return warnings


def _on_unlogged(borrowed: Borrowed, theta: float) -> list[str]:
    """Warn if earlier estimates are far nearer to the ratio under h1 than to its logarithm."""
    scale, estimates = borrowed.analysis.scale, borrowed.analysis.outcomes
    if not (isinstance(scale, EffectScale) and scale.is_log and estimates.min() > 0):
        return []
    level, ratio = float(np.median(estimates)), math.exp(theta)
    if abs(level - ratio) > abs(level - theta) / 2:
        return []
    return [
        f"The earlier estimates lie near {level:.3g}, and h1 has a ratio of {ratio:.3g}. But they "
        f"are read as logarithms, so they stand for a ratio of {math.exp(level):.3g}. If they "
        "are ratios, give their logarithms."
    ]
