"""The rules of a claim that succeeds by its expected loss, and not by a posterior probability."""

from typing import Any

from postdesign.arrays import Table
from postdesign.numerics.probits import z_of
from postdesign.trial.conduct.rules import Rules
from postdesign.trial.conduct.schedule import Schedule
from postdesign.trial.layout import loss
from postdesign.trial.layout.claim import Claim


class LossRules(Rules):
    """Success comes once the expected loss is within a limit, which is the same at every analysis.

    Futility is still judged by a posterior probability.
    """

    def __init__(self, schedule: Schedule, claim: Claim) -> None:
        super().__init__(schedule, claim)
        self.success = "none" if self.success == "none" else "constant"

    def as_judged(self, answers: Table) -> Table:
        """Return the answers with the score of the loss in place of the probability of H1."""
        assert self.claim.loss_limit is not None
        scores = loss.scores(self.claim.loss_limit, answers[loss.LOSS])
        return answers | ({"z": z_of(scores)} if "z" in answers else {"logit": scores})

    def _completed(self, answers: Table, data: Any) -> Table:
        """Return the probabilities of one comparison's data, with the treatment's expected loss."""
        return answers | {loss.LOSS: loss.expected_losses(self.model, [data])[0]}
