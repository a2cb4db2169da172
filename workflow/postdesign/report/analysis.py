"""The analysis of a real trial, in plain words."""

import math

from postdesign.numerals import threshold
from postdesign.records import Analysed, AnalysedClaim, Stopping
from postdesign.report.phrases import claim, estimand, further, listed
from postdesign.report.words import as_table

_AT_A_LOOK = {"success": "stop for success", "futility": "stop for futility", "continue": "go on"}
_GO_NO_GO = {
    "success": "success: go",
    "futility": "futility: no-go",
    "inconclusive": "inconclusive: between go and no-go",
}


def analysis_in_words(result: Analysed) -> str:
    is_final = result.look == result.analyses
    rows = [("Decision", _decision(result.decision, result.stopping, is_final) + _needs(result))]
    if result.analyses > 1:
        which = "the final one" if is_final else "an interim look"
        rows.append(("Analysis", f"{result.look} of {result.analyses}, {which}"))
    lacking = f"{result.missing:,} with a missing outcome, which is left out"
    rows.append(("Data", f"{result.rows:,} rows, {lacking if result.missing else 'none missing'}"))
    for each in result.claims:
        if result.power_for:
            left = f", at look {each.look}" * (each.look < result.look)
            own = _decision(each.decision, result.stopping, each.look == result.analyses)
            rows.append(("Claim", f"{each.name}: {own}{left}"))
        rows += _claim_rows(each, result.stopping)
    rows += [("WARNING", warning) for warning in result.warnings]
    return as_table(result.title or "Analysis", rows)


def _decision(decision: str, stopping: Stopping | None, is_final: bool) -> str:
    if not is_final:
        return _AT_A_LOOK.get(decision, decision)
    has_no_go = stopping and isinstance(stopping.posterior, float)
    if decision == "failure":
        return "failure: H1 is not shown"
    return _GO_NO_GO[decision] if has_no_go else decision


def _needs(result: Analysed) -> str:
    needed = {"any": "any claim", "all": "all the claims that it was powered for"}
    if result.power_for is None:
        return ""
    return f" (the trial needs {needed.get(result.power_for, result.power_for)})"


def _claim_rows(each: AnalysedClaim, stopping: Stopping | None) -> list[tuple[str, str]]:
    rule, own = each.rule, claim(each.hypothesis)
    counts = [f"{count:,} in {arm}" for arm, count in each.outcomes.items()]
    events = "" if each.events is None else f"; {each.events:,} events"
    rows = [("Outcomes", listed(counts) + events)] if counts else []
    needed = (
        f"success needs {threshold(rule.gamma)}"
        if rule.gamma
        else "this look cannot stop for success"
    )
    rows.append(
        ("Probability", f"P({own} | data) = {_beside(each.probability, rule.gamma)}; {needed}")
    )
    for (statement, level), value in zip(further(each.hypothesis), each.also, strict=True):
        rows.append(
            ("", f"P({statement} | data) = {_beside(value, float(level))}; success needs {level}")
        )
    if rule.posterior is not None and stopping:
        statement = claim(stopping.claim) if stopping.claim else own
        within = (
            each.probability if each.futility_probability is None else each.futility_probability
        )
        shown = _beside(within, rule.posterior)
        rows.append(
            ("", f"P({statement} | data) = {shown}; futile below {threshold(rule.posterior)}")
        )
    if each.predictive is not None and rule.predictive is not None and stopping:
        chance = (
            f"the chance of success in the end is {each.predictive:.4f} ({stopping.prediction})"
        )
        rows.append(("", f"{chance}; futile below {threshold(rule.predictive)}"))
    if each.bayes_factor is not None:
        rows.append(("Bayes factor", f"{each.bayes_factor:.4g}"))
    low, high = each.interval
    spread = min(
        high - low, abs(low) if "ratio" in each.hypothesis.estimand and low > 0 else math.inf
    )
    decimals = max(0, 2 - math.floor(math.log10(spread or 1)))
    middle, *ends = (f"{value:,.{decimals}f}" for value in (each.estimate, low, high))
    interval = f"95% credible interval {ends[0]} to {ends[1]}"
    return [
        *rows,
        ("Estimate", f"{estimand(each.hypothesis)} {middle} (posterior median; {interval})"),
    ]


def _beside(probability: float, threshold: float | None) -> str:
    """With the digits that show it to be neither 0 nor 1, and on which side of a threshold."""
    for digits in range(4, 13):
        shown = round(probability, digits)
        is_told = threshold is None or (shown >= threshold) == (probability >= threshold)
        if 0 < shown < 1 and is_told:
            return f"{shown:.{digits}f}"
    return (
        "nearly 1"
        if probability > 1 - 1e-12
        else "nearly 0"
        if probability < 1e-12
        else repr(probability)
    )
