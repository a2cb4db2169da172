"""The data of a batch of trials with visits, and the regression of each visit on the earlier ones.

The prior is flat in every coefficient, and proportional to |Σ|^−J for the covariance Σ of J visits
(Geisser and Cornfield 1963). Of the usual vague priors, it is the one under which complete data
give exactly the t-test or the analysis of covariance of the last visit, as the MMRM does. Under it
the regressions have independent posteriors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from postdesign.arrays import Floats, Integers

_COLLINEAR = 1e-12  # a column is so if the earlier ones explain all but this share of it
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
        """Return those of each visit's regressors and its outcome, among the subjects seen."""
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
    return [_fit(products, visit) for visit, products in enumerate(cross_products)]


def _fit(products: Floats, earlier_visits: int) -> VisitRegression:
    """Fit one regression by the sweep operator, leaving out any covariate that is collinear."""
    swept = products.transpose(1, 2, 0).copy()
    original, arm = swept.diagonal().T.copy(), len(swept) - 2 - earlier_visits
    is_new = np.empty(original.shape, bool)
    for k in range(len(swept)):
        is_new[k] = swept[k, k] > _COLLINEAR * original[k]
        if k < len(swept) - 1:
            reciprocal = 1 / np.where(is_new[k], swept[k, k], np.inf)
            column = swept[k] * reciprocal
            swept -= column[:, None] * swept[k]
            swept[k] = swept[:, k] = column
            swept[k, k] = -reciprocal
    # Each earlier visit is a regressor that costs one degree of freedom, and the prior adds two.
    df = original[0] - is_new[: arm + 1].sum(axis=0) + earlier_visits
    is_sound = is_new[arm:].all(axis=0) & (df >= _FEWEST_DF)
    squares, df = np.where(is_sound, swept[-1, -1], np.nan), np.maximum(df, _FEWEST_DF)
    return VisitRegression(swept[-1, :-1], -swept[:-1, :-1], squares, df)


def fewest_finishers(coefficients: int, visits: int) -> int:
    """Return how many subjects must reach the last visit, for every regression to be sound."""
    return coefficients + max(visits, _FEWEST_DF)
