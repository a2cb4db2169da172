"""Tests of whether a real trial's residuals are those of its model."""

import numpy as np
from scipy.special import chdtr, chdtrc, ndtr

from postdesign.arrays import Integers
from postdesign.models.base.residuals import Residuals, unweighted_leverages

# A sign of misfit is reported only if it also changes the decision, so it need not be rare.
_UNLIKELY = 0.01
_UNLIKELY_SHAPE = 0.05  # since heavy tails show only faintly in a fit that has absorbed them
_FEWEST_FOR_TAILS = 40  # subjects; in fewer, the sandwich's own noise often changes a decision
_MOST_FOR_SHAPIRO = 5_000  # SciPy's p-value is not assured beyond this
_HIGH_LEVERAGE = 0.5
_ROWS_PER_COEFFICIENT = 10  # with fewer, a high leverage is ordinary


def sign_of_misfit(fit: Residuals) -> str | None:
    """Return a clause that says how the outcomes differ from the model, if they do."""
    from scipy import stats  # slow to load, and no design needs it

    scores = fit.normal_scores
    if len(scores) >= 3 and np.ptp(scores):
        test = stats.shapiro if len(scores) <= _MOST_FOR_SHAPIRO else stats.normaltest
        level = _UNLIKELY_SHAPE if len(scores) >= _FEWEST_FOR_TAILS else _UNLIKELY
        if test(scores).pvalue < level:
            return "their distribution has another shape"
    for arm in np.unique(fit.arm):
        own, fitted = scores[fit.arm == arm], fit.leverages[fit.arm == arm].sum()
        # The degrees of freedom lie between these two, and each tail takes the more lenient.
        below, above = chdtr(len(own) - fitted, own @ own), chdtrc(len(own), own @ own)
        if min(below, above) < _UNLIKELY / 2:
            whose = "they" if not np.ptp(fit.arm) else f"the {('controls', 'treated')[arm]}"
            return f"{whose} vary {'more' if above < below else 'less'} than it expects"
    return "some lie further out than it expects" if len(outlying_outcomes(fit)) else None


def outlying_outcomes(fit: Residuals) -> Integers:
    """Return the subjects whose outcome the model would hardly give to anyone in the trial."""
    chances = 2 * ndtr(-np.abs(fit.normal_scores))
    return np.flatnonzero(chances * len(chances) < _UNLIKELY)


def outlying_covariates(fit: Residuals) -> Integers:
    """Return the subjects whose covariates lie so far out that they alone set a coefficient."""
    subjects, coefficients = fit.x.shape
    is_far = unweighted_leverages(fit.x) > _HIGH_LEVERAGE
    is_sizeable = np.bincount(fit.arm)[fit.arm] >= _ROWS_PER_COEFFICIENT
    return np.flatnonzero(is_far & is_sizeable & (subjects >= _ROWS_PER_COEFFICIENT * coefficients))
