"""The model, the hypothesis and the rule for success, for each endpoint if there are several."""

from collections.abc import Iterator

from postdesign.records import Description
from postdesign.report.document import Block, Paragraph, prose
from postdesign.report.sections.results import StoredResults, StudyResults
from postdesign.report.sentences import looks, units
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import claim
from postdesign.report.sentences.study import assignment


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield each model with its decision rule."""
    summary, wording = results.summary, results.wording
    meaning = wording.success.meaning_after_rule(
        results.section("Design priors"), has_looks=summary.has_looks
    )
    for name, model in results.study.models.items():
        yield from wording.models.headings(name)
        yield from formulas(results, model)
        yield from _decision_rule(results, name, model)
        yield Paragraph(prose([meaning, f"Method for the posterior: {model.posterior}."]))


def formulas(results: StudyResults, model: Description) -> Iterator[Block]:
    """Yield the family, the arms, and the formulas of the outcome and the covariates."""
    subjects = units.counted(model)
    if model.allocation is None:
        arms = f"a single arm of n {subjects}."
    elif model.clustering and model.clustering.steps:
        arms = (
            f"n {subjects} in each of the {model.clustering.steps} sequences of a stepped wedge. "
            "Differences are treatment minus control, and ratios treatment over control."
        )
    else:
        arms = (
            f"{results.wording.models.arms_by_n(subjects, model.allocation)}. Differences are "
            "treatment minus control, and ratios treatment over control."
        )
    yield Paragraph(f"The model is of the {model.family} family, with {arms}")
    for formula in model.formulas:
        yield Paragraph(formula, "formula")
    for covariate, value in model.covariates.items():
        yield Paragraph(assignment(covariate, value), "formula")


def _decision_rule(results: StoredResults, name: str, model: Description) -> Iterator[Block]:
    """Yield H1, the rule that declares it shown, and the results that meet that rule."""
    summary, wording = results.summary, results.wording
    analysis = (
        "The final analysis" if summary.has_looks else "There is one analysis, at the end. It"
    )
    role = "that the treatment is better" if model.hypothesis.expected_loss else "to be shown"
    yield Paragraph(
        f"The hypothesis {role}{wording.models.for_each_arm} is H1: "
        f"{claim(model.hypothesis)}; H0 is its complement. {analysis} declares success if"
    )
    gamma, boundary = wording.rules.final_threshold(summary, name)
    criterion = criterion_of(model.hypothesis)
    yield Paragraph(f"{criterion.rule(model.hypothesis, criterion.level(gamma))}.", "formula")
    if definition := criterion.definition():
        yield Paragraph(definition)
    if boundary and not summary.stopping:  # the table of analyses gives it otherwise
        text = looks.what_it_takes(boundary)
        if boundary.scale == "estimate":
            text += f" The decision rests on the {criterion.noun}."
        yield Paragraph(text)
