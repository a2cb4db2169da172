"""The prior that the trial's analysis will use."""

from collections.abc import Iterator

from postdesign.records import Description
from postdesign.report.document import Block, Paragraph, Strong, Table, Text, prose
from postdesign.report.sections.results import StudyResults
from postdesign.report.sentences.phrases import rate
from postdesign.report.sentences.study import notation

_MOST_DRAWN = 9  # parameters, as in the figure


def blocks(results: StudyResults) -> Iterator[Block]:
    """Yield each model's kind of prior, and then each parameter's prior in a table and a figure."""
    study = results.study
    for name, model in study.models.items():
        subject = results.wording.models.subject_of_prior(name)
        yield Paragraph(prose([f"{subject} is {model.prior_kind}.", _probability_of_h1(model)]))
    if study.priors:
        yield Table(
            [["Parameter", "Prior"]],
            list(study.priors.items()),
            "text",
            caption="The analysis prior of each parameter",
        )
        yield Paragraph(notation(study), "note")
        caption = "Density of the analysis prior for each parameter."
        if study.family == "ordinal":
            caption = "Density of the analysis prior for each coefficient."
        if len(study.priors) > _MOST_DRAWN:
            caption += " The first nine are shown."
        yield results.figure("analysis_prior", caption)


def _probability_of_h1(model: Description) -> Text:
    if not model.targets.has_test:
        return ""
    if model.prior_probability is None:
        return "No prior probability of H1 can be given for it here."
    return ["The prior probability of H1 is ", Strong(rate(model.prior_probability)), "."]
