"""Whether a decision rests on something that the model assumes and the data contradict.

A warning needs both: a sign in the residuals that the model is wrong, and a decision that changes
when that is allowed for. Either alone is common in sound trials.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from postdesign.errors import SimulationError
from postdesign.models.base.abilities import Diagnosable
from postdesign.models.base.misfit import outlying_covariates, outlying_outcomes, sign_of_misfit
from postdesign.models.base.residuals import Residuals
from postdesign.models.base.skew import skew_correction
from postdesign.stages.in_process.analysis.subjects import Comparison
from postdesign.stages.in_process.analysis.verdict import Verdict
from postdesign.stages.shared.runs import stream

DECISION_STANDS = "The decision given is still that of the design's model."


def on_robustness(
    verdict: Verdict,
    data: Comparison,
    judge: Callable[[Comparison], Verdict],
    contradictions: list[str],
) -> list[str]:
    """Add to a family's own warnings, if the spread, the skew or one row would change the verdict.

    `judge` gives the verdict on other data at the same analysis.
    """
    model = verdict.claim.model
    rng = stream(verdict.claim.settings.seed, "analysis", "residuals")
    if not isinstance(model, Diagnosable) or not (fit := model.residuals(data.by_arm(), rng)):
        return contradictions
    # A family that compares means can contradict only a known spread, which is the same fault.
    same_fault, others = (contradictions, []) if fit.compares_means else ([], contradictions)
    misfit = same_fault or _on_misfit(fit)
    by_sandwich = _by_sandwich(verdict, fit, rng) if misfit else []
    by_one_row = _on_single_rows(verdict, fit, data, judge)
    if not (by_sandwich or by_one_row):
        return contradictions
    return [*others, " ".join([*misfit, *by_sandwich, *by_one_row, DECISION_STANDS])]


def _on_misfit(fit: Residuals) -> list[str]:
    sign = sign_of_misfit(fit)
    return [f"The outcomes do not follow the model: {sign}."] if sign else []


def _by_sandwich(verdict: Verdict, fit: Residuals, rng: Generator) -> list[str]:
    """Say so if the decision changes when the residuals give the spread and the skew."""
    stated = verdict.as_normal()
    sandwich = stated.with_sandwich(fit)
    decision, probability = verdict.under(sandwich, skew_correction(fit, rng))
    if decision == verdict.decision:
        return []
    allowed_for = "that and for their skew" if fit.compares_means else "that"
    return [
        f"By a sandwich estimate the posterior's sd would be {sandwich.sd / stated.sd:.2f} times "
        f"as large. {other_decision(allowed_for, probability, decision)}"
    ]


def other_decision(allowed_for: str, probability: float, decision: str) -> str:
    """Say what the decision would be if something were allowed for."""
    return (
        f"Allowing for {allowed_for} gives a probability of about {_rounded(probability)}, and "
        f"the decision '{decision}'."
    )


def _on_single_rows(
    verdict: Verdict, fit: Residuals, data: Comparison, judge: Callable[[Comparison], Verdict]
) -> list[str]:
    """Name an outlying row without which the decision would be another."""
    for subject, oddity in _suspects(fit).items():
        row, others = data.without_subject(subject)
        found = f"The decision rests on row {row}, whose {oddity}."
        try:
            other = judge(others)
        except SimulationError:
            return [f"{found} Without it the data give no posterior."]
        if other.decision != verdict.decision:
            return [
                f"{found} Without it the probability is {_rounded(other.probability())}, and the "
                f"decision '{other.decision}'."
            ]
    return []


def _suspects(fit: Residuals) -> dict[int, str]:
    """Return the few outlying subjects who are likeliest to matter, and what is odd about each.

    An outcome matters by pulling the estimate either way, or by widening the posterior.
    """
    found = dict.fromkeys(outlying_covariates(fit).tolist(), "covariates lie far from all others")
    if len(outlying := outlying_outcomes(fit)):
        pulls = (fit.weights * fit.scores / (1 - fit.leverages))[outlying]
        extremes = pulls.argmax(), pulls.argmin(), np.abs(fit.normal_scores[outlying]).argmax()
        what = "outcome lies further out than the model expects of anyone"
        found |= dict.fromkeys(outlying[list(extremes)].tolist(), what)
    return found


def _rounded(probability: float) -> str:
    """Write a probability to three decimals, or to more where that would hide its tail."""
    return f"{probability:.3f}" if 0.001 <= probability <= 0.999 else f"{probability:.6f}"
