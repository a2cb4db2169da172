"""Linear regression with normal errors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import bdtr

from postdesign.arrays import Floats, Integers, Table, length
from postdesign.models.base.abilities import Column
from postdesign.models.base.checks import POSITIVE, REAL, Range
from postdesign.models.base.least_squares import VariancePrior, normal_residuals
from postdesign.models.base.margins import Margin, Normal, Subjects
from postdesign.models.base.model import (
    CHEAP_BLOCK,
    Analysis,
    Arms,
    Traits,
    Truth,
    additions,
    observed,
)
from postdesign.models.base.residuals import Residuals
from postdesign.models.base.spread import unlike_sigma
from postdesign.models.base.truth import batches
from postdesign.models.linear.data import (
    ByArm,
    LinearTrials,
    Trials,
    draw_subjects,
    draw_summaries,
    matching_subjects,
    summary_rows,
)
from postdesign.models.linear.prior import LinearPrior
from postdesign.models.regression import Regression
from postdesign.models.sampling.draws import NUTS_SECONDS
from postdesign.study.data.cells import NUMBER
from postdesign.study.study import Study

_OF_TREATED = "sigma_treatment"
_TOO_FEW = 1e-4  # the chance that dropout may leave an arm without the outcomes that it needs


class Linear(Regression):
    estimands = {"difference": REAL}
    options = Regression.options | {"arms", "variances"}

    def __init__(self, study: Study) -> None:
        if study.settings.model.arms == 1:
            self.effect, self.estimands = "mean", {"mean": REAL}
        super().__init__(study)
        self.is_unequal = self.spec.variances == "unequal"
        self.sigmas = ["sigma", _OF_TREATED][: 1 + self.is_unequal]
        self._check_variances()
        self.prior = LinearPrior(study, self.coefficients, self.sigmas)
        self.priors = self.prior.margins

    def _check_variances(self) -> None:
        error = self.study.error
        if self.is_unequal and self.spec.arms == 1:
            raise error("model.variances", "are of two arms, and there is one. Remove it.")
        if self.is_unequal and _OF_TREATED in self.covariates:
            raise error(("model", "covariates", _OF_TREATED), "is a reserved name. Choose another.")
        for scenario in self.study.scenarios:
            if _OF_TREATED in (scenario.own | scenario.shared).keys() - self.parameters.keys():
                raise error(scenario.key_of(_OF_TREATED), "needs model.variances: unequal.")

    @property
    def parameters(self) -> dict[str, Range]:
        return super().parameters | dict.fromkeys(self.sigmas, POSITIVE)

    @property
    def traits(self) -> Traits:
        traits = replace(super().traits, is_discrete=False, fewest_subjects=self._fewest_subjects())
        is_cheap = summary_rows(self.covariates) and not self.uses_mcmc
        return replace(traits, block=CHEAP_BLOCK) if is_cheap else traits

    def _fewest_subjects(self) -> tuple[int, int]:
        """A flat prior needs an outcome in each arm, and more outcomes than coefficients.

        With a σ of its own, each arm needs more than its own coefficients.
        """
        if not self.prior.is_flat:
            return 1, 1
        kept, width = 1 - self.spec.dropout, len(self.coefficients)
        each = needed = width if self.is_unequal else 1
        while bdtr(needed - 1, each, kept) > _TOO_FEW * (1 + 1e-9):
            each += 1
        return each, 2 * each if self.is_unequal else math.ceil(width / kept) + 2 * each - 1

    def unit_variance(self, truth: Truth) -> float:
        control, treated = self.subject_information(truth)
        return (self.spec.arms - 1) / control + 1 / (self.spec.allocation * treated)

    def subject_information(self, truth: Truth) -> tuple[float, float]:
        sigmas = (float(self._for_arm(truth, is_treated=t)["sigma"][0]) for t in (False, True))
        control, treated = ((1 - self.spec.dropout) / sigma**2 for sigma in sigmas)
        return control, treated

    def _for_arm(self, truth: Truth, *, is_treated: bool) -> Truth:
        """With that arm's σ as `sigma`."""
        return truth | {"sigma": truth[self.sigmas[-1]]} if is_treated else truth

    def rows(self, arms: Arms) -> int:
        return summary_rows(self.covariates) or sum(arms)

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[Trials]:
        if self.is_unequal:
            return (whole for (whole,) in self.histories(rng, truth, [Analysis(arms, 1)]))
        values = self.rows(arms) * len(self.coefficients)
        return (self._drawn(rng, batch, arms) for batch in batches(truth, values))

    def histories(
        self, rng: Generator, truth: Truth, schedule: Sequence[Analysis]
    ) -> Iterator[list[Any]]:
        if self.is_unequal:
            return (history for (history,) in self.comparisons(rng, [truth], schedule))
        added = additions(schedule)
        values = max(map(self.rows, added)) * len(self.coefficients)
        return (self._history(rng, batch, added) for batch in batches(truth, values))

    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[Analysis]
    ) -> Iterator[list[list[ByArm]]]:
        """Summaries pool the arms that they are drawn for, so each arm is drawn alone."""
        added = additions(schedule)
        values = max(map(self.rows, added)) * len(self.coefficients)
        for batch in zip(*(batches(truth, values) for truth in truths), strict=True):
            control = self._history(rng, batch[0], [(n, 0) for n, _ in added])
            treated = (self._for_arm(truth, is_treated=True) for truth in batch)
            arms = (self._history(rng, truth, [(0, n) for _, n in added]) for truth in treated)
            yield [list(map(ByArm, control, arm)) for arm in arms]

    def _history(self, rng: Generator, truth: Truth, added: list[Arms]) -> list[LinearTrials]:
        first, *later = (self._drawn(rng, truth, arms) for arms in added)
        return list(accumulate(later, LinearTrials.joined, initial=first.condensed()))

    def _drawn(self, rng: Generator, truth: Truth, arms: Arms) -> LinearTrials:
        draw = draw_summaries if summary_rows(self.covariates) else draw_subjects
        subjects = observed(rng, arms, length(truth), self.spec.dropout)
        return draw(rng, self.covariates, truth, subjects)

    def margin(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Margin:
        sigma = self._for_arm(truth, is_treated=is_treated)["sigma"]
        return Normal(self.in_arm(truth, given, is_treated=is_treated), sigma)

    def from_subjects(self, arms: Sequence[Subjects]) -> Trials:
        def alone(arm: Subjects, is_treated: int) -> LinearTrials:
            own = [1, *(arm.given[name] for name in self.covariates), is_treated, arm.y]
            columns = [(values * arm.is_observed).T for values in own[self.spec.arms == 1 :]]
            return LinearTrials(np.array(columns, float, order="C"), arm.observed)

        control, treated = (alone(arm, k) for k, arm in enumerate(arms))
        return ByArm(control, treated) if self.is_unequal else control.stacked(treated)

    def columns(self) -> dict[str, Column]:
        return self.with_covariates(y=Column(NUMBER))

    def from_tables(self, arms: Sequence[Table]) -> Trials:
        return self.from_subjects(list(map(Subjects.of, arms)))

    def to_tables(self, trials: Trials, index: int, rng: Generator, planned: Arms) -> list[Table]:
        def arms(own: LinearTrials) -> list[Floats]:
            return matching_subjects(rng, own.columns[..., index], self.spec.arms == 2)

        if isinstance(trials, ByArm):
            found = [arms(trials.control)[0], arms(trials.treated)[1]]
        else:
            found = arms(trials)
        return [dict(zip([*self.covariates, "y"], arm, strict=True)) for arm in found]

    def contradictions(self, arms: list[Table], planned: list[Analysis], k: int) -> list[str]:
        found, groups = [], [[arm] for arm in arms] if self.is_unequal else [arms]
        for name, own in zip(self.sigmas, groups, strict=True):
            if name in self.priors and self.priors[name].is_constant:
                (sigma,) = self.priors[name].arguments
                found += unlike_sigma(own, list(self.covariates), sigma, f"prior.{name}")
        return found

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        variances = [VariancePrior(self.priors.get(name)) for name in self.sigmas]
        if self.prior.conjugate:
            variances = [VariancePrior(self.priors["sigma²"], is_of_sd=False)]
        return normal_residuals(arms, list(self.covariates), variances)

    def normality(self, truth: Truth, arms: Arms) -> float:
        """The estimates of σ and of the slopes are not coupled, and matter less as n grows."""
        kept = min(arms[-self.spec.arms :]) * (1 - self.spec.dropout)
        return kept / (2 * len(self.coefficients)) if summary_rows(self.covariates) else 0

    def from_totals(
        self, rng: Generator, truth: Truth, observed: Sequence[Integers], latent: Floats
    ) -> Trials:
        (controls, treated), draw = observed, partial(draw_summaries, rng, self.covariates)
        if not self.is_unequal:
            return draw(truth, (controls, treated), latent)
        return ByArm(
            draw(truth, (controls, 0 * treated), latent),
            draw(self._for_arm(truth, is_treated=True), (0 * controls, treated), latent),
        )

    def _groups(self, trials: Trials) -> list[LinearTrials]:
        """The subjects of each σ."""
        if not isinstance(trials, ByArm):
            return [trials]
        return [trials.control, trials.treated] if self.is_unequal else [trials.pooled()]

    def fast_posterior(self, trials: Trials, *, quantiles: bool) -> Table:
        return self.prior.posterior(self._groups(trials), self.h1.bounds, quantiles=quantiles)

    def each_trial(self, trials: Trials) -> Iterator[dict[str, Floats]]:
        groups = dict(zip(self.sigmas, self._groups(trials), strict=True))
        for r in range(len(groups["sigma"].subjects)):
            rows = {f"rows_{name}": own.columns[:, :, r].T for name, own in groups.items()}
            yield rows | {"subjects": np.array([own.subjects[r] for own in groups.values()], float)}

    def pymc_model(self, data: dict[str, Floats]) -> Any:
        from postdesign.models.sampling.runtime import pm

        with pm.Model() as model:
            subjects, (beta, sigmas) = pm.Data("subjects", data["subjects"]), self.prior.in_pymc()
            for k, (name, sigma) in enumerate(zip(self.sigmas, sigmas, strict=True)):
                rows = pm.Data(f"rows_{name}", data[f"rows_{name}"])
                squares = ((rows[:, -1] - (rows[:, :-1] * beta).sum(axis=1)) ** 2).sum()
                height = -subjects[k] * pm.math.log(sigma) - squares / (2 * sigma**2)
                pm.Potential(f"likelihood_{name}", height)
            pm.Deterministic("estimand", beta[-1])
        return model

    def seconds(self, arms: Arms) -> float:
        if self.uses_mcmc:
            return NUTS_SECONDS
        fixed = 1e-6 if self.prior.is_flat or self.prior.conjugate else 2e-5
        if self.prior.needs_kernel:
            fixed = 1e-5 * 6**self.is_unequal * 3 ** min(self.prior.heavy_tails, 3)
        return fixed + 4e-9 * self.rows(arms) * len(self.coefficients) ** 2

    def formulas(self) -> list[str]:
        own = f", with {_OF_TREATED} in place of sigma for the treated" * self.is_unequal
        return [f"y ~ normal({self.predictor_formula()}, sigma){own}"]

    def fast_method(self) -> str:
        return self.prior.method()
