"""The paragraph that gives a design's operating characteristics."""

import math
from collections.abc import Callable, Iterator, Mapping

from postdesign.records import ControlRange, Description, Ends, ScenarioRate, Summary
from postdesign.report.sentences import adaptive, enrolment, looks, priors, verdicts, what_if, width
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.phrases import exact_percent, percent, scenario
from postdesign.report.sentences.units import clusters_of

# Standard errors. If eight rates are all truly α, one passes this in about 1% of designs.
_CLEAR_ERRORS = 3


def sentences(
    summary: Summary, study: Description, control_ranges: Mapping[str, ControlRange]
) -> Iterator[str]:
    """Yield the power and the type I error rate, and then how else the design behaves.

    `control_ranges` has each model's type I error at other true values of its control.
    """
    wording = wording_of(summary)
    yield _power_and_type1(summary)
    yield width.check_for_protocol(summary.width, study) if summary.width else ""
    yield _detectable_effect(summary, study)
    yield verdicts.not_met(summary)
    yield wording.results.rates_for_protocol(summary.scenarios)
    yield wording.results.what_drives_n()
    yield _true_success(summary)
    yield from _other_controls(summary, study, control_ranges)
    yield from _go_and_no_go(summary)
    yield from _expected_size(summary, study)
    yield adaptive.for_protocol(summary)
    if len(summary.attempts) > 1:
        yield (
            f"This was the last of {len(summary.attempts)} such simulations; each earlier one led "
            "to the design being chosen again."
        )


def _power_and_type1(summary: Summary) -> str:
    """Give the power and the type I error rate, exactly or from the design's check."""
    check, nulls = summary.confirmation, [s for s in summary.scenarios if s.role == "h0"]
    type1 = wording_of(summary).thresholds.type1_noun
    if len(nulls) > 1:
        type1 += " in the least favourable null scenario"
    power, error = percent(check.power), percent(check.type1)
    if summary.basis == "exact":
        return f"The exact power is {power}, and the exact {type1} is {error}."
    return (
        f"In an independent simulation of {check.replicates:,} trials for each scenario, the power "
        f"was {power} (95% interval {_range(check.power_interval)}) and the {type1} was {error} "
        f"({_range(check.type1_interval)})."
    )


def _range(interval: Ends) -> str:
    return " to ".join(map(percent, interval))


def _detectable_effect(summary: Summary, study: Description) -> str:
    """Give the effect at which a design of fixed size has the target power, if one was found."""
    if not summary.detection:
        return ""
    wanted = exact_percent(summary.targets.power or 0) + (
        " or more" if summary.detection.far_end else ""
    )
    doubt = "" if summary.detection.confirmed else ", which was not confirmed"
    varied = study.models.get(summary.detection.moved.lead or "", study)
    effect = what_if.detectable(summary, varied.plain.estimand)
    return f"With the other assumptions unchanged, the power is {wanted} at {effect}{doubt}."


def _true_success(summary: Summary) -> str:
    """Give the chance that a success is a true one, if h1's design prior leaves that in doubt."""
    true = next(s.true_if_success for s in summary.scenarios if s.role == "h1")
    if not true or true.rate == 1:
        return ""
    chance = wording_of(summary).success.true_success
    return f"Over the uncertain assumptions, {chance}, is {percent(true.rate)}."


def _other_controls(
    summary: Summary, study: Description, control_ranges: Mapping[str, ControlRange]
) -> Iterator[str]:
    """Yield the design's worst rates if each control is not as assumed.

    A control whose prior comes from earlier arms has the fuller account of its drift from them.
    """
    wording = wording_of(summary)
    for name, model in study.models.items():
        if not (control := model.plain.control):
            continue
        for_endpoint = wording.models.for_endpoint(name)
        quantity = f"{control.noun}{control.place}{for_endpoint}"
        prior_name = f"control{for_endpoint}"
        prior = summary.priors.get(prior_name) or summary.priors.get(f"intercept{for_endpoint}")
        errors = control_ranges[name]
        if prior and prior.drift:
            worst = priors.worst_drift(summary, prior.drift, percent, control.write)
            yield f"The {quantity} may differ from that of the earlier arms: {worst}."
        else:
            yield from _highest_type1(errors, quantity, control.write)
        alpha, _ = wording.truths.drift_targets(summary.targets, prior_name)
        if alpha and _is_clearly_over(errors, alpha):
            yield (
                f"The type I error rate is not held to {exact_percent(alpha)} at every such "
                f"{control.noun}."
            )


def _is_clearly_over(errors: ControlRange, alpha: float) -> bool:
    """Tell whether any rate in the range exceeds α by more than simulation error can explain."""
    error = math.sqrt(alpha * (1 - alpha) / errors.replicates) if errors.replicates else 0
    return any((row.type1 or 0) > alpha + _CLEAR_ERRORS * error for row in errors.rows)


def _highest_type1(
    errors: ControlRange, quantity: str, write_control: Callable[[float], str]
) -> Iterator[str]:
    """Yield the highest type I error over the values of one control, and how precise it is.

    Without its interval, a simulated rate just over α would read as a failure of the design.
    """
    if not (rows := [row for row in errors.rows if row.type1 is not None]):
        return
    highest = max(rows, key=lambda row: (row.type1 or 0, row.control))
    first, last, where = (write_control(row.control) for row in (rows[0], rows[-1], highest))
    yield (
        f"Over {len(rows)} true values of the {quantity}, from {first} to {last}, the highest "
        f"type I error rate was {percent(highest.type1 or 0)} (at {where})."
    )
    if highest.interval and highest.interval[0] < highest.interval[1]:
        yield (
            f"That rate rests on {errors.replicates:,} simulated trials (95% interval "
            f"{_range(highest.interval)}), and the highest of several such rates tends to "
            "overstate."
        )


def _go_and_no_go(summary: Summary) -> Iterator[str]:
    """Yield each scenario's chances of the three decisions, if the study has a rule for a no-go."""
    chances = [
        f"{percent(s.go)}, {percent(s.in_between or 0)} and {percent(s.no_go or 0)} {_under(s)}"
        for s in summary.scenarios
        if s.go is not None
    ]
    if chances:
        as_run = label + "," if (label := looks.with_futility(summary.scenarios)) else ""
        opening = f"The chances of a go, of a result in between and of a no-go{as_run} are"
        yield f"{opening} {'; '.join(chances)}."


def _under(result: ScenarioRate) -> str:
    """Name a scenario, as in "under the alternative"."""
    usual = {"h0": "under the null", "h1": "under the alternative"}
    return usual.get(result.name, f"in the scenario {scenario(result.name)}")


def _expected_size(summary: Summary, study: Description) -> Iterator[str]:
    """Yield the expected size of a trial that can stop early, and its length if it is known."""
    about, nulls = summary.about, [s for s in summary.scenarios if s.role == "h0"]
    alternative = summary.scenarios[len(nulls)]
    if summary.has_looks:
        most = f"{max(null.expected_total or 0 for null in nulls):,.0f}"
        under_h0 = f"at most {most} under a null" if len(nulls) > 1 else f"{most} under the null"
        yield (
            f"The expected number of {about.subjects} is {alternative.expected_total:,.0f} under "
            f"the alternative, and {under_h0}."
        )
        if summary.clustering:
            totals = (
                alternative.expected_total or 0,
                max(null.expected_total or 0 for null in nulls),
            )
            expected = " and ".join(f"{clusters_of(summary, total):,.1f}" for total in totals)
            yield f"That is {expected} {about.clusters}."
        if any(look.gamma for look in summary.looks[:-1]):
            early = percent(alternative.early_success)
            yield f"Under the alternative, the chance of success at an interim analysis is {early}."
        yield enrolment.chances_for_protocol(alternative, nulls)
    if alternative.expected_duration and (study.accrual_rate or study.family == "survival"):
        duration = about.duration(alternative.expected_duration)
        yield f"The study is expected to last {duration} under the alternative."
