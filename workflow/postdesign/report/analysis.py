"""The analysis of a real trial, as a terminal shows it."""

import math

from postdesign.numerals import listed, number, rounded, threshold
from postdesign.records import Analysed, AnalysedClaim, Stopping
from postdesign.report.document import LabelledRow, LabelledRows
from postdesign.report.renderers.text import as_text
from postdesign.report.sentences import enrolment, futility, other_priors
from postdesign.report.sentences.claims import decision_words_of
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.decisions import decision_in_words, fate_in_words
from postdesign.report.sentences.phrases import (
    beside,
    claim,
    estimand,
    further_criteria,
    plural,
    with_unit,
)

_BAYES_FACTOR = "Bayes factor"
# The subjects from which the test of the sample ratio is shown. It can see little in fewer.
_FEWEST_FOR_RATIO = 2_000


def analysis_in_words(result: Analysed) -> str:
    """Return a real trial's decision, posterior probabilities and estimates as text."""
    is_final, words = result.look == result.analyses, decision_words_of(result)
    decision = decision_in_words(result.decision, result, is_final=is_final)
    rows: list[LabelledRow] = [("Decision", decision + words.claims_needed())]
    if result.analyses > 1:
        which = "the final one" if is_final else "an interim look"
        rows.append(("Analysis", f"{result.look} of {result.analyses}, {which}"))
    rows.append(("Data", _data(result)))
    rows += [("Note", note) for note in result.notes]
    if shares := next_allocation(result):
        rows.append(("Allocation", f"{shares}, up to the next analysis"))
    if losses := expected_losses(result):
        rows.append(("Expected loss", losses))
    for analysed in result.claims:
        when = f", at look {analysed.look}" if analysed.look < result.look else ""
        fate = fate_in_words(analysed, result)
        rows += words.heading_rows(result.about.arm(analysed.name), fate + when)
        rows += _claim_rows(analysed, result)
        rows += [
            ("Tipping", other_priors.tipping(point, analysed, result))
            for point in analysed.tipping_points
        ]
    rows += [("Other prior", other_priors.in_one_line(o, result)) for o in result.other_priors]
    rows += [("WARNING", warning) for warning in result.warnings]
    return as_text([LabelledRows(rows, result.title or "Analysis")])


def next_allocation(result: Analysed) -> str:
    """List each arm's chance of getting the next subjects, if the allocation adapts."""
    shares = (result.allocation or {}).items()
    each = [f"{share:.4f} for {result.about.arm(arm)}" for arm, share in shares]
    return listed(each) if each else ""


def expected_losses(result: Analysed) -> str:
    """List the expected loss of choosing each arm, if the study decides by that."""
    criterion, losses = criterion_of(result.claims[0].hypothesis), result.expected_loss or {}
    each = [
        f"{criterion.beside(loss, None)} for {result.about.arm(arm)}"
        for arm, loss in losses.items()
    ]
    return listed(each) + criterion.scale if each else ""


def _data(result: Analysed) -> str:
    """Say how many rows were read and from where, and how many were left out."""
    text = f"{result.rows:,} {plural('row', result.rows)}"
    if result.worksheet:
        text += f" of the sheet {result.worksheet!r}"
    lacking = f"{result.missing:,} with a missing outcome, which is left out"
    if result.is_totals:
        text += f", with {kind_of_totals(result)}"
    elif result.claims[0].visits:
        text += f", {result.missing:,} of them with no outcome" if result.missing else ""
    else:
        text += f", {lacking if result.missing else 'none missing'}"
    if result.excluded:
        text += f"; `where` left out {result.excluded:,} more"
    return text


def kind_of_totals(result: Analysed) -> str:
    """Say what the rows of a table of totals add up, and what they therefore hide."""
    if result.claims[0].clusters:
        return "totals by cluster"
    return "totals by arm, in which no outlier or misfit can be seen"


def _claim_rows(analysed: AnalysedClaim, result: Analysed) -> list[LabelledRow]:
    """Give one claim's data, each of its probabilities beside its threshold, and its estimate."""
    rows: list[LabelledRow] = []
    if counts := [
        f"{count:,} in {result.about.arm(arm)}" for arm, count in analysed.outcomes.items()
    ]:
        events = "" if analysed.events is None else f"; {analysed.events:,} events"
        if analysed.clusters:
            events = f"; {analysed.clusters:,} {result.about.clusters}"
        if analysed.visits:
            events = f" at the last visit, {analysed.visits[-1].name!r}"
        rows.append(("Outcomes", listed(counts) + events))
    is_large = sum(analysed.outcomes.values()) >= _FEWEST_FOR_RATIO
    if is_large and (p := analysed.sample_ratio_p) is not None:
        rows.append(("Sample ratio", f"p = {p:.2g} in a test against the planned allocation"))
    if earlier := [f"{sum(each.outcomes):,} at {each.name!r}" for each in analysed.visits[:-1]]:
        rows.append(("", f"and in the two arms together, {listed(earlier)}"))
    rows += [("Note", note) for note in analysed.notes]
    for k, (quantity, value, rule, level) in enumerate(probability_rows(analysed, result.stopping)):
        if quantity == _BAYES_FACTOR:
            rows.append((quantity, value))
        else:
            text = f"{quantity} = {value}; {rule} {level}".rstrip("; ")
            rows.append(("" if k else "Probability", text))
    median, low, high = estimate_in_figures(analysed)
    name = with_unit(estimand(analysed.hypothesis), analysed.hypothesis, analysed.unit)
    interval = f"95% credible interval {low} to {high}"
    rows.append(("Estimate", f"{name} {median} (posterior median; {interval})"))
    return [*rows, ("Width", text)] if (text := against_width(analysed, result)) else rows


def against_width(analysed: AnalysedClaim, result: Analysed) -> str:
    """Give the width of one claim's interval beside the study's target, if it has one."""
    if not (planned := result.planned_width):
        return ""
    low, high = analysed.interval
    side = "within" if high - low <= planned else "over"
    return f"{rounded(high - low)}, which is {side} the target of {number(planned)}"


def probability_rows(analysed: AnalysedClaim, stopping: Stopping | None) -> list[tuple[str, ...]]:
    """Return each figure that a rule judges: its name, its value, the rule and the rule's level."""
    if analysed.probability is None:
        return []
    hypothesis, gamma = analysed.hypothesis, analysed.rule.gamma
    rule = (
        ("success needs", threshold(gamma)) if gamma else ("this look cannot stop for success", "")
    )
    probability = f"P({claim(hypothesis)} | data)"
    rows: list[tuple[str, ...]] = [(probability, beside(analysed.probability, gamma), *rule)]
    if (loss := analysed.expected_loss) is not None:
        criterion = criterion_of(hypothesis)
        limit = ("success needs at most", criterion.level(gamma)) if gamma else rule
        rows = [
            (probability, beside(analysed.probability, None), "", ""),
            (criterion.figure, criterion.beside(loss, gamma), *limit),
        ]
    for (statement, level), value in zip(further_criteria(hypothesis), analysed.also, strict=True):
        rows.append((f"P({statement} | data)", beside(value, float(level)), "success needs", level))
    if stopping:
        rows += enrolment.in_real_trial(analysed, stopping)
        rows += futility.in_real_trial(analysed, stopping)
    if analysed.bayes_factor is not None:
        rows.append((_BAYES_FACTOR, f"{analysed.bayes_factor:.4g}", "", ""))
    return rows


def estimate_in_figures(analysed: AnalysedClaim) -> list[str]:
    """Write the posterior median, and the two ends of its 95% credible interval.

    The decimals show three digits of the interval's width, or of a ratio's lower end if that is
    smaller.
    """
    low, high = analysed.interval
    is_ratio = "ratio" in analysed.hypothesis.estimand and low > 0
    scale = min(high - low, low) if is_ratio else high - low
    decimals = max(0, 2 - math.floor(math.log10(scale or 1)))
    return [f"{value:z,.{decimals}f}" for value in (analysed.estimate, low, high)]
