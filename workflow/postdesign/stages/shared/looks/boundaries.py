"""The rules at each look on the scale of the estimand: from simulated trials, and in words."""

import math

import numpy as np
from scipy.special import ndtri

from postdesign.arrays import Floats, Table
from postdesign.models.base.hypothesis import Hypothesis
from postdesign.probits import z_of
from postdesign.records import Boundary, Look
from postdesign.stages.shared.looks.columns import FUTILITY
from postdesign.stages.shared.looks.rules import Rules

Ranges = list[tuple[float, float]]

_NEAREST = 0.1  # the share of the trials through which an estimate's line goes
_FEWEST = 20
_ROUNDING = 0.02  # of their standard deviation

IMPOSSIBLE = Boundary(
    words="no result reaches this, so success is impossible", scale="observed", ranges=[]
)
_UNLIKELY = Boundary(words="no likely result reaches this", scale="estimate", ranges=[])


def estimated(rules: Rules, look: Look, seen: Table) -> dict[str, Boundary]:
    """Elsewhere: the posterior median of simulated trials whose probability lies on a threshold."""
    h1 = rules.model.h1

    def inside(prefix: str, probability: float | None) -> tuple[float, float] | None:
        z = seen[prefix + "z"] if "z" in seen else z_of(seen[prefix + "logit"])
        return _inside(rules.models[prefix].h1, z, seen["estimate"], probability)

    needed = [
        inside("", look.gamma),
        *(inside(each.prefix, each.probability) for each in rules.also),
    ]
    success = _common(needed) if all(needed) else None
    going = [
        inside(FUTILITY if rules.futility_model else "", look.posterior),
        inside("", look.predictive_as_posterior),
    ]
    ranges = {"success_boundary": [success] if success and success[0] < success[1] else []}
    if any(going) and (look.predictive is None or look.predictive_as_posterior is not None):
        low, high = _common(going)
        if success and success[0] < success[1]:  # which is judged first
            low, high = min(low, success[0]), max(high, success[1])
        sides = [(-math.inf, low), (high, math.inf)] if low < high else [(-math.inf, math.inf)]
        ranges["futility_boundary"] = [(a, b) for a, b in sides if a < b]

    def natural(theta: float) -> float | None:
        """Zero, three digits, or as many as keep it well within the estimates' spread."""
        if not math.isfinite(theta):
            return None
        value, slack = h1.natural(theta), _ROUNDING * float(np.nanstd(seen["estimate"]))
        rounded = (0.0, *(float(f"{value:.{digits}g}") for digits in range(3, 13)))
        return next(
            (x for x in rounded if abs(x - value) <= h1.natural(theta + slack) - value), value
        )

    def boundary(spans: Ranges) -> Boundary:
        values = [(natural(low), natural(high)) for low, high in spans]
        words = in_words(values, "estimated", h1)
        return Boundary(words=words, scale="estimate", ranges=values)

    found = {name: boundary(spans) for name, spans in ranges.items() if spans}
    return {"success_boundary": _UNLIKELY} | found if success else found


def _common(spans: list[tuple[float, float] | None]) -> tuple[float, float]:
    lows, highs = zip(*filter(None, spans), strict=True)
    return max(lows), min(highs)


def _inside(
    h1: Hypothesis, z: Floats, estimates: Floats, probability: float | None
) -> tuple[float, float] | None:
    """The estimates at which the probability of a hypothesis is at least this."""
    depths = np.minimum(estimates - h1.lower, h1.upper - estimates)
    is_known = np.isfinite(z + depths)
    if probability is None or not 0 < probability < 1 or is_known.sum() < _FEWEST:
        return None
    gaps, depths = z[is_known] - ndtri(probability), depths[is_known]
    nearest = np.argsort(np.abs(gaps))[: max(_FEWEST, int(_NEAREST * len(gaps)))]
    if np.ptp(gaps[nearest]) < 0.1:  # ties, which give no slope
        nearest = np.argsort(np.abs(gaps))[: len(gaps) // 2]
    line = np.linalg.lstsq(np.vander(gaps[nearest], 2), depths[nearest], rcond=None)[0]
    return h1.lower + line[1], h1.upper - line[1]


def in_words(ranges: list[tuple[float | None, float | None]], kind: str, h1: Hypothesis) -> str:
    about = "about " if kind == "estimated" else ""

    def span(low: float | None, high: float | None) -> str:
        if low is None:
            return "any size" if high is None else f"{about}{high:.12g} or less"
        return f"{about}{low:.12g} " + ("or more" if high is None else f"to {high:.12g}")

    name = h1.estimand.replace("_", " ")
    what = "an estimate" if name == "estimand" else f"an {kind} {name}"
    return f"{what} of {', or '.join(span(*each) for each in ranges)}"
