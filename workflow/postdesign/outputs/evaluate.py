"""The operating characteristics of a trial with a given n and γ, for `postdesign evaluate`."""

from postdesign.outputs.width.scenarios import widths_in
from postdesign.records import Evaluated, ScenarioRate, WidthOnlyEvaluated, Widths
from postdesign.trial.diagnostics import diagnose
from postdesign.trial.problem import Problem
from postdesign.trial.rates import above_alpha, power_and_type1, rate_record
from postdesign.trial.runs import EVALUATION, WIDTH, Run, Simulations
from postdesign.trial.screened_runs import screened_if
from postdesign.trial.screening.misleading import has_misled
from postdesign.trial.screening.worth import screening_record
from postdesign.trial.statements import (
    enrolled,
    evaluated_claims,
    hypothesis,
    looks,
    state_claims,
    stopping,
)
from postdesign.trial.trials import Trials


def evaluate_design(
    problem: Problem, simulations: Simulations, n: int, gamma: float, replicates: int
) -> Evaluated:
    """Return the chance of success at n and γ in every scenario, from `replicates` trials each."""

    def in_every_scenario(is_screened: bool) -> list[tuple[Run, Trials]]:
        purpose = screened_if(is_screened, EVALUATION)
        runs = (Run(purpose, scenario, n, gamma) for scenario in problem.scenarios)
        return [(run, simulations(run, replicates)) for run in runs]

    simulated, screening = in_every_scenario(problem.is_screened), None
    if problem.is_screened:
        screening = screening_record(problem, simulated, is_given_up=has_misled(problem, simulated))
        if screening.is_given_up:
            simulated = in_every_scenario(False)
    records = [rate_record(problem, run, trials, gamma) for run, trials in simulated]
    diagnostics, warnings = diagnose(simulated, gamma)
    diagnostics = diagnostics.updated(screening=screening)
    warnings += _derived_threshold_warnings(problem, records, replicates)
    fields = dict(enrolled(problem, n)) | dict(power_and_type1(records, replicates))
    fields |= {"gamma": gamma, "looks": looks(problem, n, gamma), "stopping": stopping(problem, n)}
    if problem.settings.targets.width:
        width = _widths(problem, simulations, n, replicates)
        fields["width"], warnings = width.updated(warnings=()), [*warnings, *width.warnings]
    fields |= {
        "hypothesis": hypothesis(problem.layout.reference),
        "about": problem.study.about,
        "claims": evaluated_claims(problem, n, gamma),
    }
    return Evaluated(**fields, scenarios=records, diagnostics=diagnostics, warnings=warnings)


def evaluate_width(
    problem: Problem, simulations: Simulations, n: int, replicates: int
) -> WidthOnlyEvaluated:
    """Return the widths of the intervals at n in every scenario, for a study with no test."""
    width = _widths(problem, simulations, n, replicates)
    return WidthOnlyEvaluated(
        **dict(enrolled(problem, n)),
        gamma=None,
        about=problem.study.about,
        hypothesis=hypothesis(problem.layout.reference),
        claims=state_claims(problem),
        width=width.updated(warnings=()),
        replicates=replicates,
        power=width.planned.chance,
        power_interval=width.planned.chance_interval,
        type1=None,
        type1_interval=None,
        scenarios=width.scenarios,
        warnings=width.warnings,
    )


def _widths(problem: Problem, simulations: Simulations, n: int, replicates: int) -> Widths:
    runs = (Run(f"{WIDTH}_{EVALUATION}", scenario, n) for scenario in problem.scenarios)
    return widths_in(problem, [(run, simulations(run, replicates)) for run in runs])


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
