"""Whether the design prior leaves enough weight in H1 for any size to give the target power."""

import numpy as np

from postdesign.families.base.truth import draw_truths
from postdesign.trial.layout.base import Layout
from postdesign.trial.problem import Problem

_DRAWS = 200_000  # from the design prior, to find the share in which several claims are true


def check_assurance(problem: Problem) -> None:
    """Raise a StudyError if `h1` lies outside H1, or too little of its design prior lies inside."""
    layout, power = problem.layout, problem.targets.power
    _check_direction(layout)
    shares = {claim: claim.share_in_h1(claim.alternative) for claim in layout.powered}
    inside = _joint_share(layout) if len(shares) > 1 else sum(shares.values())
    if not problem.conduct.counts_trials:
        inside = sum(shares.values()) / len(shares)
    if power and inside <= power + 1e-4 and inside < 1:
        weights = ", ".join(f"{share:.1%}{c.labels.for_name}" for c, share in shares.items())
        by_claim = f" Claim by claim, that weight is {weights}." if len(shares) > 1 else ""
        whose = "" if by_claim else layout.powered[0].labels.for_name
        raise problem.study.error(
            "truth.h1",
            f"no design exists. This design prior puts {inside:.1%} of its weight inside H1"
            f"{whose}, so the highest assurance that a large trial can reach is {inside:.3f}, and "
            f"targets.power is {power:g}.{by_claim} Lower the target, or narrow the design prior.",
        )


def _check_direction(layout: Layout) -> None:
    """Refuse an `h1` in which a claim that power is for is false.

    An endpoint that power is not for may have no effect, but one the wrong way is a slip.
    """
    for claim in dict.fromkeys([*layout.separate_endpoints, *layout.powered]):
        theta, h1 = claim.spread_theta(claim.alternative), claim.model.h1
        may_have_no_effect = claim not in layout.powered and h1.is_on_bound(theta).any()
        if not (claim.share_in_h1(claim.alternative) or may_have_no_effect):
            advice = "Is the direction flipped? Check hypothesis.lower and hypothesis.upper."
            if h1.is_on_bound(theta).all():
                advice = "That is the bound itself, and h1 needs a value beyond it."
            raise claim.study.error(
                "truth.h1",
                f"{claim.describe_theta(theta)}{claim.labels.for_name}, outside H1, so no design "
                f"exists. {advice}",
            )


def _joint_share(layout: Layout) -> float:
    """Return the share of the design prior in which the claims that power is for are true."""
    models = [claim.model for claim in layout.claims]
    truths = draw_truths(models, layout.alternative, np.random.default_rng(0), _DRAWS)
    inside = [m.h1.contains(m.theta(truth)) for m, truth in zip(models, truths, strict=True)]
    return float(layout.counted(layout.alternative).of(inside).mean())
