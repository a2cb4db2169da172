"""How a real trial's decision depends on the prior: its tipping point, and other priors."""

from collections.abc import Mapping

from postdesign.numerals import number
from postdesign.records import Analysed, AnalysedClaim, TippingPoint, UnderOtherPrior
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.decisions import decision_in_brief


def tipping(point: TippingPoint, claim: AnalysedClaim, result: Analysed) -> str:
    """Say at which weight of a prior's informative part one claim's decision changes, if at any."""
    stated = (
        f"The prior of {point.prior} gives its informative part a weight of {number(point.weight)}."
    )
    if point.failure:
        return f"{stated} Other weights could not be tried: {point.failure}"
    if point.tipping is None or point.beyond is None:
        return f"{stated} The decision is the same at every weight from 0 to 1."
    other = decision_in_brief(
        point.beyond,
        result.stopping,
        is_final=claim.look == result.analyses,
        ends_with_others=result.end_together,
    )
    side = "above" if point.is_above else "below"
    return f"{stated} Just {side} {number(point.tipping)}, the decision would be '{other}'."


def decision(other: UnderOtherPrior, result: Analysed) -> str:
    """Give the trial's decision under another prior, or say that there is none."""
    if other.decision is None:
        return "no result"
    return decision_in_brief(
        other.decision, result.stopping, is_final=result.look == result.analyses
    )


def figure_of(other: UnderOtherPrior, claim: AnalysedClaim) -> str:
    """Write one claim's P(H1) or expected loss under another prior, to compare with its limit."""
    found = other.expected_loss or other.probability
    value = found[claim.name] if isinstance(found, Mapping) else found
    return "–" if value is None else criterion_of(claim.hypothesis).beside(value, claim.rule.gamma)


def in_one_line(other: UnderOtherPrior, result: Analysed) -> str:
    """Give the decision under another prior with each claim's probability, or why there is none."""
    opening = f"{other.prior}: {decision(other, result)}"
    if other.failure:
        return f"{opening}. {other.failure}"
    figures = (
        figure_of(other, claim)
        + (f" for {result.about.arm(claim.name)}" if result.power_for else "")
        for claim in result.claims
    )
    figure = criterion_of(result.claims[0].hypothesis).figure
    return f"{opening}, with {figure} = {', '.join(figures)}"
