"""The data of a batch of trials with visits, and the regression of each visit on the earlier ones.

The prior is flat in every coefficient. For the residual variance s² of visit j, it is proportional
to s² to the power −(1 + Σ nⱼ/nₖ), where the sum is over the earlier visits k, and nₖ subjects are
seen at visit k. The regressions then have independent posteriors.

That power makes the effect's posterior variance nearly match its sampling variance in a small
trial, as Kenward and Roger's correction does for the MMRM. With no dropout it is the prior |Σ|^−J
of Geisser and Cornfield (1963), and gives exactly the t-test or the analysis of covariance of the
last visit. If the earlier visits have far more subjects, it tends to the usual 1/s².
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from postdesign.arrays import Floats, Integers

_COLLINEAR = 1e-12  # a column counts as collinear if the others explain all but this share of it
_FEWEST_DF = 5  # with fewer, a posterior has no fourth moment


@dataclass(frozen=True)
class VisitRegression:
    """One visit's regression, in each trial of a batch. The trials are on each array's last axis.

    The regressors are the intercept, the covariates, the arm, and the outcomes at earlier visits.
    The posterior of the residual variance s² is `squares` / χ² on `df` degrees of freedom. Given
    s², the coefficients are normal around `estimates`, with the covariance s² × `inverse`.
    `squares` is NaN in a trial whose data are too few or too alike.
    """

    estimates: Floats
    inverse: Floats
    squares: Floats
    df: Floats


@dataclass(frozen=True)
class VisitTrials:
    """A batch of trials in which each subject is seen at the first so many visits.

    Attributes
    ----------
    columns
        The data, with shape (replicate, column, subject). The columns are the intercept, the
        covariates, the indicator of treatment, and the outcome at each visit. An outcome that is
        not seen holds any ordinary number.
    seen
        The number of visits at which each subject is seen, with shape (replicate, subject).
    visits
        The number of visits.
    """

    columns: Floats
    seen: Integers
    visits: int

    def one(self, index: int) -> "VisitTrials":
        """Return one of the trials, as a batch of one."""
        return VisitTrials(self.columns[[index]], self.seen[[index]], self.visits)

    def so_far(self, due: list[int]) -> "VisitTrials":
        """Return one arm as a look sees it, when each visit is due for its first so many."""
        reached = (np.arange(due[0]) < np.array(due)[:, None]).sum(axis=0)
        seen = np.minimum(self.seen[:, : due[0]], reached)
        return VisitTrials(self.columns[..., : due[0]], seen, self.visits)

    def joined(self, other: "VisitTrials") -> "VisitTrials":
        """Return these trials with the subjects of another arm after their own."""
        columns = np.concatenate([self.columns, other.columns], axis=2)
        return VisitTrials(columns, np.hstack([self.seen, other.seen]), self.visits)

    def centred(self) -> "VisitTrials":
        """Subtract each column's mean, which would otherwise swamp its spread in rounding."""
        means = self.columns.mean(axis=2, keepdims=True)
        means[:, 0] = 0
        return VisitTrials(self.columns - means, self.seen, self.visits)

    def cross_products(self) -> list[Floats]:
        """Return the cross-products of each visit's regressors and outcome, among those seen."""
        products, first = [], self.columns.shape[1] - self.visits
        for visit in range(self.visits):
            columns = self.columns[:, : first + visit + 1]
            products.append(columns * (self.seen > visit)[:, None] @ columns.swapaxes(1, 2))
        return products

    @cached_property
    def regressions(self) -> list[VisitRegression]:
        """The regression of each visit, which is kept for any further hypothesis."""
        return fit_visits(self.centred().cross_products())


def fit_visits(cross_products: list[Floats]) -> list[VisitRegression]:
    """Fit each visit's regression from its cross-products, of shape (replicate, column, column)."""
    seen = np.array([products[:, 0, 0] for products in cross_products])
    return [
        _fit(products, seen[visit] / np.maximum(seen[:visit], 1))
        for visit, products in enumerate(cross_products)
    ]


def _fit(products: Floats, shares: Floats) -> VisitRegression:
    """Fit one regression by the sweep operator, leaving out any covariate that is collinear.

    `shares` has this visit's subjects as a share of those at each earlier visit.
    """
    swept = products.transpose(1, 2, 0).copy()
    original, arm = swept.diagonal().T.copy(), len(swept) - 2 - len(shares)
    is_new = np.empty(original.shape, bool)
    for k in range(len(swept)):
        is_new[k] = swept[k, k] > _COLLINEAR * original[k]
        if k < len(swept) - 1:
            reciprocal = 1 / np.where(is_new[k], swept[k, k], np.inf)
            column = swept[k] * reciprocal
            swept -= column[:, None] * swept[k]
            swept[k] = swept[:, k] = column
            swept[k, k] = -reciprocal
    df = original[0] - is_new[:-1].sum(axis=0) + 2 * shares.sum(axis=0)
    is_sound = is_new[arm:].all(axis=0) & (df >= _FEWEST_DF)
    squares, df = np.where(is_sound, swept[-1, -1], np.nan), np.maximum(df, _FEWEST_DF)
    return VisitRegression(swept[-1, :-1], -swept[:-1, :-1], squares, df)


def fewest_finishers(coefficients: int, visits: int, *, has_dropout: bool) -> int:
    """Return how many subjects must reach the last visit, for every regression to be sound."""
    return coefficients + (visits - 1 + _FEWEST_DF if has_dropout else max(visits, _FEWEST_DF))
