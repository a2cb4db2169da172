"""A trial whose custom model names claims of its own, such as the baskets of a basket trial."""

from postdesign.trial.layout.claim import Labels
from postdesign.trial.layout.several_arms import SeveralArms


class ClaimsOfOneModel(SeveralArms):
    """A trial with several claims about the same subjects, which share one model and one fit."""

    noun = "claim"
    verb_for_null_on_bound = "has every claim"
    _labels = staticmethod(Labels.of_claim)
