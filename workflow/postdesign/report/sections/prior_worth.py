"""The prior effective sample size of each informative prior on an arm or a coefficient."""

from collections.abc import Iterator

from postdesign.numerals import listed
from postdesign.records import ArmPrior
from postdesign.report.document import Block, Cells, Heading, Paragraph, Table
from postdesign.report.sections.results import StudyResults
from postdesign.report.sections.tables import INTERVAL, two_level_header
from postdesign.report.sentences import priors


def blocks(results: StudyResults) -> Iterator[Block]:
    """Yield the section, if some arm or coefficient has an informative prior."""
    if not (informative := priors.informative(results.summary.priors)):
        return
    yield Heading("What the priors are worth")
    worth = f"Worth about ({results.summary.about.subjects})"
    header = two_level_header("Parameter", "Mean", "Standard deviation", INTERVAL, worth)
    rows = [_row(name, prior) for name, prior in informative.items()]
    yield Table(header, rows, caption="The informative priors, and their effective sample sizes")
    note = (
        "The worth is the expected local information ratio (Neuenschwander et al. 2020), an "
        "average over the prior. A mixture counts for more than that if the trial agrees with it, "
        "and for less if not."
    )
    if any(prior.coefficient for prior in informative.values()):
        note += (
            " A coefficient's figures are on its own scale, and its worth is at the truth of h1. "
            "An intercept's worth counts controls, and an effect's counts the control and a "
            "treated arm together."
        )
    if by_moments := [name for name, prior in informative.items() if prior.ess_by_moments]:
        note += (
            f" For {listed(by_moments)} that ratio does not exist, so it is the worth of the one "
            "beta or normal with the same mean and variance."
        )
    yield Paragraph(note, "note")


def _row(name: str, prior: ArmPrior) -> Cells:
    values = (
        priors.beside_sd(value, prior.sd) for value in (prior.mean, prior.sd, *prior.interval)
    )
    return [name, *values, priors.worth_in_figures(prior.ess)]
