"""The checks that refuse a study, before the search, if no sensible design can come of it.

They are not the check of a chosen design on fresh trials, which is in `fit/fresh_check.py`.
"""

from scipy.special import expit, logit

from postdesign.families.base.abilities import LargeSampleTheory
from postdesign.numerals import threshold
from postdesign.search.attainable import check_assurance
from postdesign.search.goal import simulated_goal
from postdesign.search.start import start, start_test
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.loss import prior_loss
from postdesign.trial.limits import check_further_criteria, check_shape_of_thresholds
from postdesign.trial.problem import Problem
from postdesign.trial.screening.cheap import check_screen
from postdesign.trial.try_out import try_out


def check_design(problem: Problem) -> None:
    """Raise a StudyError for any fault in the study that shows before the search begins."""
    problem.layout.check_scenarios()
    check_screen(problem)
    if problem.has_test:
        _check_test(problem)
    if problem.settings.targets.width:
        _check_width_replicates(problem)
    if n := problem.given_n:
        _check_size(problem, n)
    try_out(problem)
    # Finding n0 reveals a size that is out of range. Without a formula, it would need a pilot.
    if all(isinstance(claim.model, LargeSampleTheory) for claim in problem.claims):
        start(problem)
        if problem.settings.targets.width and problem.has_test and problem.targets.power:
            start_test(problem)


def _check_test(problem: Problem) -> None:
    """Refuse a test that no size can give its power, or that needs no data."""
    check_assurance(problem)
    check_further_criteria(problem)
    _check_replicates(problem)
    check_shape_of_thresholds(problem)
    for claim in problem.claims:
        _check_prior(claim)


def _check_width_replicates(problem: Problem) -> None:
    """Refuse so few trials that none can be expected on one side of the width's quantile."""
    chance, m = problem.settings.targets.power or 0.5, problem.budget.width_replicates
    if m * (tail := min(chance, 1 - chance)) < 1 - 1e-9:
        fault = f"{m:,} is too few for a chance of {chance:g}. Use {100 / tail:,.0f} or more."
        raise problem.study.error("simulation.replicates", fault)


def _check_prior(claim: Claim) -> None:
    """Refuse a fixed γ that the prior probability of H1 exceeds with no data."""
    if claim.loss_limit:
        _check_prior_loss(claim, claim.loss_limit)
        return
    gamma = claim.targets.gamma
    prior_logit = None if gamma is None else claim.prior_logit
    if gamma is not None and prior_logit is not None and prior_logit > logit(gamma) + 1e-9:
        raise claim.study.error(
            "targets.gamma" if claim.study.settings.targets.gamma else "targets.bayes_factor",
            f"the prior alone meets this design, with no data: its P(H1) = {expit(prior_logit):.4g}"
            f" is already above γ = {threshold(gamma)}. Raise the threshold, weaken the prior, "
            "or give alpha alone so that γ is calibrated.",
        )


def _check_prior_loss(claim: Claim, limit: float) -> None:
    """Refuse a limit on the expected loss that the prior meets with no data."""
    if (with_no_data := prior_loss(claim.model)) is not None and with_no_data <= limit:
        raise claim.study.error(
            "targets.expected_loss",
            "the prior alone meets this design, with no data: its expected loss against the "
            f"control is already {with_no_data:.4g}. Lower the limit, or weaken the prior.",
        )


def _check_size(problem: Problem, n: int) -> None:
    """Refuse a fixed n that leaves no room for the looks, or that the model does not allow."""
    problem.conduct.check(n)
    if problem.sizes.clip(n) != n:
        ends = f"from {problem.sizes.smallest:,} to {problem.sizes.largest:,}"
        raise problem.study.error("targets.n", f"must be {ends} for this model, not {n:,}.")


def _check_replicates(problem: Problem) -> None:
    """Refuse numbers of simulated trials that conflict with each other, or are too small.

    A simulation, and a bootstrap resample of it, must be large enough to expect at least one error
    of the rarer kind. The message advises enough trials to expect a hundred.
    """
    settings, m = problem.settings, problem.budget.replicates
    precision, resample_size = settings.simulation.precision, settings.bootstrap.size
    if precision and resample_size:
        raise problem.study.error(
            "bootstrap.size", "would keep simulation.precision from being reached. Remove one."
        )
    if precision and precision.max_replicates and precision.max_replicates < m:
        raise problem.study.error(
            "simulation.precision.max_replicates", f"is below the {m:,} replicates to start with."
        )
    smallest_error_rate = simulated_goal(problem, m).smallest_error_rate
    for key, count in [("simulation.replicates", m), ("bootstrap.size", resample_size or m)]:
        if count * smallest_error_rate < 1 - 1e-9:
            enough = 100 / problem.targets.smallest_error_rate
            raise problem.study.error(
                key, f"{count:,} is too few to see errors this rare. Use {enough:,.0f} or more."
            )
