"""The operating characteristics of a trial with a given n and γ, for `postdesign evaluate`."""

from postdesign.records import Evaluated, ScenarioRate
from postdesign.trial.diagnostics import diagnose
from postdesign.trial.problem import Problem
from postdesign.trial.rates import above_alpha, power_and_type1, rate_record
from postdesign.trial.runs import EVALUATION, Run, Simulations
from postdesign.trial.statements import enrolment, evaluated_claims, hypothesis, looks, stopping


def evaluate_design(
    problem: Problem, simulations: Simulations, n: int, gamma: float, replicates: int
) -> Evaluated:
    """Return the chance of success at n and γ in every scenario, from `replicates` trials each."""
    runs = (Run(EVALUATION, scenario, n) for scenario in problem.scenarios)
    simulated = [(run, simulations(run, replicates)) for run in runs]
    records = [rate_record(problem, run, trials, gamma) for run, trials in simulated]
    diagnostics, warnings = diagnose(simulated, gamma)
    warnings += _derived_threshold_warnings(problem, records, replicates)
    fields = dict(enrolment(problem, n, gamma)) | dict(power_and_type1(records, replicates))
    fields |= {"looks": looks(problem, n, gamma), "stopping": stopping(problem, n)}
    fields |= {
        "hypothesis": hypothesis(problem.layout.reference),
        "about": problem.study.about,
        "claims": evaluated_claims(problem, n, gamma),
    }
    return Evaluated(**fields, scenarios=records, diagnostics=diagnostics, warnings=warnings)


def _derived_threshold_warnings(
    problem: Problem, records: list[ScenarioRate], replicates: int
) -> list[str]:
    """Warn of each endpoint whose threshold was derived from the one γ given, and misses its α.

    Where each endpoint has its own α, a single γ belongs to the reference endpoint, and the other
    thresholds follow from it. That γ may hold its α while those thresholds do not. There is no
    warning if γ itself misses its α.
    """
    if problem.conduct.chosen_thresholds or not problem.conduct.has_own_thresholds:
        return []
    excessive = above_alpha(problem, records, replicates)
    if problem.layout.reference.labels.name in excessive:
        return []
    return [
        f"The threshold of '{name}' only follows from the one γ given, and its type I error is "
        f"{rate:.4g}, above its α. To evaluate a design, give each endpoint's threshold by name."
        for name, rate in excessive.items()
    ]
