"""The answers that one analysis gives about a batch of trials, as a table with a row for each.

The table has the posterior probability of H1. At the final analysis that is the column `logit`,
and at an interim look it is `z` = Φ⁻¹(P). The rules may also ask for the probability within other
bounds, whose column has the same name after a prefix. A study that decides by the expected
loss has that in `loss`. Any other columns are the family's own.

If enrolment may stop at a look, its table also holds the final analysis that would then follow,
with `followed_` before the name of each column.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Mask, Table
from postdesign.families.base.family import Family

FUTILITY = "futility_"  # the prefix of the probability within futility's own bounds
ALSO = "also{}_"  # the prefix of each further criterion's probability, counted from 1
FOLLOWED = "followed_"  # the prefix of the final analysis of those who are enrolled by a look
# The columns that a screened run adds to the final analysis: the number of the trial that a
# replicate repeats, the first replicate of its round, and its cheap score.
TRIAL, ROUND, CHEAP_SCORE = "screened_trial", "screened_round", "screened_score"
_PROBABILITY = re.compile(rf"({FUTILITY}|{ALSO.format('[0-9]+')})?(z|logit)")


def analysed(
    models: Mapping[str, Family], data: Any, rng: Generator, *, is_final: bool, quantiles: bool
) -> Table:
    """Analyse a batch of trials once, and return the answers.

    The `models` differ only in the bounds of their hypothesis, and each has the prefix of its
    column as its key. With `quantiles`, the table also has θ's posterior median and 95% interval.
    """
    table: Table = {}
    column = "logit" if is_final else "z"
    for prefix, model in models.items():
        fit = model.analyse if is_final else model.interim
        answers = fit(data, rng, quantiles=quantiles and not prefix)
        table |= {prefix + column: answers[column]} if prefix else answers
    return table


def follow_up(look: Table) -> Table:
    """Return the answers of the final analysis that follows if enrolment stops at a look."""
    return {name.removeprefix(FOLLOWED): v for name, v in look.items() if name.startswith(FOLLOWED)}


def probabilities(answers: Table) -> list[str]:
    """Return the names of the columns that hold a posterior probability, within any bounds."""
    return [name for name in answers if _PROBABILITY.fullmatch(name)]


def has_failed(answers: Table) -> Mask:
    """Return, for each trial, whether any of its posterior probabilities could not be computed."""
    return ~np.isfinite(sum(answers[name] for name in probabilities(answers)))
