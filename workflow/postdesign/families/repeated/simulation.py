"""The truth of a trial with visits, and the simulation of its subjects."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, length
from postdesign.families.base.abilities import ParameterConstraints, RepeatedVisits
from postdesign.families.base.checks import POSITIVE, Range
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth
from postdesign.families.base.hypothesis import ANY_NUMBER
from postdesign.families.base.truth import batches, check_truth, median_truth, spread_truth
from postdesign.families.regression.predictor import LinearPredictor
from postdesign.families.repeated import precision
from postdesign.families.repeated.regressions import VisitTrials
from postdesign.families.repeated.visits import VisitOptions, Visits
from postdesign.study.distributions import Distribution
from postdesign.study.levels import as_stated
from postdesign.study.study import Study, read_options
from postdesign.study.true_values import TrueValue
from postdesign.study.visits import Autoregressive, ByVisit, CorrelationMatrix, as_matrices

_CORRELATION = Range(-1, 1, "between -1 and 1")
_RESERVED = {"correlation", "retention", "id", "visit"}  # names that a covariate cannot have
_LARGER_BATCHES = 8  # a fit has many small steps, which need more trials to be worth their overhead


class VisitSimulation(LinearPredictor, RepeatedVisits, ParameterConstraints):
    """A normal outcome at several visits, as far as its truth and its data go.

    In a truth, each parameter has its value at the last visit. If the scenario gives a list, the
    key `NAME by visit` has them all. `retention` is that of this model's treated arm.
    """

    estimands = {"difference": ANY_NUMBER}
    accepts = frozenset({"treatments", "covariates"})
    Options = VisitOptions

    def __init__(self, study: Study) -> None:
        if study.settings.model.dropout:
            problem = "is given by visit in family repeated, as in `retention: [1, 0.9, 0.8]`."
            raise study.error("model.dropout", problem)
        for name in sorted(_RESERVED & as_stated(study.settings.model.covariates).keys()):
            raise study.error(("model", "covariates", name), "is a reserved name. Choose another.")
        self.visits = Visits.of(study, read_options(study, VisitOptions))
        super().__init__(study)

    @property
    def retention(self) -> Floats:
        """The share of the control and of the treated arm that is seen at each visit."""
        return np.array([self.visits.retention[arm] for arm in ("control", self.study.arm)])

    @property
    def derived_settings(self) -> object:
        """The retention of this model's own arms, which the order of the treatments decides."""
        return self.retention.tolist()

    @property
    def parameters(self) -> dict[str, Range]:
        """The coefficients, and the sd and the correlation of the outcomes given the covariates."""
        return super().parameters | {"sigma": POSITIVE, "correlation": _CORRELATION}

    @property
    def optional_parameters(self) -> frozenset[str]:
        """The coefficients but the effect. They are 0 by default, and change no posterior of it."""
        return frozenset(self.coefficients[:-1])

    def fault_of_form(self, name: str, value: TrueValue) -> str | None:
        """Refuse a list or a matrix of the wrong size, or in the wrong place."""
        count = self.visits.count
        if name == "correlation":
            is_matrix = isinstance(value, CorrelationMatrix) and len(value.rows) == count
            if is_matrix or isinstance(value, Distribution | Autoregressive):
                return None
            return f"must be one number, ar1(…), or a matrix with {count} rows of {count} numbers."
        if isinstance(value, ByVisit) and len(value.ingredients) != count:
            problem = f"has {len(value.ingredients)} values for {count} visits."
            return f"{problem} Give one for each, or one for all. A baseline is not a visit."
        is_valid = isinstance(value, Distribution | ByVisit)
        return None if is_valid else "must be one value, or a list with one for each visit."

    def resolved(self, stated: Truth) -> Truth:
        """Return a truth in which each parameter has its value at the last visit."""
        count = length(stated)
        truth = dict.fromkeys(self.coefficients[:-1], np.zeros(count)) | super().resolved(stated)
        for name in truth.keys() - {"correlation"}:
            if truth[name].ndim == 2:
                truth |= {name: truth[name][:, -1], f"{name} by visit": truth[name]}
        return truth | {"retention": np.broadcast_to(self.retention[1], (count, self.visits.count))}

    def objection(self, truth: Truth, stated: Mapping[str, TrueValue]) -> str | None:
        """Refuse one negative correlation that so many visits cannot all have."""
        correlation, least = stated["correlation"], -1 / (self.visits.count - 1)
        if isinstance(correlation, Distribution) and not Range(least, 1).holds(correlation):
            return f"has a correlation of {correlation}, but one for all must be above {least:.3g}."
        return None

    def _planned(self, name: str) -> float:
        """Return the median of a positive parameter at the last visit under h1, to two digits."""
        h1 = self.study.alternative
        check_truth(self, h1)
        return float(f"{median_truth(spread_truth(self, h1, 101))[name][0]:.2g}")

    def _factor(self, truth: Truth) -> Floats:
        """Return the Cholesky factor of the covariance, with shape (replicate, visit, visit)."""
        correlations = as_matrices(truth["correlation"], self.visits.count)
        return _by_visit(truth, "sigma") * np.linalg.cholesky(correlations)

    def _new_variances(self, truth: Truth) -> Floats:
        """Return the variance that each visit adds to the last outcome, at a typical truth."""
        return self._factor(truth)[0, -1] ** 2

    def subject_information(self, truth: Truth) -> tuple[float, float]:
        """Return what an enrolled control and an enrolled treated subject tell about their arms."""
        control, treated = 1 / precision.variances_of_means(
            self._new_variances(truth), self.retention
        )
        return float(control), float(treated)

    def unit_variance(self, truth: Truth) -> float:
        """Return n times the large-sample variance of the difference at the last visit."""
        control, treated = self.subject_information(truth)
        return 1 / control + 1 / (self.spec.allocation * treated)

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        """Return no values, since the type I error is the same at any mean of the control."""
        return {}

    def with_early_visits(self, planned: list[PlannedAnalysis]) -> list[PlannedAnalysis]:
        """Return the analyses with the visits that are due at each, and the information in them."""
        h1 = self.study.alternative
        truth, final = median_truth(spread_truth(self, h1, 101)), planned[-1].arms
        analyses = [replace(a, due=self.visits.due(self.spec, a.arms, final)) for a in planned]
        if not self.spec.outcome_delay:
            return analyses
        information = np.array(self.subject_information(truth))
        variances = [(1 / (information * self.equivalent_arms(truth, a))).sum() for a in analyses]
        return [
            replace(a, share=variances[-1] / v) for a, v in zip(analyses, variances, strict=True)
        ]

    def equivalent_arms(self, truth: Truth, analysis: PlannedAnalysis) -> tuple[float, float]:
        """Return the sizes of arms that would be as precise, if all their visits were due."""
        variances, due = self._new_variances(truth), np.maximum(np.transpose(analysis.due), 1e-9)
        whole, now = (precision.variances_of_means(variances, self.retention * n) for n in (1, due))
        control, treated = (whole / now).tolist()
        return control, treated

    def variances(self, truth: Truth, arms: Arms) -> tuple[float, float]:
        """Return the variance of the estimated effect, and that from only those who finish."""
        variances, seen = self._new_variances(truth), self.retention * np.array(arms)[:, None]
        return (
            precision.variance_of_effect(variances, seen, len(self.covariates)),
            precision.variance_of_effect(
                variances.sum(keepdims=True), seen[:, -1:], len(self.covariates)
            ),
        )

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[VisitTrials]:
        """Simulate the trials in batches, subject by subject."""
        return (only for (only,) in self.sequential_trials(rng, truth, [PlannedAnalysis(arms, 1)]))

    def sequential_trials(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[VisitTrials]]:
        """Simulate the trials in batches. Each look sees the visits that are due by then."""
        return (history for (history,) in self.comparisons(rng, [truth], schedule))

    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[list[VisitTrials]]]:
        """Simulate each treated arm beside the same controls, as each analysis sees them."""
        controls, treated = schedule[-1].arms
        due = [np.transpose(a.due or [a.arms] * self.visits.count).tolist() for a in schedule]
        values = (controls + treated) * (len(self.coefficients) + self.visits.count)
        for batch in zip(*(batches(t, 1 + values // _LARGER_BATCHES) for t in truths), strict=True):
            control = self._drawn(rng, batch[0], controls, is_treated=False)
            arms = [self._drawn(rng, truth, treated, is_treated=True) for truth in batch]
            yield [[control.so_far(c).joined(arm.so_far(t)) for c, t in due] for arm in arms]

    def _drawn(
        self, rng: Generator, truth: Truth, subjects: int, *, is_treated: bool
    ) -> VisitTrials:
        """Draw one arm's subjects in their order of entry. They drop out completely at random."""
        count, visits = length(truth), self.visits.count
        x = self.draw_covariates(rng, count, subjects)
        columns = np.ones((count, len(self.coefficients) + visits, subjects))
        columns[:, 1 : -visits - 1], columns[:, -visits - 1] = x.swapaxes(0, 1), is_treated
        y = self._factor(truth) @ rng.standard_normal((count, visits, subjects))
        y += _by_visit(truth, "intercept") + is_treated * _by_visit(truth, "effect")
        for name, values in zip(self.covariates, x, strict=True):
            y += _by_visit(truth, name) * values[:, None]
        columns[:, -visits:] = y
        shares = truth["retention"][0] if is_treated else self.retention[0]
        is_seen = rng.random((count, subjects)) < shares[:, None, None]
        return VisitTrials(columns, np.asarray(is_seen.sum(axis=0, dtype=np.int8)), visits)


def _by_visit(truth: Truth, name: str) -> Floats:
    """Return a parameter in a shape that broadcasts against (replicate, visit, subject)."""
    return truth.get(f"{name} by visit", truth[name][:, None])[..., None]
