"""The expected loss of choosing a treated arm, for a study that decides by `targets.expected_loss`.

An arm's loss is how far its true mean falls short of the best arm's, and is 0 if it is the best.
The arm is chosen once the posterior mean of that loss is at most a limit ε.

The search for a design knows only scores and a threshold γ. So such a trial has the score
log(ε / expected loss), and γ is fixed at 0.5, whose logit is 0. Any other γ stands for the limit
ε (1 − γ) / γ, so the contours over γ are those over the limit.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from postdesign.arrays import Floats, Table
from postdesign.families.base.abilities import ExpectedLoss
from postdesign.families.base.family import Family

LOSS = "loss"  # the column of an analysis's answers that has the expected loss of the claim's arm
GAMMA_AT_LIMIT = 0.5
_FARTHEST = 1e15  # the most that a loss counts as a multiple or a fraction of the limit


def check_model(model: Family) -> None:
    """Raise a StudyError unless this model's arms can be chosen by their expected loss."""
    error, key = model.study.error, "targets.expected_loss"
    if not isinstance(model, ExpectedLoss):
        raise error(
            key, f"is for the families metric, proportions and means, not {model.spec.family}."
        )
    if model.spec.arms == 1:
        raise error(key, "is the loss of choosing between arms, so it needs a control arm.")
    if sorted(map(abs, model.h1.bounds)) != [0, math.inf]:
        none = 1 if model.h1.is_ratio else 0
        raise error(
            key,
            f"needs the hypothesis `lower: {none}` if higher is better, or else `upper: {none}`. "
            "A margin has no place in a loss; use gamma or alpha for it.",
        )
    if objection := model.objection_to_loss():
        raise error(key, objection)


def expected_losses(model: Family, comparisons: Sequence[Any]) -> Floats:
    """Return the expected loss of choosing each arm, by arm and trial, with the control last.

    `comparisons` has a batch of the same trials for each treated arm.
    """
    assert isinstance(model, ExpectedLoss)
    return model.expected_losses(comparisons, is_highest=math.isinf(model.h1.upper))


def add_losses(model: Family, comparisons: Sequence[Any], answers: Sequence[Table]) -> None:
    """Give the answers about each treated arm its expected loss, in place."""
    for own, losses in zip(answers, expected_losses(model, comparisons), strict=False):
        own[LOSS] = losses


def prior_loss(model: Family) -> float | None:
    """Return one treatment's expected loss before any data, or None if the prior is improper."""
    assert isinstance(model, ExpectedLoss)
    return model.prior_loss(is_highest=math.isinf(model.h1.upper))


def scores(limit: float, losses: Floats) -> Floats:
    """Return the logit of the highest γ at which trials with these expected losses succeed."""
    return -np.log(np.clip(losses / limit, 1 / _FARTHEST, _FARTHEST))


def normal_loss(z: Floats | float, sd: Floats | float) -> Floats:
    """Return the expected loss of a treatment whose effect is normal, and z of its sds above 0."""
    return sd * (np.exp(-np.square(z) / 2) / math.sqrt(2 * math.pi) - z * ndtr(-z))
