"""A warning for a decision that rests on an assumption of the model which the data contradict.

A warning needs two things: a sign in the residuals that the model is wrong, and a decision that
changes when the fault is allowed for. Either alone is common in sound trials.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.random import Generator

from postdesign.analysis.claim_analysis import ClaimAnalysis
from postdesign.analysis.comparison import BySubject, ByTotals, Comparison
from postdesign.analysis.misfit import outlying_covariates, outlying_outcomes, sign_of_misfit
from postdesign.analysis.skew import skew_correction
from postdesign.errors import SimulationError
from postdesign.families.base.abilities import AssumptionChecks, ResidualChecks
from postdesign.families.base.family import PlannedAnalysis
from postdesign.families.base.residuals import Residuals
from postdesign.trial.runs import stream


def still_stands(analysis: ClaimAnalysis) -> str:
    """Return the sentence that ends a warning which has quoted another result."""
    return f"The {analysis.outcome} given is still that of the design's model."


def on_assumptions(
    analysis: ClaimAnalysis,
    data: Comparison,
    planned: list[PlannedAnalysis],
    reanalyse: Callable[[Comparison], ClaimAnalysis],
) -> list[str]:
    """Return every warning that one claim's data contradict its model or its plan.

    `planned` lists the design's analyses. Totals by arm have no residuals, so they get only the
    family's own checks.
    """
    contradictions = on_model(data, planned, analysis.k)
    if not isinstance(data, BySubject):
        return contradictions
    oddity = "outcome lies far from the others"
    strays = ((*data.without_row(index), oddity) for index in data.stray_rows())
    if by_stray := _on_single_rows(analysis, strays, reanalyse):
        return [*contradictions, " ".join([*by_stray, still_stands(analysis)])]
    return _on_robustness(analysis, data, reanalyse, contradictions)


def on_model(data: Comparison, planned: list[PlannedAnalysis], k: int) -> list[str]:
    """Return the family's own warnings that the data of analysis k contradict its assumptions."""
    if isinstance(data, ByTotals):
        return data.form.contradictions(data.arms)
    assert isinstance(data, BySubject)
    if not isinstance(data.model, AssumptionChecks):
        return []
    return data.model.contradictions(data.by_arm(), planned, k)


def _on_robustness(
    analysis: ClaimAnalysis,
    data: BySubject,
    reanalyse: Callable[[Comparison], ClaimAnalysis],
    contradictions: list[str],
) -> list[str]:
    """Return the family's warnings, with one more if misfit or an outlier changes the decision.

    Parameters
    ----------
    analysis, data
        One claim's analysis, and the data on which it was made.
    reanalyse
        A function that makes the same analysis on other data.
    contradictions
        The family's warnings about assumptions that the data contradict. They are always returned,
        though a warning about a known spread may become the start of the new warning.
    """
    model = analysis.claim.model
    rng = stream(analysis.claim.study.settings.seed, "analysis", "residuals")
    if not isinstance(model, ResidualChecks) or not (fit := model.residuals(data.by_arm(), rng)):
        return contradictions
    # In a family that compares means, a contradiction can only be about a spread that was taken as
    # known. That is itself a sign of misfit, so the residuals need no further test.
    about_spread, about_others = (
        (contradictions, []) if fit.compares_means else ([], contradictions)
    )
    misfit = about_spread or _on_misfit(fit)
    by_sandwich = _by_sandwich(analysis, fit, rng) if misfit else []
    suspects = ((*data.without_subject(k), oddity) for k, oddity in _suspects(fit).items())
    by_one_row = _on_single_rows(analysis, suspects, reanalyse)
    if not (by_sandwich or by_one_row):
        return contradictions
    return [*about_others, " ".join([*misfit, *by_sandwich, *by_one_row, still_stands(analysis)])]


def _on_misfit(fit: Residuals) -> list[str]:
    """Return a sentence on how the outcomes depart from the model, if a test finds that they do."""
    sign = sign_of_misfit(fit)
    return [f"The outcomes do not follow the model: {sign}."] if sign else []


def _by_sandwich(analysis: ClaimAnalysis, fit: Residuals, rng: Generator) -> list[str]:
    """Warn if the decision changes when the spread and the skew are taken from the residuals."""
    original = analysis.as_normal()
    sandwich = original.with_sandwich(fit)
    if not (change := analysis.change_under(sandwich, skew_correction(fit, rng))):
        return []
    has_skew = fit.compares_means and analysis.claim.study.settings.targets.has_test
    allowed_for = "that and for their skew" if has_skew else "that"
    return [
        f"By a sandwich estimate the posterior's sd would be {sandwich.sd / original.sd:.2f} "
        f"times as large. Allowing for {allowed_for} gives {change}."
    ]


def _on_single_rows(
    analysis: ClaimAnalysis,
    suspects: Iterable[tuple[object, Comparison, str]],
    reanalyse: Callable[[Comparison], ClaimAnalysis],
) -> list[str]:
    """Warn of the first outlying row whose removal changes the decision, or leaves no posterior.

    Each of the `suspects` is a row's label, the data without that row, and what is odd about it.
    """
    for row, other_rows, oddity in suspects:
        opening = f"The {analysis.outcome} rests on row {row}, whose {oddity}."
        try:
            without_row = reanalyse(other_rows)
        except SimulationError:
            return [f"{opening} Without it the data give no posterior."]
        if change := analysis.change_to(without_row):
            return [f"{opening} Without it {change}."]
    return []


def _suspects(fit: Residuals) -> dict[int, str]:
    """Return the few outlying subjects who are likeliest to matter, and what is odd about each.

    They are all the subjects with outlying covariates, and up to three with outlying outcomes. An
    outcome matters by pulling the estimate up or down, or by widening the posterior, so the most
    extreme in each of those ways is taken. The keys are the subjects' indices in `fit`.
    """
    suspects = dict.fromkeys(
        outlying_covariates(fit).tolist(), "covariates lie far from all others"
    )
    if len(outlying := outlying_outcomes(fit)):
        pulls = (fit.weights * fit.scores / (1 - fit.leverages))[outlying]
        extremes = pulls.argmax(), pulls.argmin(), np.abs(fit.normal_scores[outlying]).argmax()
        oddity = "outcome lies further out than the model expects of anyone"
        suspects |= dict.fromkeys(outlying[list(extremes)].tolist(), oddity)
    return suspects
