"""What is wrong with a study, as far as its model can tell. Every design begins with this."""

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Floats
from postdesign.errors import SimulationError
from postdesign.models.base.abilities import Analytic, UserWritten
from postdesign.models.base.truth import check_truth
from postdesign.numerals import threshold
from postdesign.stages.in_process.attainable import check_attainable, where
from postdesign.stages.shared.problem import Problem
from postdesign.stages.start import start
from postdesign.stages.what_if.sensitivity import check_sensitivity
from postdesign.study.scenarios import Scenario

_TRIAL_SIZE = 30


def check_scenarios(problem: Problem) -> None:
    """Enough to simulate the study, whether or not it has a design."""
    if problem.study.has_endpoints:
        _check_endpoints(problem)
        return
    for scenario in problem.scenarios:
        for j, claim in enumerate(problem.claims):
            check_truth(claim.model, scenario.of(j))
            theta = _theta(claim, scenario.of(j))
        _check_what_differs(problem, scenario)
        if scenario.role == "h0" and problem.works(scenario).all():
            every = ", as it does for every arm" * (len(problem.parts) > 1)
            raise problem.study.error(
                scenario.key,
                f"{where(problem, theta)}, inside H1{every}. A null lies on a bound of H1 or "
                "outside it. Is the direction flipped? Check hypothesis.lower and "
                "hypothesis.upper.",
            )


def _check_endpoints(problem: Problem) -> None:
    for part in problem.parts:
        check_scenarios(part)
    for scenario in problem.scenarios:
        problem.joint(scenario).check()


def _check_what_differs(problem: Problem, scenario: Scenario) -> None:
    model = problem.model
    for name in sorted(scenario.separate - {model.effect, *model.estimands}):
        fault = f"is the same in every arm. Only the {model.effect} may be given by arm."
        raise problem.study.error(scenario.key_of(name), fault)


def check_design(problem: Problem) -> None:
    """Raise a StudyError unless a search for a design makes sense."""
    check_scenarios(problem)
    check_attainable(problem)
    _check_replicates(problem)
    _check_shape(problem)
    if n := problem.given_n:
        _check_size(problem, n)
    for claim in problem.claims:
        _check_prior(claim)
    try_out(problem)
    check_sensitivity(problem)
    if isinstance(problem.model, Analytic):  # or it would take a pilot
        start(problem)


def _check_prior(problem: Problem) -> None:
    gamma = problem.targets.gamma
    prior_logit = None if gamma is None else problem.prior_logit
    if gamma is not None and prior_logit is not None and prior_logit > logit(gamma) + 1e-9:
        raise problem.study.error(
            "targets.gamma" if problem.settings.targets.gamma else "targets.bayes_factor",
            f"the prior alone meets this design, with no data: its P(H1) = {expit(prior_logit):.4g}"
            f" is already above γ = {threshold(gamma)}. Raise the threshold, weaken the prior, "
            "or give alpha alone so that γ is calibrated.",
        )


def try_out(problem: Problem, n: int | None = None) -> None:
    """Run a user's model a few times, at the size that it will be asked for if that is known."""
    if not isinstance(problem.model, UserWritten):
        return
    truths = [problem.typical_truth(scenario) for scenario in problem.driving]
    n = n or problem.given_n or problem.sizes.clip(_TRIAL_SIZE)
    try:
        problem.model.try_out(np.random.default_rng(0), truths, problem.sizes.arms(n))
        if problem.schedule.interim:
            problem.model.try_looks(np.random.default_rng(0), truths[-1], problem.sizes.arms(n))
    except SimulationError as error:
        raise problem.study.error(
            "model.file",
            f"{error} (scenario h0 or h1, first replicate)\nReplay it with: "
            f"postdesign replay STUDY --scenario h1 --n {n} --replicate 0",
        ) from error


def _theta(problem: Problem, scenario: Scenario) -> Floats:
    try:
        theta = problem.spread_theta(scenario)
    except SimulationError as error:
        raise problem.study.error(scenario.key, str(error)) from error
    if not np.isfinite(theta).all():
        raise problem.study.error(scenario.key, "gives an estimand that is not a finite number.")
    return theta


def _check_shape(problem: Problem) -> None:
    is_spent = problem.schedule.interim and problem.rules.success in ("obrien_fleming", "pocock")
    if is_spent and problem.targets.naive_gamma < 0.5:
        raise problem.study.error(
            "looks.success",
            f"cannot shape a γ of {problem.targets.gamma:g}, which is under 0.5: earlier looks "
            "would need less evidence. Use constant, or a list of thresholds.",
        )


def _check_size(problem: Problem, n: int) -> None:
    problem.schedule.check(n)
    if problem.sizes.clip(n) != n:
        ends = f"from {problem.sizes.smallest:,} to {problem.sizes.largest:,}"
        raise problem.study.error("targets.n", f"must be {ends} for this model, not {n:,}.")


def _check_replicates(problem: Problem) -> None:
    settings, m = problem.settings, problem.replicates
    precision, resample_size = settings.simulation.precision, settings.bootstrap.size
    if precision and resample_size:
        raise problem.study.error(
            "bootstrap.size", "would keep simulation.precision from being reached. Remove one."
        )
    if precision and precision.max_replicates and precision.max_replicates < m:
        raise problem.study.error(
            "simulation.precision.max_replicates", f"is below the {m:,} replicates to start with."
        )
    rarest = problem.criteria(m).rarest
    for key, count in [("simulation.replicates", m), ("bootstrap.size", resample_size or m)]:
        if count * rarest < 1 - 1e-9:
            enough = 100 / problem.targets.rarest
            raise problem.study.error(
                key, f"{count:,} is too few to see errors this rare. Use {enough:,.0f} or more."
            )
