"""How a prior was derived from earlier trials."""

from collections.abc import Iterator, Sequence

from postdesign.numerals import number, rounded
from postdesign.records import AboutStudy, ArmPrior, EarlierArmEstimate
from postdesign.report.document import Block, Heading, Paragraph, Table, prose
from postdesign.report.sections.results import StudyResults
from postdesign.report.sections.tables import INTERVAL, two_level_header
from postdesign.report.sentences import priors
from postdesign.report.sentences.phrases import capitalised
from postdesign.report.sentences.study import is_distribution

_MOST_DRAWN = 4  # priors, as in the figure


def blocks(results: StudyResults) -> Iterator[Block]:
    """Yield the section, if some prior has a history."""
    derived = {name: prior for name, prior in results.summary.priors.items() if prior.history}
    if not derived:
        return
    rows = {prior.history.row for prior in derived.values() if prior.history}
    row = "arm" if rows == {"arm"} else "trial"
    yield Heading(f"Earlier {row}s")
    for name, prior in derived.items():
        yield Paragraph(prose(_derivation(name, prior, results.summary.about)))
        yield _table(name, prior, results.summary.about)
    caption = (
        f"Each earlier {row}'s own estimate and 95% confidence interval, and the prior's median "
        f"and central 95%. The band holds 95% of new {row}s, as predicted."
    )
    if len(derived) > _MOST_DRAWN:
        caption += " The first four priors are shown."
    yield results.figure("history", caption)


def _derivation(name: str, prior: ArmPrior, about: AboutStudy) -> Iterator[str]:
    """Yield the sentences on one prior's meta-analysis, and on the mixture that stands for it."""
    history = prior.history
    assert history is not None
    yield f"The prior of {name} was {priors.derivation(prior, about)} (Schmidli et al. 2014)."
    if is_distribution(history.tau):
        yield f"The posterior mean of tau is {number(history.tau_estimate)}."
    yield (
        "The prediction was computed by quadrature and replaced by a mixture, whose distribution "
        f"function is within {number(history.misfit)} of it."
    )
    if history.robust:
        worth = priors.subjects(history.prediction_ess, about)
        yield f"Without the vague component it would be worth about {worth}."


def _table(name: str, prior: ArmPrior, about: AboutStudy) -> Table:
    """Tabulate the data of each earlier arm, from which a reviewer can derive the prior again."""
    assert prior.history is not None
    arms, row = prior.history.arms, prior.history.row
    sizes = {capitalised(about.subjects): [f"{arm.n:,}" if arm.n else "–" for arm in arms]}
    columns = (sizes if any(arm.n for arm in arms) else {}) | _measured(prior, arms)
    write = number if "Mean" in columns else rounded
    rows = [
        [arm.name, *cells, *map(write, arm.interval)]
        for arm, *cells in zip(arms, *columns.values(), strict=True)
    ]
    header = two_level_header(f"Earlier {row}", *columns, INTERVAL)
    return Table(header, rows, "long", caption=f"The earlier {row}s behind the prior of {name}")


def _measured(prior: ArmPrior, arms: Sequence[EarlierArmEstimate]) -> dict[str, list[str]]:
    """Return the columns that give each row's data and its estimate, by their headings."""
    if prior.coefficient and arms[0].se:
        return {
            capitalised(prior.coefficient.noun): [number(arm.estimate) for arm in arms],
            "Standard error": [number(arm.se or 0) for arm in arms],
        }
    if arms[0].events is None:
        return {"Mean": [number(arm.estimate) for arm in arms]}
    events, rates = [f"{arm.events:,}" for arm in arms], [rounded(arm.estimate) for arm in arms]
    if not arms[0].exposure:
        return {"With the outcome": events, "Rate": rates}
    return {
        "Events": events,
        "Exposure": [number(arm.exposure or 0) for arm in arms],
        "Rate": rates,
    }
