"""The true values of a study: in its scenarios, as a control drifts, and along a power curve.

The figures of the design priors and of the drift take from here what differs between studies too.
"""

from postdesign.numerals import listed
from postdesign.records import (
    Description,
    Detection,
    NamedClaims,
    StatedHypothesis,
    StatedTargets,
    VariedEffect,
)


class TruthWords:
    """The words for the true values of a study with one claim.

    Attributes
    ----------
    shading
        A sentence that says what is shaded in the figure of the true values.
    about_shared_draws
        Words that say which parameters of a design prior are drawn once for all the arms.
    effect_in_drift
        The effect that lies on a bound of H1, for the type I error as the control drifts.
    whose_drift_rates, of_drift_alone
        Words that say whose rates a drift gives: before a rate in a sentence, and after it in the
        title of a panel.
    note_on_drift
        A sentence that says whose rates a drift gives.
    """

    shading = "The shaded region is H1."
    about_shared_draws = ""
    effect_in_drift = "the effect"
    whose_drift_rates = "the"
    of_drift_alone = ""
    note_on_drift = ""

    def panels(self, study: Description) -> list[tuple[str, StatedHypothesis]]:
        """Return the title and the H1 of each claim's panel in the figure of the design priors."""
        return [("", study.hypothesis)]

    def claims_on_axis(self, claim: int) -> list[int]:
        """Return the claims whose true values must fit on a claim's panel, counted from 1."""
        return [claim]

    def drift_targets(self, targets: StatedTargets, prior: str) -> tuple[float | None, ...]:
        """Return the α and the power to mark in the drift of the control with this prior's name."""
        return targets.alpha, targets.power

    def for_lead(self, moved: VariedEffect) -> str:
        """Return the words after a varied effect that say whose it is, if there is a choice."""
        return ""

    def with_other_effects(self, detection: Detection) -> str:
        """Return the words after a detectable effect that give any other claims' effects."""
        return ""

    def with_others_in_proportion(self, moved: VariedEffect) -> str:
        """Return the words after a detectable range that say if other effects move with it."""
        return ""

    def notes_on_curve(self, moved: VariedEffect) -> list[str]:
        """Return the sentences that name the effects along a power curve, if several move."""
        return []


class _TruthsOfClaims(TruthWords):
    """The words that named arms and named endpoints share.

    Several claims' effects are varied in proportion, and the effect of the lead claim is quoted.
    """

    def __init__(self, claims: NamedClaims) -> None:
        self.claims = claims.each

    def panels(self, study: Description) -> list[tuple[str, StatedHypothesis]]:
        """Return the name and the H1 of each claim."""
        return [(claim.name, claim.hypothesis) for claim in self.claims]

    def for_lead(self, moved: VariedEffect) -> str:
        """Name the lead claim, as in " for pain"."""
        return f" for {moved.lead}"

    def with_other_effects(self, detection: Detection) -> str:
        """Give the effect of each claim that was varied with the lead claim."""
        lead, effects = detection.moved.lead, detection.by_claim.items()
        others = [f"{effect:.4g} for {name}" for name, effect in effects if name != lead]
        return f", with {listed(others)}" if others else ""

    def with_others_in_proportion(self, moved: VariedEffect) -> str:
        """Say that the other effects move in proportion, unless the lead claim moves alone."""
        return ", with the others in proportion" if len(moved.claims) > 1 else ""

    def notes_on_curve(self, moved: VariedEffect) -> list[str]:
        """Name the claims whose effects move, unless the lead claim moves alone."""
        if len(moved.claims) > 1:
            return [f"The effects for {listed(list(moved.claims))} move in proportion."]
        return []


class TruthsOfArms(_TruthsOfClaims):
    """The words for named treated arms, which share a control and an estimand."""

    about_shared_draws = "; one that names no arm or claim is the same for all of them"
    effect_in_drift = "every arm's effect"

    def claims_on_axis(self, claim: int) -> list[int]:
        """Return every arm, so that all the panels have the same axis."""
        return list(range(1, len(self.claims) + 1))


class TruthsOfEndpoints(_TruthsOfClaims):
    """The words for named endpoints. The drift of a control gives its endpoint's rates alone."""

    whose_drift_rates = "that endpoint's own"
    of_drift_alone = " of this endpoint alone"
    note_on_drift = "Each endpoint is judged alone."

    def drift_targets(self, targets: StatedTargets, prior: str) -> tuple[float | None, ...]:
        """Return any α of the endpoint itself, and no target that is for all of them together."""
        alphas = {endpoint.name: endpoint.alpha for endpoint in self.claims}
        return alphas[prior.partition(" for ")[2]], None
