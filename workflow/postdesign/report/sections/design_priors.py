"""The scenarios: the true values, or the design priors, that generate the simulated trials."""

from collections.abc import Iterator, Sequence

from postdesign.records import StatedScenario, StatedTargets
from postdesign.report.document import Block, Paragraph, Table
from postdesign.report.sections.results import StudyResults
from postdesign.report.sections.tables import in_groups

_SCENARIOS_IN_A_TABLE = 4
_MOST_DRAWN = 9  # claims, as in the figure


def blocks(results: StudyResults) -> Iterator[Block]:
    """Yield the table of scenarios, and the figure of the true estimand in each."""
    yield Paragraph(
        "These generate the simulated trials and play no part in the analysis. A parameter with a "
        f"distribution is drawn afresh for each trial{results.wording.truths.about_shared_draws}."
    )
    caption = "The true value of each parameter in each scenario"
    for scenarios, title in in_groups(results.study.scenarios, _SCENARIOS_IN_A_TABLE, caption):
        yield _table(scenarios, results.study.targets, title)
    panels = results.wording.truths.panels(results.study)
    which = ", for the first nine claims" if len(panels) > _MOST_DRAWN else ""
    caption = f"The true value of the estimand in each scenario{which}. "
    shading = results.wording.truths.shading if results.study.targets.has_test else ""
    yield results.figure("design_priors", (caption + shading).strip())


def _table(scenarios: Sequence[StatedScenario], targets: StatedTargets, caption: str) -> Table:
    """Tabulate scenarios side by side, with a dash where one gives a parameter in another form."""
    parameters = dict.fromkeys(name for scenario in scenarios for name in scenario.truth)
    roles = dict.fromkeys(("h0", "other"), "reporting only") | {"h1": "the width"}
    if targets.has_test:
        roles |= {"h0": targets.error, "h1": "power and the width" if targets.width else "power"}
    rows = [["Used for", *(roles[scenario.role] for scenario in scenarios)]]
    rows += [[name, *(s.truth.get(name, "–") for s in scenarios)] for name in parameters]
    return Table([["Scenario", *(s.name for s in scenarios)]], rows, "text", caption=caption)
