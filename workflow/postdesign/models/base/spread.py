"""Whether real outcomes vary as much as a posterior takes for known."""

import numpy as np
from scipy.special import chdtrc

from postdesign.arrays import Floats, Table, concatenate
from postdesign.models.base.residuals import regressors

_NOTABLE = 1.1  # as a ratio of sds, this takes a type I error of 0.025 to 0.037
_UNLIKELY = 0.001


def unlike_sigma(arms: list[Table], covariates: list[str], sigma: float, key: str) -> list[str]:
    """Of one arm or two. `key` is where the study fixes it."""
    x, y = regressors(arms, covariates), concatenate(arms)["y"] / sigma
    coefficients, _, rank, _ = np.linalg.lstsq(x, y - y.mean())
    if not (ratio := spread_ratio(y - y.mean() - x @ coefficients, int(rank))):
        return []
    own = f"The outcomes have a standard deviation of {ratio * sigma:.3g} about their fitted means"
    return [f"{own}, but {key} is {sigma:g}. {consequence(ratio)} Check their unit."]


def spread_ratio(residuals: Floats, fitted: int, kurtosis: float = 0) -> float | None:
    """The sd of standardised residuals, if it is notably not 1. `kurtosis` is their mean excess.

    Outcomes that do not vary at all are taken for an arm's mean, given once for each subject.
    """
    if (df := len(residuals) - fitted) < 1 or not (square := residuals @ residuals / df) > 1e-20:
        return None
    matched = df / (1 + kurtosis / 2)  # gives a χ² the variance of their sum of squares
    above, ratio = chdtrc(matched, square * matched), float(np.sqrt(square))
    is_notable = max(ratio, 1 / ratio) > _NOTABLE and min(above, 1 - above) < _UNLIKELY
    return ratio if is_notable else None


def consequence(ratio: float) -> str:
    return f"So the posterior is too {'narrow' if ratio > 1 else 'wide'}."
