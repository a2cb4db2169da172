"""The content of summary.json for a study that is sized by `targets.width` alone."""

from postdesign.outputs import METRICS, WIDTH
from postdesign.outputs.chosen import ChosenDesign
from postdesign.outputs.design_warnings import cautions_of_family
from postdesign.records import Metrics, StatedTargets, WidthCheck, WidthDesign, WidthOnlySummary
from postdesign.trial.percentages import percentage_warnings
from postdesign.trial.statements import arm_priors, enrolled, hypothesis, state_claims
from postdesign.verdicts import is_confirmed, verdicts
from postdesign.version import FORMAT


def summarise_width(design: ChosenDesign) -> WidthOnlySummary:
    """Return the summary, from the output `width` and that of any metrics."""
    problem, width = design.stated, WidthDesign(**design.record(WIDTH))
    metrics = Metrics(**design.record(METRICS)) if METRICS.applies.in_study(problem) else None
    summary = WidthOnlySummary(
        format=FORMAT,
        title=problem.settings.title,
        about=problem.study.about,
        **dict(enrolled(problem, width.n)),
        gamma=None,
        hypothesis=hypothesis(problem.layout.reference),
        claims=state_claims(problem),
        targets=StatedTargets(**dict(problem.settings.targets)),
        width=width.updated(warnings=()),
        anchors=width.anchors,
        fractional_n=width.fractional_n,
        interval=width.interval,
        confirmation=WidthCheck(
            replicates=width.replicates,
            power=width.planned.chance,
            power_interval=width.planned.chance_interval,
            type1=None,
            type1_interval=None,
            confirmed=True,  # unless the verdict below is that the target is missed
        ),
        scenarios=width.scenarios,
        duration=problem.schedule.at(width.n)[-1].time,
        priors=arm_priors(problem),
        metrics=metrics.updated(warnings=()) if metrics else None,
        warnings=[
            *width.warnings,
            *cautions_of_family(problem, width.n),
            *(metrics.warnings if metrics else ()),
            *percentage_warnings(problem),
        ],
    )
    check = summary.confirmation.updated(confirmed=is_confirmed(summary))
    return summary.updated(verdicts=verdicts(summary), confirmation=check)
