"""The decision of one analysis, of a real trial or a simulated one, in words."""

from postdesign.records import Analysed, AnalysedClaim, Stopping
from postdesign.report.sentences.criterion import criterion_of

_AT_A_LOOK = {
    "success": "stop for success",
    "stop_enrolling": "stop enrolling",
    "futility": "stop for futility",
    "continue": "go on",
}
# A claim that cannot leave alone stops nothing by itself.
_RULE_MET = {
    "success": "meets the rule for success",
    "stop_enrolling": "meets the rule to stop enrolling",
    "futility": "meets the rule for futility",
    "continue": "meets no rule for stopping",
}
_GO_NO_GO = {
    "success": "success: go",
    "futility": "futility: no-go",
    "inconclusive": "inconclusive: between go and no-go",
}
_GO_NO_GO_IN_BRIEF = {"success": "go", "futility": "no-go", "inconclusive": "in between"}


def decision_in_words(decision: str, result: Analysed, *, is_final: bool) -> str:
    """Put a decision on a real trial into the words that suit an interim or a final analysis."""
    if decision == "estimated":
        return "none, since the study only estimates"
    if decision == "stop_enrolling":
        return "stop enrolling, and follow those enrolled to the final analysis"
    if not is_final:
        return _AT_A_LOOK.get(decision, decision)
    if decision == "failure":
        return f"failure: {criterion_of(result.claims[0].hypothesis).failure}"
    return _GO_NO_GO[decision] if _is_go_no_go(result.stopping) else decision


def fate_in_words(claim: AnalysedClaim, result: Analysed) -> str:
    """Put the decision on one claim of a real trial into words."""
    is_final = claim.look == result.analyses
    if result.end_together and not is_final:
        return _RULE_MET.get(claim.decision, claim.decision)
    return decision_in_words(claim.decision, result, is_final=is_final)


def decision_in_brief(
    decision: str, stopping: Stopping | None, *, is_final: bool, ends_with_others: bool = False
) -> str:
    """Put a decision on a trial, or on one of its claims, into a few words for a table's cell."""
    if not is_final:
        return (_RULE_MET if ends_with_others else _AT_A_LOOK).get(decision, decision)
    return _GO_NO_GO_IN_BRIEF.get(decision, decision) if _is_go_no_go(stopping) else decision


def _is_go_no_go(stopping: Stopping | None) -> bool:
    """Say whether the rule for futility holds at the final analysis too."""
    return stopping is not None and isinstance(stopping.posterior, float)
