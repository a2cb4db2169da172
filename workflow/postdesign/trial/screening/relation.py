"""What a cheap score says of a trial's full score, as learnt from the trials that have both.

The full score is taken to be a line in the cheap one, with a normal error, except in a few wild
trials. This only decides how many trials are fitted, so no rate is biased if it is wrong.

Every score and threshold here is a z = Φ⁻¹(γ).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from postdesign.arrays import Floats
from postdesign.numerics.probits import z_of
from postdesign.trial.conduct.decision import CERTAIN

_FEWEST_PAIRS, _MOST_PAIRS = 15, 200  # to which the line is fitted
_SD_QUANTILE = 0.8  # of the absolute residuals, which gives an sd that wild trials hardly move
_LEAST_SD = 0.02  # so that a cheap score which is exact has doubt too, in rounding and ties
# A trial is wild if it strays from the line by this many sds, and by this share of its distance
# from the thresholds besides. A smaller error, as from a curve that bends, could not bring it near
# them.
_WILD_SDS, _BEND = 4, 0.5
_WILD_UNSEEN = 0.5  # the wild trials that are assumed beyond those seen, as in Jeffreys's prior
_RESOLVED = 2.5  # a thousand draws say little of how far a score lies beyond this


@dataclass(frozen=True)
class Relation:
    """A line that predicts the full score from the cheap one, and the trials that strayed from it.

    Attributes
    ----------
    intercept, slope, sd
        The line, and the standard deviation around it.
    predicted
        The line's value for each trial that has both scores.
    wild
        The predicted scores of the wild trials, and in a second row their full scores.
    """

    intercept: float
    slope: float
    sd: float
    predicted: Floats
    wild: Floats

    @classmethod
    def fitted(cls, cheap: Floats, full: Floats, low: float, high: float) -> "Relation | None":
        """Return the relation for thresholds from `low` to `high`, or None with too few trials.

        The line is Theil and Sen's. It is fitted to all the trials, and then again to the half
        that it puts nearest to those thresholds.
        """
        from scipy.stats import theilslopes

        cheap, full = cheap[~np.isnan(cheap)], full[~np.isnan(cheap)]
        # A rule may decide a trial whatever γ is, and its score then lies on no line.
        is_graded = np.isfinite(full) & ~np.isin(np.abs([cheap, full]), z_of(CERTAIN)).any(axis=0)
        x, y = cheap[is_graded], full[is_graded]
        if len(x) < _FEWEST_PAIRS:
            return None
        chosen = np.arange(len(x))[:_MOST_PAIRS]
        for is_first in (True, False):
            if not np.ptp(x[chosen]):
                return None
            slope, intercept, *_ = theilslopes(y[chosen], x[chosen], method="joint")
            if is_first:
                distances = np.abs(intercept + slope * x - (low + high) / 2)
                count = np.clip(len(x) // 2, _FEWEST_PAIRS, _MOST_PAIRS)
                chosen = np.argsort(distances, kind="stable")[:count]
        residuals = np.abs(y - intercept - slope * x)[chosen]
        sd = max(np.quantile(residuals, _SD_QUANTILE) / ndtri((1 + _SD_QUANTILE) / 2), _LEAST_SD)
        pairs = np.array([intercept + slope * cheap, full])
        resolved = pairs.clip(min(-_RESOLVED, low - 0.5), max(_RESOLVED, high + 0.5))
        distances = np.abs(resolved[0] - resolved[0].clip(low, high))
        is_wild = np.abs(resolved[0] - resolved[1]) > _WILD_SDS * sd + _BEND * distances
        return cls(intercept, slope, sd, pairs[0], pairs[:, is_wild])

    def predict(self, cheap: Floats) -> Floats:
        """Return the full score that the line gives for each cheap one."""
        return self.intercept + self.slope * cheap

    def chances(self, cheap: Floats, threshold: float) -> Floats:
        """Return each trial's chance of a full score that reaches the threshold.

        A wild trial may land anywhere. So it crosses the threshold about as often as trials lie on
        the other side, unless more have been seen to. A trial with no cheap score gets the mean.
        """
        by_line = ndtr((self.predict(cheap) - threshold) / self.sd)
        is_known = ~np.isnan(by_line)
        rate = by_line[is_known].mean() if is_known.any() else 0.5
        was_expected, has_succeeded = self.wild >= threshold
        wild, above = len(was_expected) + _WILD_UNSEEN, np.sum(self.predicted >= threshold)
        below, wild_share = len(self.predicted) - above, wild / (len(self.predicted) + 1)
        rising = max(wild_share * rate, np.sum(has_succeeded & ~was_expected) / (below + 1))
        falling = max(wild_share * (1 - rate), np.sum(was_expected & ~has_succeeded) / (above + 1))
        return np.where(is_known, by_line * (1 - falling) + (1 - by_line) * rising, rate)
