"""From the keys of a prior with a history, to the mixture that the analysis uses."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from postdesign.arrays import Floats
from postdesign.models.history.meta_analysis import MetaAnalysis
from postdesign.models.history.mixture import Mixture, fit, mixed
from postdesign.models.history.scales import Levels, Scale
from postdesign.study.data.cells import folded
from postdesign.study.data.history import History
from postdesign.study.data.kinds_of_arm import some_of
from postdesign.study.data.tables import OUTCOMES
from postdesign.study.distributions import Distribution
from postdesign.study.study import Study

_FAR = 2.5  # standard deviations
_POOR = 0.02
_OTHER_SD = 1.25
_RARE = 0.005


@dataclass(frozen=True)
class Borrowed:
    stated: History
    analysis: MetaAnalysis
    predictive: Distribution  # the mixture that stands for the meta-analysis's
    misfit: float  # the largest gap between their distribution functions
    tau: float  # its posterior mean
    prior: Distribution  # with the robust component

    @property
    def observed(self) -> Floats:
        return self.analysis.scale.observed(self.analysis.n, self.analysis.outcomes)

    def cautions(self) -> list[str]:
        analysis, found = self.analysis, []
        estimates, _ = analysis.scale.estimates(analysis.n, analysis.outcomes)
        level, (centre, sd) = float(np.median(estimates)), analysis.mean.arguments
        if abs(level - centre) > _FAR * sd:
            unit = " as logits" * (analysis.scale.form == "beta")
            found.append(
                f"The earlier arms lie near {level:.3g}{unit}, far out in the prior of their mean, "
                f"{analysis.mean}. That pulls the prior away from them and widens it. Set `mean`."
            )
        elif self.tau > analysis.tau.from_uniform(np.array([0.99]))[0] * (1 + 1e-9):
            found.append(
                f"The earlier arms differ more than the prior of tau, {analysis.tau}, expects. So "
                "the prior may be too narrow. Check the arms and their units, or widen `tau`."
            )
        if self.misfit > _POOR:
            found.append(
                "No small mixture fits the prediction from the earlier arms: the best is off by up "
                f"to {self.misfit:.2g} in probability. The design holds for that mixture as it is."
            )
        return found + self._on_rows()

    def _on_rows(self) -> list[str]:
        found, arms, scale = [], self.stated.history, self.analysis.scale
        counts = Counter(folded(arm.study) for arm in arms if arm.study)
        if kinds := self.stated.mixed_kinds():
            found.append(
                f"The history seems to have several kinds of arm ({some_of(kinds)}), yet all are "
                "taken as alike. Keep only the rows of the arm that this prior is for."
            )
        elif twice := [arm.study for arm in arms if counts[folded(arm.study or "")] > 1]:
            found.append(
                f"The history has several rows for '{twice[0]}', and each counts as a trial of its "
                "own. Remove copies and other treatments, and join the parts of one arm."
            )
        sds, sizes = np.reshape([(arm.sd, arm.n) for arm in arms if arm.sd], (-1, 2)).T
        if isinstance(scale, Levels) and len(sds):
            pooled = math.sqrt(np.average(sds**2, weights=sizes))
            if max(pooled / scale.sigma, scale.sigma / pooled) > _OTHER_SD:
                found.append(
                    f"The earlier arms have a standard deviation of {pooled:.3g}, but are weighed "
                    f"by model.sigma, {scale.sigma:g}, as the trial is. Check both."
                )
        return found

    def against(self, value: float) -> list[str]:
        """If the control that h1 assumes is all but ruled out by the prediction."""
        scale = self.analysis.scale
        low, high = scale.natural(Mixture.of(scale, self.predictive).quantiles(_RARE, 1 - _RARE))
        return [
            f"h1 has a control of {value:.4g}, but the earlier arms predict {low:.4g} to "
            f"{high:.4g} with a probability of {1 - 2 * _RARE:g}. Check that they are like it."
        ] * (not low <= value <= high)


def borrow(study: Study, name: str, stated: History, scale: Scale) -> Borrowed:
    """`name` is the prior's key."""
    outcome = OUTCOMES[study.settings.model.family]
    for index, arm in enumerate(stated.history):
        if getattr(arm, outcome) is None:
            problem = f"gives no '{outcome}'. Each earlier arm needs n and {outcome}."
            raise study.error(("prior", name, "history", index), problem)
    on_scale = " It is on the logit scale." * (scale.form == "beta")
    if stated.mean and stated.mean.name != "normal":
        problem = f"must be a normal, such as normal(0, 2), not {stated.mean}.{on_scale}"
        raise study.error(("prior", name, "mean"), problem)
    if stated.tau and (stated.tau.support[0] < 0 or not _is_one_kind(stated.tau)):
        problem = "must be a number or one distribution that is never negative, such as "
        raise study.error(("prior", name, "tau"), f"{problem}half_normal(1).{on_scale}")
    return _derived(stated, scale, outcome)


def _is_one_kind(prior: Distribution) -> bool:
    return prior.is_constant or (prior.is_continuous and not prior.components)


@lru_cache(maxsize=64)  # each arm and each further criterion has a model of its own
def _derived(stated: History, scale: Scale, outcome: str) -> Borrowed:
    n, outcomes = np.array([[arm.n, getattr(arm, outcome)] for arm in stated.history], float).T
    mean, tau = scale.usual_priors(n, outcomes)
    analysis = MetaAnalysis(scale, n, outcomes, stated.mean or mean, stated.tau or tau)
    exact = analysis.predictive()
    predictive = fit(scale, exact).rounded()
    mixture = Mixture.of(scale, predictive)
    vague = Mixture.of(scale, scale.vague(mixture.mean_and_sd[0])).rounded()
    parts = [(round(weight * (1 - stated.robust), 12), part) for weight, part in predictive.parts]
    prior = mixed([*parts, (stated.robust, vague)])
    return Borrowed(stated, analysis, predictive, mixture.misfit(exact), exact.tau, prior)
