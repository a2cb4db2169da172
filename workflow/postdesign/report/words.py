"""Designs and studies in plain words."""

import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

from postdesign.numerals import number, threshold
from postdesign.records import (
    Attempt,
    Description,
    Ends,
    Enrolment,
    Evaluated,
    Rates,
    ScenarioRate,
    Several,
    StatedScenario,
    Summary,
    Targets,
)
from postdesign.report import claims, looks, priors, verdicts, what_if
from postdesign.report.phrases import listed, rate, scenario

_MOST_LISTED = 8


def enrolment(result: Enrolment) -> str:
    control, treated, *more = result.arms.values()
    if not control:
        return f"{result.total:,} subjects in a single arm"
    where = f"in each of {len(more) + 1} treated arms" if more else "treated"
    return f"{control:,} control and {treated:,} {where}, {result.total:,} in all"


def goals(targets: Targets, several: Several | None) -> str:
    parts = [f"n fixed at {targets.n:,}"] if targets.n else []
    parts += [f"power at least {targets.power:g}"] if targets.power else []
    text = ", ".join(parts)
    if targets.bayes_factor is not None:
        text += f" at a Bayes factor of {targets.bayes_factor:g}"
    elif targets.gamma is not None:
        text += f"{' at' if targets.power else ', with'} a fixed γ of {threshold(targets.gamma)}"
    if targets.alpha and several and not several.is_familywise:
        text += ", type I error at most each endpoint's α"
    elif targets.alpha:
        text += f", type I error at most {targets.alpha:g}"
    if targets.confidence is not None:
        text += f", with {100 * targets.confidence:g}% confidence"
    return text


def uncertainty(summary: Summary) -> str:
    targets, interval = summary.targets, summary.interval
    if summary.basis == "exact":
        holding = "" if targets.n else f"; the targets keep holding from n = {summary.n_stable:,}"
        return f"none (exact){holding}"
    low, high = (end if end is None else f"{end:,}" for end in interval.n)
    of_n = f"n from {low} to {high}" if high else "too few replicates to bound n"
    parts = [] if targets.n else [of_n]
    if not targets.is_gamma_fixed:
        parts.append("γ from {} to {}".format(*map(number, interval.gamma)))
    if not parts:
        return "none in n and γ, which the study fixes"
    return f"{', '.join(parts)} ({100 * interval.level:g}% bootstrap)"


def with_interval(value: float, interval: Ends) -> str:
    low, high = interval
    return rate(value) + (" (exact)" if low == high else f" ({rate(low)} to {rate(high)})")


def simulated(summary: Summary) -> str:
    """The sizes and replicates that the choice rests on."""
    anchors, counts = summary.anchors, summary.anchor_replicates or [summary.replicates]
    if len(anchors) > _MOST_LISTED:
        sizes = f"{len(anchors)} sizes from n = {min(anchors):,} to {max(anchors):,}"
    else:
        sizes = f"n = {listed([f'{n:,}' for n in anchors])}"
    fewest = "" if min(counts) == max(counts) else f"{min(counts):,} to "
    return f"{sizes}; {fewest}{max(counts):,} trials a scenario"


def _earlier_check(summary: Summary, attempt: Attempt) -> tuple[str, str]:
    reasons = " and ".join([*attempt.misses, *attempt.excesses])
    if (attempt.n, attempt.gamma) == (summary.n, summary.gamma):
        return "Checked again", f"after a check where {reasons}; with its trials, the choice stood"
    return "Refused", f"n = {attempt.n:,} with γ = {threshold(attempt.gamma)}, where {reasons}"


def design_in_words(summary: Summary, folder: Path | None = None) -> str:
    text = as_table(summary.title or (folder.name if folder else "Design"), design_rows(summary))
    return text + (f"\n  {'Results':<14}{folder}" if folder else "")


def design_rows(summary: Summary) -> list[tuple[str, str]]:
    confirmation = summary.confirmation
    up_to, in_the_end = ("up to ", " at the final analysis") if summary.has_looks else ("", "")
    rows = [("Enrol", f"{up_to}{enrolment(summary)} (n = {summary.n:,})")]
    if summary.is_event_driven:
        rows.append(("Events", f"{summary.events:,.0f} at the final analysis"))
    elif summary.events is not None:
        each = ", on average in a comparison of two arms" if summary.claims else ""
        rows.append(("Events", f"{summary.events:,.1f} expected under h1" + each))
    rows += [
        *claims.success_rows(
            summary.claims, summary.hypothesis, threshold(summary.gamma), in_the_end
        ),
        *(
            looks.rows(summary.looks, summary.stopping, summary.hypothesis)
            if summary.stopping
            else looks.boundary_rows(summary.looks)
        ),
        *claims.meaning_rows(summary.claims, has_looks=summary.has_looks),
        ("Targets", goals(summary.targets, summary.claims)),
        ("Uncertainty", uncertainty(summary)),
        ("Simulated", simulated(summary)),
        *(_earlier_check(summary, attempt) for attempt in summary.attempts[:-1]),
        ("Check", verdicts.of_check(summary)),
        *_rates(confirmation, summary.scenarios),
        *claims.rate_rows(summary.claims, summary.scenarios),
        *what_if.detectable_rows(summary),
        *([("Verdict", verdict)] if (verdict := verdicts.in_words(summary)) else []),
        *what_if.sensitivity_rows(summary),
        *priors.design_rows(summary.priors),
        *(
            [("With no looks", looks.without_looks(summary.fixed, confirmation.type1))]
            if summary.fixed
            else []
        ),
        *(("WARNING", warning) for warning in summary.warnings),
    ]
    return rows


def evaluation_in_words(result: Evaluated) -> str:
    stated = result.hypothesis
    rows = [
        ("Enrol", enrolment(result)),
        *(
            claims.success_rows(result.claims, stated, threshold(result.gamma))
            if stated and (stated.also or result.claims)
            else []
        ),
        *(
            looks.rows(result.looks, result.stopping, stated)
            if result.stopping
            else looks.boundary_rows(result.looks)
        ),
        *claims.meaning_rows(result.claims, has_looks=result.has_looks),
        ("Simulated", f"{result.replicates:,} trials a scenario"),
        *_rates(result, result.scenarios),
        *claims.rate_rows(result.claims, result.scenarios),
        *(("WARNING", warning) for warning in result.warnings),
    ]
    return as_table(f"At n = {result.n:,} and γ = {threshold(result.gamma)}", rows)


def _rates(rates: Rates, scenarios: Sequence[ScenarioRate]) -> list[tuple[str, str]]:
    ignoring = ", if futility is ignored" if scenarios[0].ignoring_futility else ""
    as_run = looks.with_futility(scenarios)
    rows = [
        ("Power", with_interval(rates.power, rates.power_interval)),
        ("Type I error", with_interval(rates.type1, rates.type1_interval) + ignoring),
    ]
    if len(scenarios) > 2 and scenarios[0].go is None:
        labels = ("False claim" if s.by_claim and s.role == "h0" else "Success" for s in scenarios)
        rows += [
            (k, f"{rate(s.rate)} in {scenario(s.name)}{as_run}")
            for k, s in zip(labels, scenarios, strict=True)
        ]
    if scenarios[0].go is not None:
        for label, key in (("Go", "go"), ("In between", "in_between"), ("No-go", "no_go")):
            chances = (f"{rate(getattr(s, key))} in {scenario(s.name)}" for s in scenarios)
            rows.append((label, ", ".join(chances) + as_run * (key == "go")))
    elif any(sum(s.futility_by_look) for s in scenarios):
        rows.append(("Futility", _each(scenarios, lambda s: rate(sum(s.futility_by_look)))))
    if len(scenarios[0].success_by_look) > 1:
        rows.append(("Expected size", _each(scenarios, lambda s: f"{s.expected_total:,.1f}")))
    if len({s.expected_duration for s in scenarios}) > 1:
        rows.append(("Expected time", _each(scenarios, lambda s: f"{s.expected_duration:.4g}")))
    return rows


def _each(scenarios: Sequence[ScenarioRate], figure: Callable[[ScenarioRate], str]) -> str:
    return ", ".join(f"{figure(s)} in {scenario(s.name)}" for s in scenarios)


def pace(study: Description) -> str:
    delay = f", and an outcome takes {study.outcome_delay:g}" if study.outcome_delay else ""
    return f"{study.accrual_rate:g} subjects enter in a unit of time{delay}"


def is_distribution(value: str) -> bool:
    return "(" in value


def assignment(name: str, value: str) -> str:
    return f"{name} {'~' if is_distribution(value) else '='} {value}"


def truth(stated: StatedScenario) -> str:
    return ", ".join(assignment(*item) for item in stated.truth.items())


def as_table(heading: str, rows: list[tuple[str, str]]) -> str:
    lines = [heading]
    for label, text in rows:
        indents = {"initial_indent": f"  {label:<14}", "subsequent_indent": " " * 16}
        lines += textwrap.wrap(text, 100, break_on_hyphens=False, break_long_words=False, **indents)  # type: ignore[arg-type]
    # A control character in a title must not reach the terminal as a command.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
