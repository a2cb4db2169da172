"""`postdesign evaluate`: the operating characteristics at a given n and γ."""

from postdesign.records import Evaluated
from postdesign.stages.shared.diagnostics import diagnose
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.rates import headline, rate_records
from postdesign.stages.shared.runs import EVALUATION, Run, Simulations


def evaluate_design(
    problem: Problem, simulations: Simulations, n: int, gamma: float, replicates: int
) -> Evaluated:
    records = rate_records(problem, simulations, EVALUATION, n, gamma, replicates)
    runs = [Run(EVALUATION, scenario, n) for scenario in problem.scenarios]
    diagnostics, warnings = diagnose(((run, simulations(run, replicates)) for run in runs), gamma)
    found = dict(problem.enrolment(n, gamma)) | dict(headline(records, replicates))
    return Evaluated(**found, scenarios=records, diagnostics=diagnostics, warnings=warnings)
