"""The rule to stop enrolling in words: in the protocol, at each look, and for a real trial.

A trial that stops enrolling has not yet succeeded. Those enrolled are followed to the end, and the
final threshold is applied to their data.
"""

from collections.abc import Sequence

from postdesign.numerals import threshold
from postdesign.records import AnalysedClaim, Look, ScenarioRate, Stopping
from postdesign.report.sentences.phrases import levels_by_look, percent


def in_protocol(stopping: Stopping) -> str:
    """Give the rule to stop enrolling and what follows a stop, or nothing if there is no rule."""
    if stopping.stop_enrolling is None:
        return ""
    how = f", computed {stopping.prediction}," if stopping.prediction else ""
    return (
        "An interim analysis stops enrolment if the predictive probability of success with those "
        f"already enrolled{how} is at least {levels_by_look(stopping.stop_enrolling)}. All of them "
        "are then followed to the end, and the rule of the final analysis is applied to their data."
    )


def conditions(look: Look) -> list[tuple[str, str]]:
    """Return the condition that stops enrolment at one planned look, and its level, for a table.

    A second row may restate it as a posterior probability.
    """
    if look.stop_enrolling is None:
        return []
    stated = "predictive probability with those enrolled at least", threshold(look.stop_enrolling)
    if (posterior := look.stop_enrolling_as_posterior) is None:
        return [stated]
    if posterior == 1:
        return [stated, ("which is all but impossible", "")]
    return [stated, ("that is P(H1) at least", f"{posterior:.{4 if posterior < 0.9999 else 6}g}")]


def at_look(look: Look) -> str:
    """Write the rule to stop enrolling at one look on a line, or nothing if it has none."""
    parts = (f"{text.replace('at least', '≥')} {level}".strip() for text, level in conditions(look))
    return ", ".join(parts)


def in_real_trial(analysed: AnalysedClaim, stopping: Stopping) -> list[tuple[str, ...]]:
    """Return the figure that can stop a real trial's enrolment: its name, value, rule and level."""
    chance, level = analysed.predictive_with_enrolled, analysed.rule.stop_enrolling
    if chance is None or level is None:
        return []
    name = f"the chance of success with those enrolled (computed {stopping.prediction})"
    return [(name, f"{chance:.4f}", "enrolment stops from", threshold(level))]


def chances_for_protocol(alternative: ScenarioRate, nulls: Sequence[ScenarioRate]) -> str:
    """Say how often enrolment stops early, and how often the trial fails after that."""
    if not alternative.stop_enrolling_by_look:
        return ""
    stops, fails = map(
        sum, (alternative.stop_enrolling_by_look, alternative.failure_after_stop_by_look)
    )
    in_a_null = percent(max(sum(null.failure_after_stop_by_look) for null in nulls))
    under_h0 = f"at most {in_a_null} under a null" if nulls[1:] else f"{in_a_null} under the null"
    return (
        f"Under the alternative, the chance that enrolment stops early is {percent(stops)}. The "
        f"chance that it stops early and the study then fails is {percent(fails)} under the "
        f"alternative, and {under_h0}."
    )
