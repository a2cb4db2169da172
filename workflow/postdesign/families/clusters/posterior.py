"""The prior of a cluster trial in the form that the compiled kernel takes, and its posterior."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from postdesign.arrays import Floats, Table
from postdesign.families.base.kernel_priors import encode_positive_prior
from postdesign.families.base.normal_priors import as_normals
from postdesign.families.clusters.trials import ClusterTrials
from postdesign.numerics.kernels.clusters.codes import Outcome
from postdesign.numerics.posterior import QUANTILES, Bounds
from postdesign.study.distributions import Distribution

SDS = ("sigma", "cluster_sd", "period_sd")  # in the kernel's order
LOG_EVIDENCE = "log_evidence"  # the column with the log marginal likelihood, up to a constant
# The share of the highest node's mass under which the lattice stops spreading, by the number of
# unknown standard deviations. It leaves an error of about 0.002 in Φ⁻¹(P).
_NEGLIGIBLE = (0.003, 0.003, 0.006, 0.01)


@dataclass(frozen=True)
class ClusterPosterior:
    """A kind of outcome and its priors, which give P(H1 | data) for any batch of cluster trials.

    A prior of None is flat.

    Attributes
    ----------
    intercept, period, others
        The priors of the intercept, of each period's difference from the first, and of the
        covariates' coefficients and last the effect.
    sds
        The prior of each of `SDS`. One that the model lacks is a known 0, or a known 1 for σ.
    bounds
        The bounds of H1.
    planned_sigma
        The σ of `h1` if the outcome is normal, which says how far a heavy-tailed prior must reach.
    """

    outcome: Outcome
    intercept: Distribution | None
    period: Distribution | None
    others: tuple[Distribution | None, ...]
    sds: dict[str, Distribution | None]
    bounds: Bounds
    planned_sigma: float | None

    def with_sd(self, name: str, prior: Distribution) -> "ClusterPosterior":
        """Return the same posterior with another prior for one of the standard deviations."""
        return replace(self, sds=self.sds | {name: prior})

    @property
    def unknown_sds(self) -> list[str]:
        """The names of the standard deviations that are integrated out."""
        return [name for name, prior in self.sds.items() if not (prior and prior.is_constant)]

    @property
    def components(self) -> int:
        """The number of normal priors that the coefficients' prior is a mixture of."""
        return math.prod(len(self._normals(prior)) for prior in (self.intercept, *self.others))

    def fit(self, trials: ClusterTrials, *, quantiles: bool, is_refined: bool = False) -> Table:
        """Return each trial's `LOG_EVIDENCE`, its `logit` of P(H1), and on request `QUANTILES`.

        With `is_refined`, every rule of quadrature is finer, and the effect's posterior is traced
        piece by piece, in place of being taken as nearly normal. That is some fifty times slower.
        """
        from postdesign.numerics.kernels.clusters.batch import analyse_trials

        y, size = trials.y, trials.size
        if self.outcome == Outcome.POISSON and not trials.x.size:  # only the exposures differ
            y, size = y.sum(axis=3, keepdims=True), size.sum(axis=3, keepdims=True)
        data = y, size, trials.squares.sum(axis=(1, 2, 3)), trials.x, trials.treated
        log_weights, means, precisions = self._mixture
        (period,), later = self._normals(self.period), [1] * (y.shape[2] - 1)
        results = analyse_trials(
            int(self.outcome),
            *(np.array(each, float, order="C") for each in data),
            log_weights,
            np.insert(means, later, period[1], axis=1),
            np.insert(precisions, later, period[2], axis=1),
            np.array([encode_positive_prior(self.sds[name]) for name in SDS]),
            np.array([self.sds[name] is None and name != "sigma" for name in SDS]),
            *self.bounds,
            np.array(list(QUANTILES.values()) if quantiles else []),
            self._negligible / (100 if is_refined else 1),
            1.0 + is_refined,
        )
        return dict(zip([LOG_EVIDENCE, "logit", *QUANTILES], results.T, strict=False))

    def _normals(self, prior: Distribution | None) -> list[tuple[float, float, float]]:
        """Return a prior as a mixture of normals, each with its log weight, mean and precision.

        A flat prior has a precision of 0.
        """
        return as_normals(prior, self.planned_sigma) if prior else [(0.0, 0.0, 0.0)]

    @cached_property
    def _mixture(self) -> tuple[Floats, Floats, Floats]:
        """The joint prior's log weights, means and precisions, the heaviest component first."""
        joint = np.array(list(product(*map(self._normals, (self.intercept, *self.others)))))
        joint = joint[np.argsort(-joint[..., 0].sum(axis=1), kind="stable")]
        return joint[..., 0].sum(axis=1), joint[..., 1].copy(), joint[..., 2].copy()

    @cached_property
    def _negligible(self) -> float:
        """The share of the highest mass under which the lattice stops spreading.

        A prior that spans many orders of magnitude, as gamma(0.01, 0.01) does, can hide much mass
        on a low plateau. The share is then smaller in proportion.
        """
        spans = [1.0]
        for prior in filter(None, (self.sds[name] for name in self.unknown_sds)):
            low, high = np.log(np.clip(prior.from_uniform(np.array([0.25, 0.75])), 1e-300, 1e300))
            spans.append((high - low) / 2 if high > low else 1_000)
        return _NEGLIGIBLE[len(self.unknown_sds)] / max(spans)
