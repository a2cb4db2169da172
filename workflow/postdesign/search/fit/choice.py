"""What the searches share in making a choice: the γ to quote, and the messages if they fail."""

from dataclasses import replace

from postdesign.arrays import Floats
from postdesign.errors import StudyError
from postdesign.search.goal import printable_gamma
from postdesign.search.measurement import Measurement
from postdesign.search.plan import Choice, Plan
from postdesign.trial.problem import Problem
from postdesign.trial.success import MAX_THRESHOLD


def gamma_above(problem: Problem, threshold: float, logits: list[Floats]) -> float:
    """Return the γ to quote: the study's fixed γ, or else one just above `threshold`.

    `threshold` is the logit that γ must exceed to hold α in every null, the order statistic ξ0. γ
    is rounded up from it, and is never below 0.5. `logits` has the trials' scores for each null and
    last for H1, which show how many digits γ needs. A StudyError is raised if γ would be too near 1
    to be written down.
    """
    if problem.targets.gamma is not None:
        return problem.targets.gamma
    if threshold > MAX_THRESHOLD:
        raise threshold_out_of_reach(problem)
    return 0.5 if threshold < 0 else printable_gamma(threshold, logits[:-1], logits[-1])


def with_thresholds(problem: Problem, choice: Choice, thresholds: list[float]) -> Choice:
    """Return the choice with a separate threshold for each claim, given as probabilities.

    The choice's γ becomes the reference claim's threshold. If the list is empty, the claims are not
    calibrated separately, and the choice is unchanged.
    """
    if not thresholds:
        return choice
    return replace(choice, gamma=thresholds[problem.layout.reference.index], thresholds=thresholds)


def no_design(problem: Problem, largest: Measurement) -> StudyError:
    """Return the error for a search that found no design, from its trials at the largest size."""
    if largest.threshold > MAX_THRESHOLD and problem.targets.gamma is None:
        return threshold_out_of_reach(problem)
    return problem.study.error(
        "targets.power",
        f"no design was found. At n = {largest.n:,}, the largest size tried, the power is only "
        f"{largest.alternative.rate(largest.threshold):.3f}. Lower the target, or narrow the "
        "design prior.",
    )


def threshold_out_of_reach(problem: Problem) -> StudyError:
    """Return the error for a study whose type I error no γ that can be written down holds to α."""
    if problem.settings.hypothesis.best and problem.settings.futility:
        return problem.study.error(
            "futility.posterior",
            "no design was found. The last arm left wins at any γ, and in a null that happens more "
            "often than alpha allows. Lower this level.",
        )
    return problem.study.error(
        "prior",
        "no design was found. The prior favours H1 so strongly that, at the sizes tried, holding "
        "the type I error would take a γ within 1e-12 of 1. Weaken the prior, or fix gamma and "
        "accept the type I error.",
    )


def unsettled_warning(plan: Plan) -> str:
    """Return the warning for a search that reached its limit on sizes while it wanted more."""
    return (
        f"The search did not settle in {len(plan.anchors)} simulated sizes, so a smaller n may do, "
        "and the interval for n may be too narrow. Use more replicates."
    )
