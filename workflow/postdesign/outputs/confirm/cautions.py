"""Warnings about false claims in the scenarios under `others`, and about looks that come late."""

from collections.abc import Sequence

from postdesign.numerics.binomial import rate_interval
from postdesign.records import Look, ScenarioRate
from postdesign.trial.problem import Problem
from postdesign.trial.rates import power_and_type1

# Only a chance of a false claim above this multiple of α earns a warning. With discrete data, the
# type I error of any rule varies between nulls, but by less than this.
_TOLERATED_EXCESS = 1.5
_IMPLIED_ALPHA_FACTOR = 2  # in a study that sets no α, this multiple of 1 − γ takes its place
_LATE_SHARE = 0.9  # a look comes too late to save subjects if this share of them is enrolled


def false_claims_among_others(
    problem: Problem, records: list[ScenarioRate], replicates: int
) -> list[str]:
    """Warn of each scenario under `others` in which a false claim is made far more often than α.

    Such a scenario is really a null, but γ was not calibrated to it. `records` has the rates in
    each of the study's scenarios, from `replicates` trials. A warning needs the whole 95% interval
    for the chance of the false claim to lie well above both α and the design's type I error.
    """
    type1, warnings = power_and_type1(records, replicates).type1, []
    for scenario, record in zip(problem.scenarios, records, strict=True):
        false_claims = [
            j for j, is_true in enumerate(problem.layout.true_claims(scenario)) if not is_true
        ]
        if scenario.role != "other" or not false_claims:
            continue
        chances = list((record.by_claim or {}).values()) or [record.rate]
        j = max(false_claims, key=chances.__getitem__)
        targets = problem.claims[j].targets
        allowed = _TOLERATED_EXCESS * max(
            targets.alpha or _IMPLIED_ALPHA_FACTOR * (1 - targets.naive_gamma), type1
        )
        is_exact = record.simulated is not None
        lower = (
            chances[j] if is_exact else rate_interval(round(chances[j] * replicates), replicates)[0]
        )
        if lower > allowed:
            for_name = problem.claims[j].labels.for_name
            warnings.append(
                f"In the scenario '{scenario.name}', H1 is false{for_name}, yet it is declared "
                f"true with a chance of {chances[j]:.3g}. The type I error of {type1:.3g} leaves "
                "that out, since the scenario is under truth.others. If it must be held, move it "
                "to truth.h0."
            )
    return warnings


def late_looks(looks: Sequence[Look]) -> list[str]:
    """Warn if nearly everyone is enrolled by the first look at which the trial can stop.

    Looks that are driven by events get no warning, since they usually follow the last entry.
    """
    *interim, final = looks
    for k, look in enumerate(interim, 1):
        if look.can_stop and not look.events:
            enrolled = look.enrolled or look.total
            warning = (
                f"By look {k}, the first at which the trial can stop, about {enrolled:,} of its "
                f"{final.total:,} subjects are enrolled. So the looks may save time, but hardly "
                "any subjects. To save subjects, look earlier or enrol more slowly, or stop "
                "enrolling on a prediction of success (looks.stop_enrolling)."
            )
            return [warning] if enrolled >= _LATE_SHARE * final.total else []
    return []
