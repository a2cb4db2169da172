"""The words for several endpoints in several treated arms, where they differ from one arm's."""

from postdesign.numerals import listed
from postdesign.records import AboutStudy, Description, NamedClaims, StatedHypothesis, Summary
from postdesign.report.document import LabelledRow
from postdesign.report.sentences.claims.models import ModelOfArms, ModelsOfEndpoints, ModelWords
from postdesign.report.sentences.claims.rules import RulesOfEndpoints
from postdesign.report.sentences.claims.success import SuccessOfEndpoints, familywise
from postdesign.report.sentences.claims.thresholds import SeparateThresholds
from postdesign.report.sentences.claims.truths import TruthsOfEndpoints


class ModelsInArms(ModelsOfEndpoints, ModelOfArms):
    """The words for a model for each endpoint, which compares each treated arm with the control."""

    def __init__(self, about: AboutStudy, claims: NamedClaims) -> None:
        ModelWords.__init__(self, about)
        self.claims, self.names = claims, list(map(about.arm, claims.arms))


class RulesInArms(RulesOfEndpoints):
    """The words for a rule for each endpoint, which holds in every treated arm."""

    def rows(self, hypothesis: StatedHypothesis, gamma: str, when: str = "") -> list[LabelledRow]:
        """Give a row for each endpoint, and say that they hold for each arm."""
        has_shares = any(endpoint.alpha for endpoint in self.claims.each)
        share = "; each α is one arm's share" if has_shares else ""
        return [
            *super().rows(hypothesis, gamma, when),
            ("", f"for each arm against the control{share}"),
        ]

    def _success_of_study(self) -> str:
        """Say which claims the study needs, and that the rules hold arm by arm."""
        needed = "any endpoint succeeds" if self.claims.is_familywise else "every endpoint succeeds"
        return (
            "These rules apply to each treated arm against the control. The study will be declared "
            f"a success if there is an arm in which {needed}."
        )


class SuccessInArms(SuccessOfEndpoints):
    """The words for a trial that needs one of its arms to succeed."""

    other_ends = "end in another way"

    def _meaning_of_power(self) -> str:
        """Name the arms that the power is for, or the claims if any one of them is enough."""
        if self.claims.is_familywise:
            return super()._meaning_of_power()
        powered = self.claims.powered_arms
        where = powered[0] if len(powered) == 1 else f"at least one of {listed(powered)}"
        text = f"Power is the chance that every endpoint succeeds in {where}"
        if others := [arm for arm in self.claims.arms if arm not in powered]:
            text += f"; under the alternative, some endpoint's H1 is false in {listed(others)}"
        return f"{text}."

    def _meaning_of_type1(self) -> str:
        """Say that the rate is familywise, or else how each endpoint's α is shared by the arms."""
        if self.claims.is_familywise:
            return familywise("an endpoint in an arm")
        count = len(self.claims.arms)
        return (
            f"{super()._meaning_of_type1()} It is the rate in one arm, which has an equal share of "
            f"the endpoint's α (Bonferroni). The chance of a false success in any of the {count} "
            f"arms is therefore at most {count} times as high."
        )

    def _ending_together(self, noun: str) -> str:
        """Say how a look's rules for each claim add up."""
        text = "At an interim analysis, each rule is judged for each endpoint in each arm."
        whose = (
            "claim meets that rule" if self.claims.is_familywise else "arm has a futile endpoint"
        )
        which = (
            "one claim meets" if self.claims.is_familywise else "all the endpoints of an arm meet"
        )
        return (
            f"{text} The study stops for futility only if every {whose}, and for any other reason "
            f"if {which} the rule. No arm leaves before the others."
        )


class ThresholdsInArms(SeparateThresholds):
    """The words for a threshold for each endpoint, which holds a share of its α in each arm."""

    def alpha_in_brief(self, alpha: float) -> str:
        """Refer to the endpoints' targets, which are for one arm."""
        return f"{super().alpha_in_brief(alpha)} in each arm"

    def alpha_for_protocol(self, alpha: float) -> str:
        """Write the endpoints' targets, which are for one arm."""
        return f"{super().alpha_for_protocol(alpha)}, in each arm"

    def calibrated(self, summary: Summary) -> str:
        """Say for which endpoint the design's γ was calibrated, and that all the arms have it."""
        return f"{super().calibrated(summary)} in every arm"


class TruthsInArms(TruthsOfEndpoints):
    """The words for the true values of each endpoint in each treated arm."""

    about_shared_draws = "; one that names no arm is the same for all of them"

    def __init__(self, claims: NamedClaims) -> None:
        super().__init__(claims)
        self.by_name = claims.by_name
        self.note_on_drift = f"Each endpoint is judged alone, in {claims.powered_arms[0]}."

    def panels(self, study: Description) -> list[tuple[str, StatedHypothesis]]:
        """Return the name and the H1 of each endpoint in each arm."""
        return [(name, endpoint.hypothesis) for name, endpoint in self.by_name.items()]

    def claims_on_axis(self, claim: int) -> list[int]:
        """Return the claim's endpoint in every arm, so that their panels have the same axis."""
        step = len(self.claims)
        return list(range((claim - 1) % step + 1, len(self.by_name) + 1, step))
