"""The rules at each analysis, restated on the scale of the estimand and put into words.

In most families, no single observed number decides the posterior probability. A boundary is then
only a guide: it is the posterior median of θ in simulated trials whose probability lies on the
threshold. `observed.py` gives exact boundaries for the families in which that is possible.
"""

import math

import numpy as np
from scipy.special import ndtri

from postdesign.arrays import Floats, Table
from postdesign.families.base.hypothesis import Hypothesis
from postdesign.numerals import in_ranges
from postdesign.numerics.probits import z_of
from postdesign.records import Boundary, Look
from postdesign.trial.answers import FUTILITY
from postdesign.trial.conduct.rules import Rules

Ranges = list[tuple[float, float]]

_NEAREST_SHARE = 0.1  # the share of the trials, nearest to a threshold, to which a line is fitted
_MIN_TRIALS = 20  # the fewest trials to which a line is fitted
_ROUNDING = 0.02  # the most that rounding may move a boundary, in sds of the simulated estimates

IMPOSSIBLE = Boundary(
    words="no result reaches this, so success is impossible", scale="observed", ranges=[]
)
_NO_LIKELY_RESULT = Boundary(words="no likely result reaches this", scale="estimate", ranges=[])


def estimated(rules: Rules, look: Look, answers: Table) -> dict[str, Boundary]:
    """Return the estimates of θ at which one analysis stops a trial, judged from simulated trials.

    `look` has the thresholds of that analysis, and `answers` are its answers in the simulated
    trials, with their estimates. The keys of the result are the names of the
    boundaries in the record `Look`. A key is left out if there is no such rule, or its
    boundary cannot be estimated.
    """
    h1 = rules.model.h1

    def passing(
        prefix: str, probability: float | None, of: Table = answers
    ) -> tuple[float, float] | None:
        z = of[prefix + "z"] if "z" in of else z_of(of[prefix + "logit"])
        return _estimates_that_pass(rules.models[prefix].h1, z, answers["estimate"], probability)

    needed = [
        passing("", look.gamma, rules.as_judged(answers)),
        *(passing(criterion.prefix, criterion.probability) for criterion in rules.also),
    ]
    success = _intersection(needed) if all(needed) else None
    enough = passing("", look.stop_enrolling_as_posterior)
    not_futile = [
        passing(FUTILITY if rules.futility_model else "", look.posterior),
        passing("", look.predictive_as_posterior),
    ]
    ranges = {"success_boundary": [success] if success and success[0] < success[1] else []}
    ranges["stop_enrolling_boundary"] = [enough] if enough and enough[0] < enough[1] else []
    # A predictive rule has a boundary only if it amounts to a limit on the posterior probability.
    if any(not_futile) and (look.predictive is None or look.predictive_as_posterior is not None):
        low, high = _intersection(not_futile)
        for ends in (*ranges["success_boundary"], *ranges["stop_enrolling_boundary"]):
            low, high = min(low, ends[0]), max(high, ends[1])  # futility is judged last
        sides = [(-math.inf, low), (high, math.inf)] if low < high else [(-math.inf, math.inf)]
        ranges["futility_boundary"] = [(a, b) for a, b in sides if a < b]

    def natural(theta: float) -> float | None:
        """Return θ on the estimand's natural scale, as roundly as `_ROUNDING` allows.

        Zero is tried first, and then three or more significant digits. An open end is None.
        """
        if not math.isfinite(theta):
            return None
        value, slack = h1.natural(theta), _ROUNDING * float(np.nanstd(answers["estimate"]))
        rounded = (0.0, *(float(f"{value:.{digits}g}") for digits in range(3, 13)))
        return next(
            (x for x in rounded if abs(x - value) <= h1.natural(theta + slack) - value), value
        )

    def boundary(spans: Ranges) -> Boundary:
        values = [(natural(low), natural(high)) for low, high in spans]
        words = in_words(values, "estimated", h1)
        return Boundary(words=words, scale="estimate", ranges=values)

    boundaries = {name: boundary(spans) for name, spans in ranges.items() if spans}
    return {"success_boundary": _NO_LIKELY_RESULT} | boundaries if success else boundaries


def _intersection(spans: list[tuple[float, float] | None]) -> tuple[float, float]:
    """Return the overlap of the intervals that are not None. Its ends cross if it is empty."""
    lows, highs = zip(*filter(None, spans), strict=True)
    return max(lows), min(highs)


def _estimates_that_pass(
    h1: Hypothesis, z: Floats, estimates: Floats, probability: float | None
) -> tuple[float, float] | None:
    """Return the interval of estimates in which a hypothesis has at least this probability.

    `z` and `estimates` give each simulated trial's Φ⁻¹ of the posterior probability, and its
    posterior median of θ. An estimate's depth is its distance inside the nearer bound of `h1`. The
    depth is regressed on z in the trials nearest to the threshold, and the line gives the depth at
    the threshold itself. The interval is that of `h1`, with each bound moved in by that depth, so
    its ends cross if no estimate passes.

    The result is None if there is no threshold strictly between 0 and 1, or too few trials have an
    estimate.
    """
    depths = np.minimum(estimates - h1.lower, h1.upper - estimates)
    is_known = np.isfinite(z + depths)
    if probability is None or not 0 < probability < 1 or is_known.sum() < _MIN_TRIALS:
        return None
    gaps, depths = z[is_known] - ndtri(probability), depths[is_known]
    nearest = np.argsort(np.abs(gaps))[: max(_MIN_TRIALS, int(_NEAREST_SHARE * len(gaps)))]
    if np.ptp(gaps[nearest]) < 0.1:  # these trials are nearly tied, and would give no slope
        nearest = np.argsort(np.abs(gaps))[: len(gaps) // 2]
    line = np.linalg.lstsq(np.vander(gaps[nearest], 2), depths[nearest], rcond=None)[0]
    return h1.lower + line[1], h1.upper - line[1]


def in_words(ranges: list[tuple[float | None, float | None]], kind: str, h1: Hypothesis) -> str:
    """Describe ranges of the estimand, as in "an observed difference of 0.3 or more".

    `kind` is "observed" or "estimated". The ranges are on the natural scale, with None for an open
    end.
    """
    spans = in_ranges(ranges, "{:.12g}".format, is_rough=kind == "estimated")
    name = h1.estimand.replace("_", " ")
    what = "an estimate" if name == "estimand" else f"an {kind} {name}"
    return f"{what} of {spans}"
