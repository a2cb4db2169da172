"""Several arms or endpoints: what the rates mean, and each claim's chance of success.

A study with one claim has no such section, so this module reads the named claims for itself. Other
sections take what differs between studies from `results.wording`.
"""

from collections.abc import Iterator, Sequence

from postdesign.numerals import number, threshold
from postdesign.records import AboutStudy, NamedClaims, ScenarioRate
from postdesign.report.document import Block, Heading, Paragraph, Strong, Table, prose
from postdesign.report.sections.results import StoredResults
from postdesign.report.sections.tables import in_groups
from postdesign.report.sentences import looks
from postdesign.report.sentences.phrases import rate, scenario

_SCENARIOS_IN_A_TABLE = 5


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the section, if the trial makes several claims."""
    summary, wording = results.summary, results.wording
    if not (several := summary.claims):
        return
    yield Heading(f"The {several.kind} together")
    sentences = [
        wording.success.meaning_of_rates(),
        wording.success.ending(has_looks=summary.has_looks),
        wording.models.correlations(),
    ]
    yield Paragraph(prose(sentences))
    caption = "The chance of each claim in each scenario"
    for scenarios, title in in_groups(summary.scenarios, _SCENARIOS_IN_A_TABLE, caption):
        yield _table(several, scenarios, summary.about, title)
    note = (
        f"The chance of each claim, as the study is run{looks.with_futility(summary.scenarios)}, "
        f"in the trials of {results.section('Confirmation')}."
    )
    if summary.stopping and not several.is_familywise:
        note += (
            " A null instead gives each endpoint's type I error rate, as if it were the only one"
        )
        note += " and never stopped for futility." if results.ignores_futility else "."
    elif results.ignores_futility:
        note += (
            " The type I error rate ignores those stops, and counts a trial once however many "
            "false claims it makes. So it is not the sum of these chances."
        )
    yield Paragraph(note, "note")
    if driver := wording.results.what_drives_n():
        yield Paragraph(Strong(driver), anchor="driver")


def _table(
    several: NamedClaims, scenarios: Sequence[ScenarioRate], about: AboutStudy, caption: str
) -> Table:
    """Tabulate each claim's chance of success in these scenarios, and mark those that drive n."""
    header = [several.noun.capitalize()]
    if not several.is_familywise:
        header += ["Threshold", "α"]
    header += [f"Success in {scenario(s.name)}" for s in scenarios]
    rows = []
    for name, each in several.by_name.items():
        row = [about.arm(name)]
        if not several.is_familywise:
            assert each.gamma is not None
            row += [threshold(each.gamma), number(each.alpha) if each.alpha else "–"]
        rows.append(row + [rate(s.by_claim[name]) for s in scenarios if s.by_claim])
    claims = enumerate(several.by_name.values())
    driving = [j for j, each in claims if each.name in several.drives_n]
    return Table([header], rows, "matrix", highlighted=driving, caption=caption)
