"""What a statistician would point out in a design's scenarios and in the timing of its looks."""

from collections.abc import Sequence

from postdesign.method.confirm import rate_interval
from postdesign.records import Look, ScenarioRate
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.rates import headline

_FAR_OVER = 1.5  # times α; with discrete data, any rule drifts by less than that
_UNPROMISED = 2  # times 1 − γ stands for α, in a study that promises none
_NEARLY_ALL = 0.9


def false_claims_among_others(
    problem: Problem, records: list[ScenarioRate], replicates: int
) -> list[str]:
    """Warn of each scenario under `others` in which a false claim is made far more often than α."""
    type1, names, warnings = headline(records, replicates).type1, list(problem.study.parts), []
    for scenario, record in zip(problem.scenarios, records, strict=True):
        false = [j for j, works in enumerate(problem.works(scenario)) if not works]
        if scenario.role != "other" or not false:
            continue
        own = [record.by_claim[name] for name in names] if record.by_claim else [record.rate]
        j = max(false, key=own.__getitem__)
        targets = problem.claims[j].targets
        allowed = _FAR_OVER * max(targets.alpha or _UNPROMISED * (1 - targets.naive_gamma), type1)
        is_exact = record.simulated is not None
        lowest = own[j] if is_exact else rate_interval(round(own[j] * replicates), replicates)[0]
        if lowest > allowed:
            whose = f" for '{names[j]}'" if names else ""
            warnings.append(
                f"In the scenario '{scenario.name}', H1 is false{whose}, yet it is declared true "
                f"with a chance of {own[j]:.3g}. The type I error of {type1:.3g} leaves that out, "
                "since the scenario is under truth.others. If it must be held, move it to truth.h0."
            )
    return warnings


def late_looks(looks: Sequence[Look]) -> list[str]:
    """Warn if nearly everyone is enrolled by the first look at which the trial can stop."""
    *interim, final = looks
    for k, look in enumerate(interim, 1):
        if look.gamma or look.posterior or look.predictive:
            enrolled = look.enrolled or look.total
            warning = (
                f"By look {k}, the first at which the trial can stop, about {enrolled:,} of its "
                f"{final.total:,} subjects are enrolled. So the looks may save time, but hardly "
                "any subjects. To save subjects, look earlier or enrol more slowly."
            )
            return [warning] if enrolled >= _NEARLY_ALL * final.total else []
    return []
