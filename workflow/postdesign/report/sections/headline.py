"""The top of the report: its title, the design in four numbers, and any warnings."""

from collections.abc import Iterator, Sequence

from postdesign.records import Summary
from postdesign.report.document import Alert, Block, Heading, KeyNumber, KeyNumbers, Paragraph
from postdesign.report.figures.fonts import on_undrawable
from postdesign.report.sections.results import StoredResults, StudyResults
from postdesign.report.sentences import clusters, units, verdicts
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import capitalised, rate


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the title, the key numbers and the warnings."""
    summary = results.summary
    power = KeyNumber("Power", rate(summary.confirmation.power), verdicts.caption(summary, "power"))
    yield from opening(results, [_threshold(results), power, _type1(results)])


def opening(results: StudyResults, numbers: Sequence[KeyNumber]) -> Iterator[Block]:
    """Yield the title, the size of the trial followed by these key numbers, and the warnings."""
    summary = results.summary
    yield Paragraph("Simulation report for a Bayesian design", "note")
    yield Heading(results.study.title, level=1)
    yield KeyNumbers([_subjects(results), *numbers])
    if summary.warnings:
        yield Alert("Read these warnings before using the design", summary.warnings)
    if undrawable := on_undrawable(_names_in_figures(results)):
        yield Alert("About the figures", undrawable)


def _names_in_figures(results: StudyResults) -> Iterator[str]:
    """Yield each of the user's names that a figure may show."""
    study, summary = results.study, results.summary
    yield from (
        study.about.subjects,
        study.about.clusters,
        study.about.arm("control"),
        *study.priors,
    )
    yield from (scenario.name for scenario in study.scenarios)
    yield from (study.about.arm(name) for name, _ in results.wording.truths.panels(study))
    yield from summary.arms
    for model in study.models.values():
        yield from (model.about.unit or "", model.hypothesis.estimand)
    for prior in summary.priors.values():
        yield from (arm.name for arm in (prior.history.arms if prior.history else ()))
    if isinstance(summary, Summary) and summary.sensitivity:
        yield from (name for row in summary.sensitivity.rows for name in (row.prior, row.parameter))


def _subjects(results: StudyResults) -> KeyNumber:
    """Give the number of subjects in all and in each arm, or else that of the clusters."""
    summary = results.summary
    label = capitalised(units.counted(summary)) + (" at most" if summary.has_looks else " in all")
    if summary.clustering:
        subjects = f"{units.roughly(summary.clustering)}{summary.about.count(summary.total)}"
        return KeyNumber(
            label, f"{summary.clusters:,}", f"{clusters.in_brief(summary)}; {subjects}"
        )
    arms = "a single arm"
    if summary.arms["control"]:
        arms = results.wording.models.arms_in_brief(summary.arms)
    return KeyNumber(label, f"{summary.total:,}", arms)


def _threshold(results: StoredResults) -> KeyNumber:
    """Give γ, and say how it was chosen."""
    summary = results.summary
    if summary.targets.is_gamma_fixed:
        origin = "fixed in advance"
    else:
        origin = results.wording.thresholds.calibrated(summary)
    criterion = criterion_of(summary.hypothesis)
    label = f"Final {criterion.name}" if summary.has_looks else capitalised(criterion.name)
    return KeyNumber(label, criterion.level(summary.gamma), origin)


def _type1(results: StoredResults) -> KeyNumber:
    """Give the type I error rate, with its verdict."""
    summary = results.summary
    ignoring = "futility ignored; " if results.ignores_futility else ""
    return KeyNumber(
        results.wording.thresholds.type1_label,
        rate(summary.confirmation.type1),
        ignoring + verdicts.caption(summary, "type1"),
    )
