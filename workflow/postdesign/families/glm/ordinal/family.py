"""The `ordinal` family: P(y > level k) = expit(η − cut k), and θ is the log odds ratio.

The prior is on the control's probabilities, from which the cuts follow. A row's outcome is its
level, counted from 0, and its offset is its number of subjects. Without covariates, a trial has a
row for each level of each arm, so its cost does not depend on n.
"""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from postdesign.arrays import Floats, Integers, Table, concatenate, length
from postdesign.errors import StudyError
from postdesign.families.base.abilities import (
    ArmSummary,
    AssumptionChecks,
    Column,
    SummaryData,
    SummaryForm,
)
from postdesign.families.base.checks import DIRICHLET
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth
from postdesign.families.base.hypothesis import RATIO
from postdesign.families.base.residuals import Residuals
from postdesign.families.glm.ordinal import checks
from postdesign.families.glm.ordinal.levels import cuts_of
from postdesign.families.glm.ordinal.plain_words import OrdinalWords
from postdesign.families.glm.ordinal.posterior import FLAT, OrdinalPosterior, level_log_likelihood
from postdesign.families.glm.ordinal.true_shares import CONTROL, TREATED, TrueShares
from postdesign.families.glm.posterior import GlmPosterior, GlmTrials
from postdesign.numerics.kernels.glm.codes import Likelihood
from postdesign.study.data.cells import COUNT, comparable, folded
from postdesign.study.fields import TEXT, Checked, Section
from postdesign.study.shares import LevelShares
from postdesign.study.values import MAX_LEVELS

# A smaller Dirichlet parameter leaves an empty level's gap too narrow to compute with.
_LEAST_CONCENTRATION = 0.01


def _level_names(value: object) -> tuple[str, ...]:
    """Parse `model.levels`, a list of different names."""
    if not isinstance(value, list) or not 2 <= len(value) <= MAX_LEVELS:
        raise ValueError(
            f"must list 2 to {MAX_LEVELS} names, lowest first, as in [dead, ill, well]."
        )
    if any(
        name is None or isinstance(name, dict | list) or not str(name).strip() for name in value
    ):
        raise ValueError("must list names. Put a name in quotes if it is null, or has a colon.")
    names = tuple(" ".join(str(name).split()) for name in value)
    if len(set(map(comparable, names))) < len(names):
        raise ValueError("has two levels with one name. Rename one.")
    return names


_NAMES = {"type": "array", "items": TEXT, "minItems": 2, "maxItems": MAX_LEVELS}


class Ordinal(TrueShares, AssumptionChecks, SummaryData):
    """A proportional odds regression, in which an odds ratio over 1 moves subjects up."""

    estimands = {"odds_ratio": RATIO}
    has_intercept = False
    likelihood = Likelihood.ORDINAL
    plain_words = OrdinalWords

    class Options(Section):
        """The key of `model` that is this family's own."""

        levels: Annotated[tuple[str, ...], Checked(_level_names, schema=_NAMES)] = Field(
            (), description="The names of the outcome's levels, lowest first."
        )

    @property
    def prior_forms(self) -> dict[str, Any]:
        """The forms of the coefficients' priors, and of the probabilities' if the study has one."""
        for name in self.covariates.keys() & {CONTROL, TREATED}:
            raise self.study.error(("model", "covariates", name), "is a reserved name. Rename it.")
        stated = self.study.settings.prior
        is_stated = stated is not None and CONTROL in stated.stated
        return super().prior_forms | ({CONTROL: [DIRICHLET]} if is_stated else {})

    @property
    def shares_prior(self) -> LevelShares:
        """The Dirichlet prior of the control's probabilities, with a parameter for each level."""
        assert self.study.settings.prior is not None
        stated, count = self.study.settings.prior.stated.get(CONTROL), len(self.level_names)
        numbers = stated.numbers if isinstance(stated, LevelShares) else (1.0,)
        if len(numbers) not in (1, count):
            problem = f"needs one parameter for all levels, or one for each of the {count}."
            raise self.study.error(("prior", CONTROL), problem)
        if min(numbers) < _LEAST_CONCENTRATION:
            problem = f"must have parameters of at least {_LEAST_CONCENTRATION}."
            raise self.study.error(("prior", CONTROL), problem)
        return LevelShares(numbers * (count // len(numbers)), is_dirichlet=True)

    def _posterior(self) -> GlmPosterior:
        priors = [FLAT, *(self.priors[name] for name in self.coefficients)]
        settings = None, self.h1.bounds, self.shares_prior.numbers
        return OrdinalPosterior(self.likelihood, self.row_log_likelihood, priors, *settings)

    def rows(self, arms: Arms) -> int:
        """Return the number of rows in a trial: one for each subject, or for each arm's levels."""
        return sum(arms) if self.covariates else 2 * len(self.level_names)

    def _in_stages(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[GlmTrials]]:
        """Yield the cumulative data at every analysis, as counts if there are no covariates."""
        if self.covariates:
            yield from super()._in_stages(rng, truth, schedule)
            return
        subjects = self._newly_observed(rng, schedule, length(truth)).transpose(0, 2, 1)
        shares = np.hstack([self.shares_in_arm(truth, 0, is_treated=t) for t in (False, True)])
        yield list(map(self._of_counts, rng.multinomial(subjects, shares).cumsum(axis=0)))

    def _of_counts(self, counts: Integers) -> GlmTrials:
        """Return a batch from the number at each level, with shape (replicate, arm, level)."""
        count, _, levels = counts.shape
        y, treated = np.tile(np.arange(levels), (count, 2)), np.repeat([0.0, 1.0], levels)
        ends = np.zeros(count, int), np.full(count, 2 * levels)
        return GlmTrials(np.empty((0, *y.shape)), treated, y, counts.reshape(y.shape), *ends)

    def outcomes(
        self, rng: Generator, eta: Floats, truth: Truth, arms: Arms
    ) -> tuple[Floats, Floats]:
        """Draw each subject's level, as the number of cuts that a logistic variable lies above."""
        control, treated = np.split(eta + rng.logistic(size=eta.shape), arms[:1], axis=1)
        if TREATED in truth:  # those probabilities hold the effect already
            treated = treated - truth["effect"][:, None]
        by_arm = (control, truth[CONTROL]), (treated, truth.get(TREATED, truth[CONTROL]))
        levels = [sum(latent > cut[:, None] for cut in cuts_of(p).T) for latent, p in by_arm]
        return np.hstack(levels), np.ones(eta.shape)

    def row_log_likelihood(self, y: Floats, offset: Floats, eta: Floats, extra: Floats) -> Floats:
        """Return each row's log likelihood, given the cuts as `extra`."""
        return level_log_likelihood(y, offset, eta, extra)

    def _extra_in_pymc(self) -> Any:
        """Add the control's probabilities to the current PyMC model, and return their cuts."""
        from postdesign.numerics.sampling.runtime import pm, pt

        shares = pm.Dirichlet(CONTROL, np.array(self.shares_prior.numbers))
        return pt.log(shares.cumsum()[:-1]) - pt.log(shares[::-1].cumsum()[::-1][1:])

    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        """Return each row's log likelihood as a PyTensor expression, given the cuts as `extra`."""
        from postdesign.numerics.sampling.runtime import pt

        cuts = pt.concatenate([np.array([-1e6]), extra, np.array([1e6])])  # as good as infinite
        lower, upper = cuts[y.astype(int)], cuts[y.astype(int) + 1]
        of_gap = pt.log1mexp(pt.maximum(lower - upper, -700))
        return offset * (of_gap - pt.softplus(eta - upper) - pt.softplus(lower - eta))

    def seconds(self, arms: Arms) -> float:
        """Return a trial's rough cost in seconds. An ordinal row costs 2 to 5 ordinary rows."""
        return super().seconds(arms) * (1 if self.uses_mcmc else 5 if self.covariates else 2)

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        """Add a warning if the prior of the probabilities tilts a trial of this size."""
        shares = self.shares_in_arm(truth, 0, is_treated=False).ravel()
        counts = np.outer(arms, shares) * (1 - self.spec.dropout)
        tilt = checks.on_prior(counts, np.array(self.shares_prior.numbers))
        return super().cautions(truth, arms) + tilt

    def formulas(self) -> list[str]:
        """Return the lines that state the model to the user."""
        lines = [
            f"logit P(y > k) = logit Q(k) + {self.predictor_formula()}",
            "Q(k) is the sum of the control's probabilities of the levels above k",
        ]
        names = f"the levels, lowest first: {'; '.join(self.level_names)}"
        return [
            *lines,
            names if self.options.levels else f"there are {len(self.level_names)} levels",
        ]

    def columns(self) -> dict[str, Column]:
        """Return the columns that real data must have: the level `y`, and the covariates."""
        return self.with_covariates(y=Column(COUNT, levels=self.level_names))

    def _counts(self, arms: Sequence[Table]) -> Integers:
        """Return the number of each arm's subjects at each level."""
        levels = len(self.level_names)
        return np.array([np.bincount(arm["y"].astype(int), minlength=levels) for arm in arms])

    def from_tables(self, arms: Sequence[Table]) -> GlmTrials:
        """Return a batch of one real trial, as counts if there are no covariates."""
        if not self.covariates:
            return self._of_counts(self._counts(arms)[None])
        both = concatenate(arms)
        x, y = np.array([[both[name]] for name in self.covariates]), both["y"][None]
        treated = np.repeat([0.0, 1.0], list(map(length, arms)))
        return GlmTrials(x, treated, y, np.ones(y.shape), np.array([0]), np.array([y.size]))

    def to_tables(
        self, trials: GlmTrials, index: int, rng: Generator, planned: Arms
    ) -> list[Table]:
        """Return one simulated trial as a table of the observed subjects for each arm."""
        data, tables = trials.trial(index), []
        columns = {"y": data["y"]} | dict(zip(self.covariates, data["x"].T[1:-1], strict=True))
        for arm in (0, 1):
            subjects = data["offset"] * data["is_observed"] * (trials.treated == arm)
            rows = np.repeat(np.arange(len(subjects)), subjects.astype(int))
            rows = rows if self.covariates else rng.permutation(rows)
            tables.append({name: values[rows] for name, values in columns.items()})
        return tables

    def summary_form(self) -> SummaryForm | None:
        """Read each arm's number at each level, under its name, if there is no covariate."""
        if self.covariates or {"arm", "n"} & set(map(folded, self.level_names)):
            return None
        columns = dict.fromkeys(self.level_names, Column(COUNT))
        if not self.options.levels:  # they may then be counted from 0 or from 1
            columns |= dict.fromkeys(("0", self.level_names[-1]), Column(COUNT, is_optional=True))
        return SummaryForm(
            columns,
            lambda arms: self._of_counts(self._from_summaries(arms)[None]),
            lambda arms: self._on_counts(self._from_summaries(arms)),
        )

    def _from_summaries(self, arms: Sequence[ArmSummary]) -> Integers:
        """Return each arm's number at each level, and refuse numbers that do not add up to n."""
        names = self.level_names
        if not self.options.levels:
            if ("0" in arms[0]) == (names[-1] in arms[0]):
                raise StudyError(
                    f"data: needs a column for each of the {len(names)} levels, headed 1 to "
                    f"{len(names)} or 0 to {len(names) - 1}."
                )
            names = names if names[-1] in arms[0] else ("0", *names[:-1])
        counts = np.array([[arm[name] for name in names] for arm in arms], int)
        for arm, total in zip(arms, counts.sum(axis=1), strict=True):
            if total != arm["n"]:
                raise StudyError(
                    f"data: an arm has n = {arm['n']:,.0f}, but its levels add up to {total:,}. "
                    "Give counts, and leave the subjects with no outcome out of n."
                )
        return counts

    def contradictions(
        self, arms: list[Table], planned: list[PlannedAnalysis], k: int
    ) -> list[str]:
        """Warn of a tilting prior, levels in reverse, or odds that are not proportional."""
        return self._on_counts(self._counts(arms))

    def _on_counts(self, counts: Integers) -> list[str]:
        """Check the arms' counts. Their odds need not be proportional if those of h1 are not."""
        h1 = self.study.alternative
        planned = self.mean_shares(h1, is_treated=False)
        warnings = checks.on_direction(counts, planned, self.level_names)
        warnings += checks.on_prior(counts, np.array(self.shares_prior.numbers))
        return warnings + ([] if self.effect_varies(h1) else checks.on_proportions(counts))

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        """Return None, since the cuts let an ordinal outcome have any spread and shape."""
        return None
