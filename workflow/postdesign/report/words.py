"""A design, and the evaluation of a given n and γ, as a terminal shows them."""

from collections.abc import Callable
from pathlib import Path

from postdesign.records import (
    AnySummary,
    Attempt,
    Evaluated,
    Rates,
    ScenarioRate,
    Summary,
    WidthOnlyEvaluated,
    WidthOnlySummary,
)
from postdesign.report.document import Code, LabelledRow, LabelledRows
from postdesign.report.renderers.text import as_text
from postdesign.report.sentences import (
    adaptive,
    clusters,
    course,
    enrolled,
    looks,
    metrics,
    optimised,
    priors,
    screening,
    search,
    units,
    verdicts,
    visits,
    what_if,
    width,
)
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import rate, scenario, with_interval
from postdesign.report.sentences.study import goals
from postdesign.report.width import terminal as width_only


def design_in_words(summary: AnySummary, folder: Path | None = None) -> str:
    """Return a design as text, which ends with the folder of its results if one is given."""
    rows = design_rows(summary)
    if folder:
        rows.append(("Results", Code(str(folder))))
    return as_text([LabelledRows(rows, summary.title or (folder.name if folder else "Design"))])


def design_rows(summary: AnySummary) -> list[LabelledRow]:
    """Return what a terminal or a notebook says of a design."""
    if isinstance(summary, WidthOnlySummary):
        return width_only.design_rows(summary)
    check, wording = summary.confirmation, wording_of(summary)
    gamma = criterion_of(summary.hypothesis).level(summary.gamma)
    up_to, in_the_end = ("up to ", " at the final analysis") if summary.has_looks else ("", "")
    enrolment = enrolled.in_brief(summary)
    rows = [*wording.models.outcome_rows(), ("Enrol", f"{up_to}{enrolment} (n = {summary.n:,})")]
    if summary.is_event_driven:
        rows.append(("Events", f"{summary.events:,.0f} at the final analysis"))
    elif summary.events is not None:
        expected = f"{summary.events:,.1f} expected under h1"
        rows.append(("Events", expected + wording.results.about_events))
    rows += [
        *course.average_rows(summary),
        *wording.rules.rows(summary.hypothesis, gamma, in_the_end),
        *looks.rule_rows(summary),
        *wording.success.meaning_rows(has_looks=summary.has_looks),
        ("Targets", goals(summary.targets, wording)),
        ("Uncertainty", search.uncertainty(summary)),
        ("Simulated", search.simulated(summary)),
        *screening.rows(summary.diagnostics),
        *(_earlier_check(summary, attempt) for attempt in summary.attempts[:-1]),
        ("Check", verdicts.of_check(summary)),
        *_rate_rows(check, summary),
        *wording.results.rate_rows(summary.scenarios),
        *width.rows(summary.width),
        *width.goal_rows(summary),
        *clusters.rows(summary),
        *visits.rows(summary),
        *metrics.rows(summary),
        *what_if.detectable_rows(summary),
    ]
    if verdict := verdicts.in_words(summary):
        rows.append(("Verdict", verdict))
    rows += what_if.sensitivity_rows(summary)
    rows += priors.history_rows(summary)
    rows += adaptive.rows(summary)
    rows += optimised.rows(summary)
    if summary.fixed:
        rows.append(("With no looks", looks.without_looks(summary)))
    rows += [("WARNING", warning) for warning in summary.warnings]
    return rows


def evaluation_in_words(result: Evaluated | WidthOnlyEvaluated) -> str:
    """Return the operating characteristics at a given n and γ as text."""
    if isinstance(result, WidthOnlyEvaluated):
        rows_at_n = width_only.evaluation_rows(result)
        return as_text([LabelledRows(rows_at_n, f"At {units.size_of_n(result)}")])
    hypothesis, wording = result.hypothesis, wording_of(result)
    criterion = criterion_of(hypothesis)
    rows: list[LabelledRow] = [("Enrol", enrolled.in_brief(result))]
    if hypothesis:
        rows += wording.rules.rows_of_evaluation(hypothesis, criterion.level(result.gamma))
    rows += [
        *looks.rule_rows(result),
        *wording.success.meaning_rows(has_looks=result.has_looks),
        ("Simulated", f"{result.replicates:,} trials a scenario"),
        *screening.rows(result.diagnostics),
        *_rate_rows(result, result),
        *wording.results.rate_rows(result.scenarios),
        *width.rows(result.width),
        *(("WARNING", warning) for warning in result.warnings),
    ]
    title = f"At {units.size_of_n(result)} and {criterion.setting(result.gamma)}"
    return as_text([LabelledRows(rows, title)])


def _earlier_check(summary: Summary, attempt: Attempt) -> LabelledRow:
    """Say what an earlier check objected to, and whether the design changed after it."""
    reasons = " and ".join([*attempt.misses, *attempt.excesses])
    if (attempt.n, attempt.gamma) == (summary.n, summary.gamma):
        return "Checked again", f"after a check where {reasons}; with its trials, the choice stood"
    setting = criterion_of(summary.hypothesis).setting(attempt.gamma)
    return "Refused", f"n = {attempt.n:,} with {setting}, where {reasons}"


def _rate_rows(rates: Rates, design: Summary | Evaluated) -> list[LabelledRow]:
    """Give the power and the type I error, and then what else happens in each scenario."""

    def by_scenario(write: Callable[[ScenarioRate], str]) -> str:
        return ", ".join(f"{write(s)} in {scenario(s.name)}" for s in scenarios)

    def expected_size(s: ScenarioRate) -> str:
        total = s.expected_total or 0
        return units.both_counts(design, total) if design.clustering else f"{total:,.1f}"

    scenarios, wording = design.scenarios, wording_of(design)
    ignoring = ", if futility is ignored" if scenarios[0].ignoring_futility else ""
    # Where the type I error ignores futility, a chance of success that counts it says so.
    with_futility = looks.with_futility(scenarios)
    is_go_no_go = scenarios[0].go is not None  # the final analysis has three possible decisions
    rows: list[LabelledRow] = [
        ("Power", with_interval(rates.power, rates.power_interval)),
        (
            wording.thresholds.short_label,
            with_interval(rates.type1, rates.type1_interval) + ignoring,
        ),
    ]
    if len(scenarios) > 2 and not is_go_no_go:
        for s in scenarios:
            label = wording.results.success_in_a_null if s.role == "h0" else "Success"
            rows.append((label, f"{rate(s.rate)} in {scenario(s.name)}{with_futility}"))
    if is_go_no_go:
        rows.append(("Go", by_scenario(lambda s: rate(s.go or 0)) + with_futility))
        rows.append(("In between", by_scenario(lambda s: rate(s.in_between or 0))))
        rows.append(("No-go", by_scenario(lambda s: rate(s.no_go or 0))))
    elif any(sum(s.futility_by_look) for s in scenarios):
        rows.append(("Futility", by_scenario(lambda s: rate(sum(s.futility_by_look)))))
    if scenarios[0].stop_enrolling_by_look:
        stops = by_scenario(lambda s: rate(sum(s.stop_enrolling_by_look)))
        fails = by_scenario(lambda s: rate(sum(s.failure_after_stop_by_look)))
        rows.append(("Enrolment", f"stops early: {stops}"))
        rows.append(("", f"stops early, and the trial then fails: {fails}"))
    if len(scenarios[0].success_by_look) > 1:
        rows.append(("Expected size", by_scenario(expected_size)))
    rows += adaptive.rows_by_arm(design)
    durations_differ = len({s.expected_duration for s in scenarios}) > 1
    if durations_differ:
        about = wording.models.about
        unit = f" {about.time_units}" if about.time_unit else ""
        rows.append(("Expected time", by_scenario(lambda s: f"{s.expected_duration:.4g}{unit}")))
    return rows
