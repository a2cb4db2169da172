"""The priors of arms in words: what each is worth, its history, and the drift from that."""

import math
from collections.abc import Mapping

from postdesign.numerals import number
from postdesign.records import ArmPrior, Borrowing, Drift
from postdesign.report.phrases import rate

_INFORMATIVE = 2.0  # subjects; a uniform prior on a rate is worth as many


def informative(priors: Mapping[str, ArmPrior]) -> dict[str, ArmPrior]:
    return {name: p for name, p in priors.items() if p.history or p.ess > _INFORMATIVE}


def subjects(ess: float) -> str:
    return f"{ess:,.0f} subjects" if ess >= 10 else f"{number(float(f'{ess:.2g}'))} subjects"


def beside_sd(value: float, sd: float) -> str:
    """To the decimals of three digits of the sd."""
    return f"{value:.{max(0, 2 - math.floor(math.log10(sd)))}f}"


def worth(prior: ArmPrior) -> str:
    moments = f"mean {beside_sd(prior.mean, prior.sd)}, sd {beside_sd(prior.sd, prior.sd)}"
    return (
        f"{moments}, worth about {subjects(prior.ess)}" + " by its moments" * prior.ess_by_moments
    )


def earlier_arms(history: Borrowing) -> str:
    count, total = len(history.arms), sum(arm.n or 0 for arm in history.arms)
    source = f" ({history.source})" if history.source else ""
    return f"{count} earlier arm{'s' * (count > 1)} with {total:,} subjects{source}"


def derivation(prior: ArmPrior) -> str:
    assert prior.history is not None
    history, scale = prior.history, " on the logit scale" * ("beta" in prior.mixture)
    tau = f"tau {'~' if '(' in history.tau else '='} {history.tau}"
    text = (
        f"predicted from {earlier_arms(history)}, by a meta-analysis{scale} with a common mean ~ "
    )
    text += f"{history.mean} and a standard deviation between arms of {tau}"
    return text + f", and given a vague component of weight {history.robust:g}" * bool(
        history.robust
    )


def extremes(name: str, drift: Drift) -> str:
    """Give the worst rates as a control drifts. Those of an endpoint's control are its own."""
    whose, parts = "the" if name == "control" else "that endpoint's own", []
    for words, pick, rates in [
        (f"{whose} type I error rises to", max, drift.type1),
        (f"{whose} power falls to", min, drift.power),
    ]:
        if known := [(r, c) for r, c in zip(rates, drift.control, strict=True) if r is not None]:
            value, control = pick(known)
            place = f"at {number(control)}"
            if len(known) < len(rates):
                low, high = number(known[0][1]), number(known[-1][1])
                place += f"; its effect is possible only from {low} to {high}"
            parts.append(f"{words} {rate(value)} ({place})")
    span = f"over true values from {number(drift.control[0])} to {number(drift.control[-1])}"
    return f"{span}, {' and '.join(parts)}"


def stated_rows(priors: Mapping[str, ArmPrior]) -> list[tuple[str, str]]:
    """For `check`."""
    return [
        ("", f"{name}: {worth(p)}" + (f"; {derivation(p)}" if p.history else ""))
        for name, p in informative(priors).items()
    ]


def design_rows(priors: Mapping[str, ArmPrior]) -> list[tuple[str, str]]:
    rows = []
    for name, p in priors.items():
        if p.history:
            rows.append(("History", f"{name}: {earlier_arms(p.history)}; the prior has {worth(p)}"))
        if p.drift:
            rows.append(("Drift", f"{name}: {extremes(name, p.drift)}"))
    return rows


def for_protocol(priors: Mapping[str, ArmPrior]) -> str:
    def sentence(name: str, prior: ArmPrior) -> str:
        derived = f"was {derivation(prior)}. In all it " if prior.history else ""
        return f"The prior of {name} {derived}is worth about {subjects(prior.ess)}."

    return " ".join(sentence(*each) for each in informative(priors).items())


def drift_for_protocol(priors: Mapping[str, ArmPrior]) -> str:
    return " ".join(
        f"The {name} may differ from its history: {extremes(name, prior.drift)}."
        for name, prior in priors.items()
        if prior.drift
    )
