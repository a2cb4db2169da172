"""The analysis prior of an arm's rate or mean, or of a regression's coefficient, in words.

A prior's "worth" is its prior effective sample size. Its "history" is the earlier arms that it was
predicted from, and "drift" is a true control that differs from that history.
"""

import math
from collections.abc import Callable, Mapping

from postdesign.numerals import number
from postdesign.records import (
    AboutStudy,
    AnySummary,
    ArmPrior,
    Borrowing,
    Description,
    Drift,
    Summary,
)
from postdesign.report.document import LabelledRow
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.phrases import plural, rate
from postdesign.report.sentences.study import assignment

_INFORMATIVE = 2.0  # subjects; a uniform prior on a rate is worth as many


def informative(priors: Mapping[str, ArmPrior]) -> dict[str, ArmPrior]:
    """Return the priors that have a history, or are worth more than two subjects."""
    return {name: p for name, p in priors.items() if p.history or p.ess > _INFORMATIVE}


def subjects(ess: float, about: AboutStudy) -> str:
    """Write a prior effective sample size, as in "24 subjects" or "3.5 subjects"."""
    return f"{worth_in_figures(ess)} {about.subjects}"


def worth_in_figures(ess: float) -> str:
    """Write a prior effective sample size as a whole number, or to two digits if it is small."""
    return f"{ess:,.0f}" if ess >= 10 else number(float(f"{ess:.2g}"))


def beside_sd(value: float, sd: float) -> str:
    """Write a value with the decimals that show three significant digits of `sd`."""
    return f"{value:.{max(0, 2 - math.floor(math.log10(sd)))}f}"


def derivation(prior: ArmPrior, about: AboutStudy) -> str:
    """Say how a prior was predicted from earlier arms."""
    assert prior.history is not None
    history = prior.history
    scale = " on the logit scale" if "beta" in prior.mixture else ""
    if prior.coefficient:
        scale = f" of the {prior.coefficient.noun}"
    if history.dispersion:
        scale += f", allowing for a dispersion of {history.dispersion:g},"
    vague = f", and given a vague component of weight {history.robust:g}" if history.robust else ""
    return (
        f"predicted from {earlier_arms(history, about)}, by a meta-analysis{scale} with a common "
        f"mean ~ {history.mean} and a standard deviation between {history.row}s of "
        f"{assignment('tau', history.tau)}{vague}"
    )


def stated_rows(study: Description) -> list[LabelledRow]:
    """Describe each informative prior, for `postdesign check`."""
    return [
        (
            "",
            f"{name}: {_worth(p, study.about)}"
            + (f"; {derivation(p, study.about)}" if p.history else ""),
        )
        for name, p in informative(study.arm_priors).items()
    ]


def history_rows(summary: AnySummary) -> list[LabelledRow]:
    """Give each prior's history, and the design's worst rates as the control drifts from it."""
    rows: list[LabelledRow] = []
    for name, prior in summary.priors.items():
        if prior.history:
            arms = earlier_arms(prior.history, summary.about)
            rows.append(
                ("History", f"{name}: {arms}; the prior has {_worth(prior, summary.about)}")
            )
        if prior.drift and isinstance(summary, Summary):
            rows.append(("Drift", f"{drifting(name, prior)}: {worst_drift(summary, prior.drift)}"))
    return rows


def drift_sentences(summary: Summary) -> str:
    """Return a sentence for each prior from earlier arms, on the worst type I error and power."""
    return " ".join(
        f"The {drifting(name, prior)} may differ from the earlier arms: "
        f"{worst_drift(summary, prior.drift)}."
        for name, prior in summary.priors.items()
        if prior.drift
    )


def drifting(name: str, prior: ArmPrior) -> str:
    """Name what drifts from a prior's history. An intercept drifts on the clinical scale."""
    quantity = prior.drift.quantity if prior.drift else None
    return name.replace("intercept", quantity, 1) if quantity else name


def _worth(prior: ArmPrior, about: AboutStudy) -> str:
    """Give a prior's mean, standard deviation and effective sample size."""
    moments = f"mean {beside_sd(prior.mean, prior.sd)}, sd {beside_sd(prior.sd, prior.sd)}"
    method = " by its moments" if prior.ess_by_moments else ""
    return f"{moments}, worth about {subjects(prior.ess, about)}{method}"


def earlier_arms(history: Borrowing, about: AboutStudy) -> str:
    """Count the earlier arms or trials and any subjects, and credit their source."""
    count, sizes = len(history.arms), [arm.n or 0 for arm in history.arms]
    total = f" with {about.count(sum(sizes))}" if all(sizes) else ""
    source = f" ({history.source})" if history.source else ""
    return f"{count} earlier {plural(history.row, count)}{total}{source}"


def worst_drift(
    summary: Summary,
    drift: Drift,
    write_rate: Callable[[float], str] = rate,
    write_control: Callable[[float], str] = number,
) -> str:
    """Give the highest type I error and the lowest power over the true values of a control.

    With several endpoints, the rates are for that control's endpoint alone, and the text says so.
    """
    whose, parts = wording_of(summary).truths.whose_drift_rates, []
    for words, pick, rates in [
        (f"{whose} type I error rises to", max, drift.type1),
        (f"{whose} power falls to", min, drift.power),
    ]:
        if known := [(r, c) for r, c in zip(rates, drift.control, strict=True) if r is not None]:
            value, control = pick(known)
            place = f"at {write_control(control)}"
            if len(known) < len(rates):
                low, high = write_control(known[0][1]), write_control(known[-1][1])
                place += f"; of the values tried, {low} to {high} allow the effect"
            parts.append(f"{words} {write_rate(value)} ({place})")
    first, last = write_control(drift.control[0]), write_control(drift.control[-1])
    span = f"over true values from {first} to {last}"
    return f"{span}, {' and '.join(parts)}"
