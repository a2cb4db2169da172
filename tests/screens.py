"""A screen of trials whose two scores are given, so that very many runs of it are quick."""

from unittest.mock import patch

from postdesign.trial.runs import Run
from postdesign.trial.screened_runs import DRAWN_PER_REPLICATE
from postdesign.trial.screening import rounds
from postdesign.trial.trials import ClaimTrials, Trials


def screened(case, scenario, stream, cheap, full):
    """Return a run and its replicates, from trials with these cheap and full logits.

    The number `stream` selects the random numbers by which trials are picked.
    """
    run = Run("design_screened", scenario, stream)

    def fits(_, __, numbers):
        return Trials((ClaimTrials(0 * full[numbers], ({"logit": full[numbers]},)),))

    with (
        patch.object(rounds, "cheap_scores", lambda _, __, numbers: cheap[numbers]),
        patch.object(rounds, "simulate_blocks", fits),
    ):
        return run, rounds.replicates_of(case, run, 0, len(full) // DRAWN_PER_REPLICATE)
