"""One claim of a real trial that tests nothing, since its study was sized for a width alone."""

from collections.abc import Callable

from postdesign.analysis.claim_analysis import ClaimAnalysis
from postdesign.analysis.sandwich import NormalPosterior
from postdesign.arrays import Table
from postdesign.numerals import rounded
from postdesign.numerics.posterior import QUANTILES
from postdesign.records import AnalysedClaim
from postdesign.trial.conduct.decision import ESTIMATED

# An interval matters enough to warn of if it would be this many times as wide or as narrow, or
# would lie this many of the posterior's standard deviations away.
_RATIO_TO_WARN, _SHIFT_TO_WARN = 1.2, 0.5


class ClaimEstimate(ClaimAnalysis):
    """The posterior of one claim's estimand. There is no decision that a fault could change.

    So a fault in the data or the model earns a warning if it changes the interval by much.
    """

    outcome = "interval"

    def _decision_from(self, answers: Table) -> str:
        return ESTIMATED

    def change_under(self, other: NormalPosterior, as_z: Callable[[float], float] = float) -> str:
        """Give the interval that a wider posterior would have, if it is much wider."""
        ratio = other.sd / (self.as_normal().sd or other.sd or 1)
        if ratio <= _RATIO_TO_WARN:
            return ""
        low, middle, high = (float(self.answers[name][0]) for name in QUANTILES)
        ends = (middle + ratio * (end - middle) for end in (low, high))
        return "an interval of about {} to {}".format(*map(self._written, ends))

    def change_to(self, other: ClaimAnalysis) -> str:
        """Give the interval of another analysis, if it is far from this one or of another width."""
        own, its = self.as_normal(), other.as_normal()
        is_near = abs(its.mean - own.mean) <= _SHIFT_TO_WARN * own.sd
        if is_near and its.sd / _RATIO_TO_WARN <= own.sd <= its.sd * _RATIO_TO_WARN:
            return ""
        ends = (float(other.answers[name][0]) for name in ("lower", "upper"))
        return "the interval is {} to {}".format(*map(self._written, ends))

    def _written(self, theta: float) -> str:
        return rounded(self.claim.model.h1.natural(theta))

    def record(self, name: str, outcomes: dict[str, int], events: int | None) -> AnalysedClaim:
        """Return the record that reports this claim, with no probability and no threshold."""
        record = super().record(name, outcomes, events)
        return record.updated(probability=None, rule=record.rule.updated(gamma=None))

    def cautions(self) -> list[str]:
        """Return the sampler's own warnings. The others are about a probability."""
        return self._on_divergences()


def analysis_class(has_test: bool) -> type[ClaimAnalysis]:
    """Return the class that analyses a claim of a study with a test, or of one with none."""
    return ClaimAnalysis if has_test else ClaimEstimate
