"""The check of the chosen design on fresh simulated trials, and its verdict."""

from collections.abc import Iterator

from postdesign.records import Rate, ScenarioRate
from postdesign.report.document import Block, Cell, Cells, Paragraph, Strong, Table, Text, prose
from postdesign.report.sections.results import StoredResults
from postdesign.report.sections.tables import INTERVAL, two_level_header
from postdesign.report.sentences import looks, verdicts
from postdesign.report.sentences.phrases import rate
from postdesign.verdicts import is_confirmed


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the verdict, and the table of each scenario's chance of success."""
    summary = results.summary
    sentences = [
        f"The design was simulated afresh, {summary.confirmation.replicates:,} trials for each "
        "scenario, on random numbers that played no part in choosing it.",
        _outcome(results),
        verdicts.in_words(summary),
        results.wording.success.meaning_by_scenario(),
    ]
    yield Paragraph(prose(sentences))
    has_events = summary.events is not None
    events = "Mean events if run to the end" if summary.has_looks else "Mean events"
    header = two_level_header(
        "Scenario",
        "Exact" if results.is_exact else "Expected",
        "Simulated chance of success",
        "Monte Carlo error",
        INTERVAL,
        *([events] if has_events else []),
        "Failed fits",
    )
    rows = []
    for scenario in summary.scenarios:
        rows.append(as_run := _row_as_run(scenario, has_events=has_events))
        if scenario.ignoring_futility:
            rows.append(_row_ignoring_futility(scenario, len(as_run), is_exact=results.is_exact))
    yield Table(header, rows, caption="The chance of success in each scenario")


def _outcome(results: StoredResults) -> Text:
    """Say whether the check confirms the design."""
    summary = results.summary
    if not is_confirmed(summary):
        return [Strong("It is NOT confirmed:"), " see the warnings above."]
    if results.is_exact:
        return [Strong("It is confirmed:"), " the simulation agrees with the exact rates."]
    if verdicts.not_met(summary):
        return Strong("It is confirmed only within simulation error.")
    if summary.targets.power or summary.targets.most_error:
        return Strong("It is confirmed.")
    return "The study sets no target to confirm."


def _row_as_run(scenario: ScenarioRate, *, has_events: bool) -> Cells:
    """Give a scenario's chance of success, with every rule for stopping obeyed."""
    if scenario.simulated:  # then `rate` is exact
        expected = rate(scenario.rate)
    elif scenario.expected is not None and not scenario.ignoring_futility:
        expected = rate(scenario.expected)
    else:
        expected = "–"
    name = scenario.name + looks.with_futility([scenario])
    events = [f"{scenario.events:.1f}"] if has_events else []
    simulated = _simulated(scenario.simulated or scenario)
    return [name, expected, *simulated, *events, f"{scenario.failures:,}"]


def _row_ignoring_futility(scenario: ScenarioRate, columns: int, *, is_exact: bool) -> Cells:
    """Give a null's chance of success if no trial stops for futility, in a row of this width."""
    name, ignoring = f"{scenario.name}, futility ignored", scenario.ignoring_futility
    assert ignoring is not None
    if is_exact:
        return [name, rate(ignoring.rate), Cell("", columns=columns - 2)]
    assert scenario.expected is not None
    cells = [name, rate(scenario.expected), *_simulated(ignoring)]
    return cells + [""] * (columns - len(cells))


def _simulated(estimate: Rate | ScenarioRate) -> list[str]:
    """Write a simulated rate, its Monte Carlo error and its 95% interval."""
    return [rate(estimate.rate), f"{estimate.error:.5f}", *map(rate, estimate.interval)]
