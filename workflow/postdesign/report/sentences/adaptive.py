"""A trial whose arms adapt, in words: how arms leave, how subjects are shared out, and the cost."""

from postdesign.numerals import listed, number, threshold
from postdesign.records import Adaptation, AgainstFixed, Evaluated, ScenarioRate, Summary
from postdesign.report.document import LabelledRow
from postdesign.report.sentences.phrases import (
    exact_percent,
    levels_by_look,
    percent,
    rate,
    scenario,
)


def leaving(rules: Adaptation) -> str:
    """Say when an arm leaves a trial that seeks the best, if one can."""
    if rules.leaving is None:
        return ""
    others = "" if rules.power is not None else ", and they keep their planned sizes"
    return (
        "An arm leaves the study for good if its probability of being the best is less than "
        f"{levels_by_look(rules.leaving)}. That probability is then taken again among the other "
        f"arms{others}. The last arm left wins."
    )


def allocation(rules: Adaptation) -> str:
    """Say how subjects are randomised, if that adapts to the data."""
    if rules.power is None:
        return ""
    arms = (
        "each open arm" if rules.best else "the control keeps its share, and each open treated arm"
    )
    floor = f", but never less than {exact_percent(rules.floor)}" if rules.floor else ""
    among = "" if rules.best else " of those"
    return (
        "Subjects are randomised one by one, at first with equal chances. After each interim "
        f"analysis, {arms} gets a chance in proportion to its probability of being the "
        f"best{among}, raised to the power {number(rules.power)}{floor}."
    )


def _sizes(summary: Summary | Evaluated, result: ScenarioRate) -> str:
    """List each arm's expected size in one scenario."""
    sizes = (result.expected_arms or {}).items()
    return listed([f"{size:,.0f} in {summary.about.arm(arm)}" for arm, size in sizes])


def _alternative(results: Summary | AgainstFixed) -> ScenarioRate:
    return next(each for each in results.scenarios if each.role == "h1")


def rows(summary: Summary) -> list[LabelledRow]:
    """Give the design with a fixed allocation, and the type I error of both under a drift."""
    if not (fixed := summary.fixed_allocation):
        return []
    under_h1 = _alternative(fixed)
    worst = max(fixed.drift, key=lambda each: each.adaptive.rate)
    return [
        (
            "Not adapting",
            f"at the same n and γ = {threshold(fixed.gamma)}, a power of {rate(under_h1.rate)}; "
            f"h1 expects {under_h1.expected_total:,.1f} in all, with a mean outcome of "
            f"{under_h1.mean_outcome:.4g}",
        ),
        (
            "With a drift",
            f"if the control goes from {worst.first:.3g} to {worst.last:.3g} over the trial, and "
            f"all arms with it, the type I error is {rate(worst.adaptive.rate)}, against "
            f"{rate(worst.fixed.rate)} if not adapted",
        ),
    ]


def rows_by_arm(summary: Summary | Evaluated) -> list[LabelledRow]:
    """Give each arm's expected size and the mean outcome, by scenario, if the arms adapt."""
    results = [each for each in summary.scenarios if each.mean_outcome is not None]
    return [
        (
            "" if k else "By arm",
            f"{scenario(each.name)} expects {_sizes(summary, each)}, with a mean outcome of "
            f"{each.mean_outcome:.4g}",
        )
        for k, each in enumerate(results)
    ]


def for_protocol(summary: Summary) -> str:
    """Give the arms' expected sizes, and compare the design with one that does not adapt."""
    if not (fixed := summary.fixed_allocation):
        return ""
    own, other = _alternative(summary), _alternative(fixed)
    worst = max(fixed.drift, key=lambda each: each.adaptive.rate)
    return (
        f"Under the alternative, the expected numbers are {_sizes(summary, own)}. With equal "
        f"chances for the open arms throughout, the power would be {percent(other.rate)}. The type "
        "I error rate assumes that outcomes do not drift over time. If the control's expected "
        f"outcome went from {worst.first:.3g} to {worst.last:.3g}, and the other arms' with it, "
        f"that rate would be {percent(worst.adaptive.rate)}."
    )
