"""The warnings about a chosen design that belong to no single output.

Each function returns a list of sentences for the summary, which is empty if all is well.
"""

import math

from scipy.special import expit, ndtr, ndtri

from postdesign.arrays import Table
from postdesign.families.base.abilities import DesignWarnings
from postdesign.numerals import threshold
from postdesign.outputs.each_model import each_model
from postdesign.records import Confirmed, FixedDesign, Intervals
from postdesign.search.fit.base import Basis
from postdesign.search.plan import FLAT_SLOPE, Choice, Plan
from postdesign.search.precision import too_wide
from postdesign.study.fields import ALL
from postdesign.study.scenarios import Scenario
from postdesign.trial.percentages import percentage_warnings
from postdesign.trial.problem import Problem

_WIDTH_RATIO_TO_WARN = 1.5  # the width of the interval for n, as a multiple of the width aimed at
# n as a multiple of the n with no looks. No shape of the thresholds for success costs this much.
_SIZE_RATIO_TO_WARN = 1.7


def design_warnings(
    basis: Basis, resamples: Table, interval: Intervals, confirmed: Confirmed
) -> list[str]:
    """Return each reason to look again at a design, or at the study that led to it."""
    problem, plan = basis.problem, basis.plan
    models = list(each_model(problem, plan))
    return [
        *_cost_of_looks(plan.chosen.n, None if plan.optimised else confirmed.fixed),
        *_shape_of_power(basis),
        *_imprecision(basis, resamples),
        *(
            labels.on_endpoint + warning
            for labels, its_problem, its_plan in models
            for warning in _cautions_on_model(its_problem, its_plan.chosen)
        ),
        *_cautions_on_search(problem, plan, interval),
        *(
            labels.on_endpoint + warning
            for labels, its_problem, _ in models
            for warning in _cautions_on_nulls(its_problem)
        ),
        *_arms_left_out(problem),
        *percentage_warnings(problem),
        *_events_not_reached(confirmed),
    ]


def _cost_of_looks(n: int, fixed: FixedDesign | None) -> list[str]:
    """Warn if the rules for stopping make n far larger than it would be with no looks."""
    if not fixed or n <= _SIZE_RATIO_TO_WARN * fixed.n + 2:
        return []
    return [
        f"The rules for stopping make n {n / fixed.n:.1f} times that of a design with no looks, "
        f"which is about {fixed.n:,}. Check that futility is not stricter than you mean."
    ]


def _shape_of_power(basis: Basis) -> list[str]:
    """Warn if the power is a staircase in n, or is so flat that n is poorly determined."""
    problem, choice, power = basis.problem, basis.plan.chosen, basis.problem.targets.power
    if problem.given_n:
        return []
    if basis.is_stepped:
        of_gamma = "" if problem.targets.gamma else ", and γ holds for this size alone"
        return [
            "The data are discrete, so power can rise and fall with n. This is the smallest size "
            f"that met the targets in its own simulation; a larger one might not{of_gamma}."
        ]
    if choice.slope is None or choice.slope >= FLAT_SLOPE or choice.n == problem.sizes.smallest:
        return []
    gain = ndtr(ndtri(power) + choice.slope * math.log(1.25)) - power
    return [
        f"The power is nearly flat in n: a quarter more {problem.model.spec.units} add only "
        f"about {gain:.1g} to it. "
        "So a slight change to the target or the design prior moves n a long way, and a much "
        "smaller trial is almost as good."
    ]


def _imprecision(basis: Basis, resamples: Table) -> list[str]:
    """Warn if simulation error leaves the interval for n or γ wider than was wanted."""
    problem, plan = basis.problem, basis.plan
    if plan.chosen.is_exact:
        return []
    wide = too_wide(problem, resamples, plan.chosen.n)
    if problem.settings.simulation.precision:
        return [
            f"The precision asked for was not reached with {plan.replicates:,} replicates: the "
            f"interval for {name} is {width:.4g} wide, not {wanted:g}."
            for name, (width, wanted) in wide.items()
        ]
    has_margin = problem.settings.targets.confidence is not None
    other_remedy = "" if has_margin else ", or targets.confidence for a design on the safe side"
    # A study that sets the number of trials has accepted the error that follows. It is warned only
    # on a staircase, where a little noise can move n by a whole step.
    return [
        f"Simulation error may have left n off by more than 2%, with {plan.replicates:,} "
        f"replicates: see its interval. Set simulation.precision for more{other_remedy}."
        for width, wanted in wide.values()
        if width > _WIDTH_RATIO_TO_WARN * wanted
        and (problem.budget.is_m_default or basis.is_stepped)
    ]


def _cautions_on_search(problem: Problem, plan: Plan, interval: Intervals) -> list[str]:
    """Warn if the search ended at the smallest n allowed, or had too little to go on.

    The signs of too little are bootstrap resamples with no design, and fewer than 20 simulated
    trials in the tail that decides the design.
    """
    choice, targets = plan.chosen, problem.targets
    cautions = []
    is_past_a_look = plan.optimised and problem.schedule.fixed_sizes
    if choice.n == problem.sizes.smallest and not (problem.given_n or is_past_a_look or plan.width):
        cautions.append(
            "This is the smallest trial that the model can be relied on to analyse, and it already "
            "meets the targets. Check the inputs."
        )
    if interval.unsolved:
        cautions.append(
            f"{interval.unsolved:,} of {interval.resamples:,} bootstrap resamples had no "
            "design. They count as an infinite n."
        )
    in_tail = plan.replicates * targets.smallest_error_rate
    if not choice.is_exact and in_tail < 20:
        cautions.append(
            f"Only about {in_tail:.0f} of {plan.replicates:,} replicates lie in the tail that "
            "decides the design. Use more."
        )
    return cautions


def cautions_of_family(problem: Problem, n: int) -> list[str]:
    """Return the family's own warnings about a trial of size n."""
    if not isinstance(problem.model, DesignWarnings):
        return []
    typical = problem.layout.reference.typical_truth(problem.alternative)
    return problem.model.cautions(typical, problem.sizes.arms(n))


def _cautions_on_model(problem: Problem, choice: Choice) -> list[str]:
    """Return a family's cautions, and warn of a γ held at 0.5 or passed by the prior alone."""
    cautions, prior_logit = (
        cautions_of_family(problem, choice.n),
        problem.layout.reference.prior_logit,
    )
    if problem.targets.gamma is None and choice.gamma == 0.5:
        cautions.append(
            "γ is held at 0.5, its lowest value; calibration alone would go below that. The "
            f"{problem.targets.error} is therefore under its target."
        )
    is_by_probability = prior_logit is not None and not problem.layout.reference.loss_limit
    if is_by_probability and expit(prior_logit) > choice.gamma + 1e-9:
        cautions.append(
            f"The prior alone would declare success with no data: its P(H1) = "
            f"{threshold(float(expit(prior_logit)))} is above γ."
        )
    return cautions


def _cautions_on_nulls(problem: Problem) -> list[str]:
    """Warn of each null whose design prior puts over 0.1% of its weight inside H1."""

    def share_in_h1(null: Scenario) -> float:
        false_claims = problem.layout.counted(null).claims
        return max(problem.claims[j].share_in_h1(null) for j in false_claims)

    shares = ((null, share_in_h1(null)) for null in problem.nulls)
    return [
        f"The null {null.name} puts {share:.1%} of its weight inside H1, and a success there is "
        "counted as a type I error. Truncate it at the bound if that is not meant."
        for null, share in shares
        if share > 0.001
    ]


def _arms_left_out(problem: Problem) -> list[str]:
    """Warn of each arm that the power for all claims leaves out, since `h1` puts it outside H1.

    An arm on a bound of H1, such as one with no effect, is plainly intended and gets no warning. An
    effect with the wrong sign may be a slip.
    """
    if problem.study.power_for != ALL:
        return []
    arms = zip(problem.claims, problem.layout.true_claims(problem.alternative), strict=True)
    return [
        f"truth.h1 puts the arm '{arm.labels.name}' outside H1, so the power for all leaves it "
        "out. Check the sign of its effect."
        for arm, is_true in arms
        if not is_true and not arm.model.h1.is_on_bound(arm.spread_theta(arm.alternative)).all()
    ]


def _events_not_reached(confirmed: Confirmed) -> list[str]:
    """Warn of each scenario in which an event-driven trial often ends short of its events."""
    wanted = confirmed.looks[-1].events or 0
    return [
        f"In {scenario.name}, trials often run out of subjects before they have {wanted:,} "
        f"events, and are then analysed with those that they have: {scenario.events:,.1f} on "
        "average."
        for scenario in confirmed.scenarios
        if scenario.events is not None and scenario.events < 0.995 * wanted
    ]
