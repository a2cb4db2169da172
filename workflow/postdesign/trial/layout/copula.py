"""The Gaussian copula that simulates several correlated endpoints on the same subjects.

Each subject gets a standard normal variable for each endpoint. These latent variables are
correlated, and each family turns its variable into an outcome with the right distribution.
`correlation.py` finds the latent correlations that give the outcomes the study's correlations.

Drawing every subject is slow in a large trial. So if the sum of each arm's outcomes, its total, is
nearly normal, the copula is applied to the totals instead. Each endpoint's distribution then stays
exact, and only the dependence between the endpoints is approximate.

The control is arm 0, and the treated arms are numbered from 1. What is given for each claim lists
the endpoints of the first treated arm, and then those of any others.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Table, length, matrix_root
from postdesign.families import family_of
from postdesign.families.base.abilities import CopulaMarginal, ResampledUnits, UserWritten
from postdesign.families.base.family import Arms, Family, Traits, Truth
from postdesign.families.base.marginals import Listed, Marginal, Subjects
from postdesign.families.base.truth import batches
from postdesign.study.claims.endpoints import attainable_share
from postdesign.study.distributions import draw_together, spread
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.trial.layout.correlation import attainable, latent_correlation

_COVARIATE_POINTS = 64  # sets of covariate values over which a correlation is averaged
# The copula is applied to the totals only if, for each endpoint, the skewness of a total times the
# strongest correlation is at most this. docs/claims.md gives the error that this leaves.
_MAX_SKEW_TIMES_CORRELATION = 0.1
# Batches are this many times as large as usual, since most posteriors here need only the totals
# and are quick.
_BATCH_MULTIPLE = 8
_SECONDS_A_SUBJECT = 3e-8  # the time that it takes to draw one endpoint of one subject
_MOST_SUBJECTS = Traits().most_subjects  # in a trial that is drawn subject by subject


def check_families(study: Study) -> None:
    """Raise a StudyError if an endpoint's family cannot be simulated through a copula."""
    for part in study.endpoints.values():
        if part.settings.model.clusters:
            raise part.error("model.clusters", "are not supported in a study with endpoints.")
        if not issubclass(family_of(part), CopulaMarginal | UserWritten):
            raise part.error(
                "model.family",
                f"{part.settings.model.family} is not supported in endpoints. Use means, linear, "
                "proportions, logistic, counts, metric or custom.",
            )
    for (name, part), row in zip(study.endpoints.items(), study.correlation, strict=True):
        if issubclass(family_of(part), UserWritten) and np.count_nonzero(row) > 1:
            raise study.error(
                "correlation",
                f"must be 0 between the custom endpoint '{name}' and the others, since only its "
                "code can draw its outcomes. Name the other pairs, or simulate all the outcomes in "
                "that code and give model.claims.",
            )


class Copula:
    """The joint distribution of a trial's endpoints in one scenario.

    Attributes
    ----------
    models
        The model of each endpoint that the copula draws. A custom one is drawn by itself, and so is
        a metric that has no `correlation` with another endpoint.
    tied
        The index of each of those among the study's endpoints.
    typical
        The median parameters in the scenario, by arm and endpoint. The latent correlations are
        solved for at these values, and are kept although a design prior varies the truth.
    wanted
        The matrix of the correlations that the outcomes should have, within an arm and given the
        covariates.
    """

    def __init__(
        self, study: Study, models: Sequence[Family], scenario: Scenario, typical: list[Truth]
    ) -> None:
        self.study, self.scenario = study, scenario
        by_index = {
            j: model
            for j, (model, row) in enumerate(zip(models, study.correlation, strict=True))
            if isinstance(model, CopulaMarginal)
            and (np.count_nonzero(row) > 1 or not isinstance(model, ResampledUnits))
        }
        self.models, tied = list(by_index.values()), list(by_index)
        self.tied = tied
        self.typical = self._by_arm(typical)
        # If each endpoint has a separate threshold, a null judges each alone. Independent
        # endpoints then give the same type I errors, and are far quicker to draw.
        is_alone = scenario.role == "h0" and not study.is_familywise
        self.wanted = np.eye(len(tied)) if is_alone else np.array(study.correlation)[tied][:, tied]
        self._observed_shares = [1 - model.spec.dropout for model in self.models]
        self._suffice: dict[Arms, bool] = {}
        self._latent_root = cache(lambda arm: matrix_root(self._latent(arm)))
        # Endpoints share a covariate if it has the same name and distribution in their models.
        # The key "name ~ distribution" thus identifies the one value that a subject has for it.
        self._covariate_keys = [
            {k: f"{k} ~ {d}" for k, d in m.subject_distributions().items()} for m in self.models
        ]
        self._covariates = {
            f"{k} ~ {d}": d for m in self.models for k, d in m.subject_distributions().items()
        }

    def _by_arm(self, truths: Sequence[Truth]) -> list[list[Truth]]:
        """Return the claims' truths by arm and endpoint. The control has those of the first arm."""
        starts = range(0, len(truths), len(self.study.endpoints))
        return [[truths[start + j] for j in self.tied] for start in (0, *starts)]

    def batches(self, truths: Sequence[Truth], stages: Sequence[Arms]) -> Iterable[Sequence[Truth]]:
        """Return the claims' truths in slices, each of whose trials can be drawn at once.

        `truths` has the true parameters of each claim, with a value for each trial. `stages` has
        the numbers of subjects who are new at each analysis.
        """
        if (subjects := self._drawn_singly(stages)) > _MOST_SUBJECTS:
            raise self.study.error(
                "correlation",
                f"between events this rare needs each subject simulated, and {subjects:,} are "
                f"over the limit of {_MOST_SUBJECTS:,}. Leave the correlation out.",
            )
        in_batches = (batches(truth, 1 + subjects // _BATCH_MULTIPLE) for truth in truths)
        return zip(*in_batches, strict=True) if subjects else [truths]

    def trials(
        self, rng: Generator, truths: Sequence[Truth], stages: Sequence[Arms]
    ) -> list[list[Any]]:
        """Return the trials of one of the `batches`, with each tied claim's data at each stage."""
        if not self.models:
            return []
        added = [
            (self._by_totals if self.totals_suffice(arms) else self._by_subjects)(
                rng, self._by_arm(truths), arms
            )
            for arms in stages
        ]
        return [
            list(accumulate(own, model.with_later_subjects))
            for model, *own in zip(self.models * (len(self.typical) - 1), *added, strict=True)
        ]

    def _drawn_singly(self, stages: Sequence[Arms]) -> int:
        """Return the number of a trial's subjects who must be drawn one by one."""
        return sum(sum(self._sizes(arms)) for arms in stages if not self.totals_suffice(arms))

    def _sizes(self, arms: Arms) -> list[int]:
        """Return the size of every arm, given those of the control and of one treated arm."""
        return [arms[0], *[arms[1]] * (len(self.typical) - 1)]

    def totals_suffice(self, arms: Arms) -> bool:
        """Return whether the arms' totals are so nearly normal that no subjects need be drawn."""
        if arms not in self._suffice:
            self._suffice[arms] = self._are_totals_normal(arms)
        return self._suffice[arms]

    def _are_totals_normal(self, arms: Arms) -> bool:
        strongest = np.abs(self.wanted - np.eye(len(self.models))).max(axis=1, initial=0)
        by_endpoint = zip(self.models, *self.typical[1:], strict=True)
        normality = np.array([min(m.normality(t, arms) for t in own) for m, *own in by_endpoint])
        return bool(
            np.all(
                (normality > 0) & (strongest <= _MAX_SKEW_TIMES_CORRELATION * np.sqrt(normality))
            )
        )

    def seconds(self, stages: Sequence[Arms]) -> float:
        """Return the seconds that the copula adds to the simulation of a trial in these stages."""
        return _SECONDS_A_SUBJECT * self._drawn_singly(stages) * len(self.models)

    def _by_subjects(self, rng: Generator, truths: list[list[Truth]], arms: Arms) -> list[Any]:
        """Return one batch for each claim, with the copula applied to each subject."""
        sizes = enumerate(self._sizes(arms))
        controls, *by_arm = (self._subjects(rng, truths[arm], arm, n) for arm, n in sizes)
        return [
            model.from_subjects(own)
            for treated in by_arm
            for model, *own in zip(self.models, controls, treated, strict=True)
        ]

    def _by_totals(self, rng: Generator, truths: list[list[Truth]], arms: Arms) -> list[Any]:
        """Return one batch for each claim, with the copula applied to the arms' totals.

        Two totals are correlated only through the subjects who have both outcomes. If the endpoints
        are observed in the shares p ≤ q of the subjects, the totals have √(p / q) times the
        correlation of the outcomes.
        """
        count, sizes = length(truths[0][0]), self._sizes(arms)
        overlap = np.minimum.outer(self._observed_shares, self._observed_shares) / np.maximum.outer(
            self._observed_shares, self._observed_shares
        )
        root = matrix_root(self.wanted * np.sqrt(overlap))
        latent = _correlated_normals(rng, root, (len(sizes), count))
        observed = zip(*(self._observed(rng, n, count) for n in sizes), strict=True)
        by_endpoint = zip(self.models, zip(*truths, strict=True), observed, latent, strict=True)
        by_arm = zip(*(_comparisons(rng, *each) for each in by_endpoint), strict=True)
        return [batch for in_arm in by_arm for batch in in_arm]

    def _subjects(
        self, rng: Generator, truths: Sequence[Truth], arm: int, n: int
    ) -> list[Subjects]:
        """Draw the n subjects of one arm in each trial, and return them for each endpoint.

        A subject gets a correlated normal variable for each endpoint, which that endpoint's
        marginal distribution turns into the outcome at the same quantile. All n outcomes are
        returned, with the number of them that are left after dropout.
        """
        trial_count = length(truths[0])
        all_covariates = draw_together(self._covariates, rng, (trial_count, n))
        latent = _correlated_normals(rng, self._latent_root(arm), (trial_count, n))
        observed_counts = self._observed(rng, n, trial_count)
        marginals = self._marginals(truths, all_covariates, arm)
        return [
            Subjects(marginal.at(z), covariates, counts)
            for (marginal, covariates), z, counts in zip(
                marginals, latent, observed_counts, strict=True
            )
        ]

    def _marginals(
        self, truths: Sequence[Truth], all_covariates: Table, arm: int
    ) -> Iterator[tuple[Marginal | Listed, Table]]:
        """Yield each endpoint's marginal distribution in one arm, and the covariates that it uses.

        `truths` has each endpoint's true parameters. `all_covariates` has the subjects' covariates
        for all the endpoints, in which one that several endpoints use appears once. An endpoint's
        own are yielded under the names that its model gives them.
        """
        for model, truth, keys in zip(self.models, truths, self._covariate_keys, strict=True):
            covariates = {name: all_covariates[key] for name, key in keys.items()}
            # A parameter has one value for each trial, and must broadcast over its subjects.
            parameters = {name: values[:, None] for name, values in truth.items()}
            yield model.marginal(parameters, covariates, is_treated=bool(arm)), covariates

    def _observed(self, rng: Generator, n: int, count: int) -> list[Integers]:
        """Draw, for each endpoint, how many of n subjects have an outcome in `count` trials.

        Dropout is nested: a subject who lacks one outcome also lacks every outcome that is missing
        more often.
        """
        counts = {1.0: np.full(count, n)}
        for more, fewer in pairwise(sorted({1.0, *self._observed_shares}, reverse=True)):
            counts[fewer] = rng.binomial(counts[more], fewer / more)
        return [counts[share] for share in self._observed_shares]

    def check(self) -> None:
        """Raise a StudyError unless the outcomes can have the study's correlations in every arm."""
        for arm in range(len(self.typical)):
            self._latent_root(arm)

    def _latent(self, arm: int) -> Floats:
        """Return the correlation matrix of the latent normal variables in one arm.

        Each pair of endpoints is solved for separately. A StudyError is raised if a pair cannot
        have its correlation, or if the results together are not a valid correlation matrix.
        """
        names, latent = [list(self.study.endpoints)[j] for j in self.tied], np.eye(len(self.models))
        pairs = np.argwhere(np.triu(self.wanted, 1)).tolist()
        if not pairs:
            return latent
        points = spread(
            self._covariates,
            1 if all(d.is_constant for d in self._covariates.values()) else _COVARIATE_POINTS,
        )
        steps = [
            marginal.steps() for marginal, _ in self._marginals(self.typical[arm], points, arm)
        ]
        spec = self.study.settings.model
        arm_names = ["control" if spec.arms == 2 else "treated", *(spec.treatments or ["treated"])]
        place = f"In the {arm_names[arm]} arm of {self.scenario.name}"
        for j, k in pairs:
            if (solved := latent_correlation(steps[j], steps[k], self.wanted[j, k])) is None:
                low, high = (
                    math.trunc(1_000 * end) / 1_000 for end in attainable(steps[j], steps[k])
                )
                raise self.study.error(
                    "correlation",
                    f"cannot be {self.wanted[j, k]:g} between '{names[j]}' and '{names[k]}'. "
                    f"{place}, their distributions allow from {low:g} to {high:g}.",
                )
            latent[j, k] = latent[k, j] = solved
        if (share := attainable_share(latent)) < 1:
            raise self.study.error(
                "correlation",
                f"{place}, a Gaussian copula can give these outcomes each of the correlations, but "
                f"not all at once. It can if each is about {share:g} times as large.",
            )
        return latent


def _comparisons(
    rng: Generator,
    model: CopulaMarginal,
    truths: Sequence[Truth],
    observed: Sequence[Integers],
    latent: Floats,
) -> list[Any]:
    """Return one endpoint's batch for each treated arm. The last three arguments are by arm."""
    if len(truths) == 2:
        return [model.from_totals(rng, truths[1], observed, latent)]
    # A family may draw more than the totals, so the controls are drawn once, as a trial alone.
    nobody = 0 * observed[0]
    controls = model.from_totals(rng, truths[0], (observed[0], nobody), latent[:2])
    treated = (
        model.from_totals(rng, truths[arm], (nobody, observed[arm]), latent[[0, arm]])
        for arm in range(1, len(truths))
    )
    return [model.with_later_subjects(controls, each) for each in treated]


def _correlated_normals(rng: Generator, root: Floats, shape: tuple[int, int]) -> Floats:
    """Draw standard normals with the correlation matrix whose square root is `root`.

    The result has the shape (endpoints, *shape), and is correlated along its first axis only.
    """
    return np.einsum("jk,krs->jrs", root, rng.standard_normal((len(root), *shape)))
