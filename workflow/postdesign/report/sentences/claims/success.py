"""What counts as a success of the whole study, in its power and in its type I error rate."""

from abc import ABC, abstractmethod

from postdesign.numerals import listed
from postdesign.records import NamedClaims
from postdesign.report.document import LabelledRow


class SuccessWords:
    """The words for a study with one claim, whose success needs little explaining.

    Attributes
    ----------
    note_on_futility
        A sentence that says what futility means in the table of stops.
    other_ends
        What the trials do that stop neither for success nor for futility.
    true_success
        What the chance of a true success counts.
    """

    note_on_futility = ""
    other_ends = "reach the end without success"
    true_success = "the chance that the alternative hypothesis is true, given a success"

    def meaning_after_rule(self, section_of_scenarios: str, *, has_looks: bool) -> str:
        """Define the power and the type I error rate, in a sentence that follows the rule."""
        event = "success at any analysis" if has_looks else "that"
        return (
            f"Power and the type I error rate are the chances of {event} under the scenarios of "
            f"{section_of_scenarios}."
        )

    def meaning_of_rates(self) -> str:
        """Say which claims the power and the type I error rate count, if there are several."""
        return ""

    def meaning_rows(self, *, has_looks: bool) -> list[LabelledRow]:
        """Say in a terminal which claims the rates count, if there are several."""
        return []

    def meaning_by_scenario(self) -> str:
        """Say which claims a scenario's chance of success counts, if there are several."""
        return ""

    def ending(self, *, has_looks: bool) -> str:
        """Say when the whole study ends, if its claims can stop at different analyses."""
        return ""


class _SuccessOfClaims(SuccessWords, ABC):
    """The words that named arms and named endpoints share."""

    true_success = "the chance that every claim made is true, given that any is made"

    def __init__(self, claims: NamedClaims) -> None:
        self.claims = claims

    def meaning_after_rule(self, section_of_scenarios: str, *, has_looks: bool) -> str:
        """Say nothing, since the rates are defined in the section on the claims together."""
        return ""

    def meaning_of_rates(self) -> str:
        """Say which claims the power counts, and then which the type I error rate counts."""
        return f"{self._meaning_of_power()} {self._meaning_of_type1()}"

    def meaning_rows(self, *, has_looks: bool) -> list[LabelledRow]:
        """Say in one row what the rates mean, and when a study with interim analyses ends."""
        return [("Claims", f"{self.meaning_of_rates()} {self.ending(has_looks=has_looks)}")]

    def meaning_by_scenario(self) -> str:
        """Say which trials count as a success in a null, and which in any other scenario."""
        if not self.claims.is_familywise:
            return (
                "In a null, the rate is the type I error that is quoted for the design, which is "
                "that of one endpoint, taken alone. In other scenarios, a success is counted as it "
                "is for the power."
            )
        text = "In a null, success means any false claim. In other scenarios it means "
        if self.claims.power_for not in ("any", "all"):
            return f"{text}a success for {self.claims.power_for}."
        wanted = "at least one" if self.claims.power_for == "any" else "all"
        text += f"{wanted} of the claims that are true there"
        return f"{text}; if none is true, every claim counts."

    def _meaning_of_power(self) -> str:
        """Name the claims that the power is for, and any that it leaves out for being false."""
        powered = self.claims.powered_names
        if len(powered) == 1:
            goal = powered[0]
        elif self.claims.power_for == "any":
            goal = f"at least one of {listed(powered)}"
        else:
            goal = f"{listed(powered)} together, in the same trial"
        text = f"Power is the chance of success for {goal}"
        others = [name for name in self.claims.by_name if name not in powered]
        if others and self.claims.power_for in ("any", "all"):
            text += f"; under the alternative, H1 is false for {listed(others)}"
        return f"{text}."

    def _ending_together(self, noun: str) -> str:
        """Say how a look's rules for each claim add up, if no claim leaves before the others."""
        powered = self.claims.powered_names
        text = f"At an interim analysis, each rule is judged for each {noun}, on the data so far."
        if self.claims.power_for == "any" and len(self.claims.each) > 1:
            return (
                f"{text} The study stops for futility only if every {noun} meets that rule, and "
                f"for any other reason if one {noun} meets the rule."
            )
        if len(powered) == 1:
            return f"{text} The study stops when {powered[0]} meets a rule, and not for another."
        return (
            f"{text} The study stops for futility if any of {listed(powered)} meets that rule, and "
            "for any other reason only if all of them meet the rule at the same analysis."
        )

    @abstractmethod
    def _meaning_of_type1(self) -> str:
        """Say which false claims the type I error rate counts."""


class SuccessOfArms(_SuccessOfClaims):
    """The words for named treated arms, which can stop at different analyses."""

    note_on_futility = "Futility is the end of the whole study."
    other_ends = "end in another way, such as a true success in a null"

    def ending(self, *, has_looks: bool) -> str:
        """Say what becomes of an arm that stops, and which stops end the study."""
        if not has_looks:
            return ""
        if self.claims.end_together:
            noun = self.claims.noun
            return f"{self._ending_together(noun)} No {noun} leaves before the others."
        powered = self.claims.powered_names
        stop = "stops"
        if self.claims.power_for == "any":
            stop = "stops for futility"
            when = "at the first analysis with a success, or when no arm is left"
        elif len(powered) == 1:
            when = f"when {powered[0]} stops"
        else:
            when = f"when {listed(powered)} have each succeeded, or one of them cannot"
        return (
            f"An arm that {stop} enrols no further, and the others keep their planned sizes. "
            f"The study ends {when}."
        )

    def _meaning_of_type1(self) -> str:
        """Say that the rate is familywise, as it always is for arms."""
        return familywise(self.claims.any_one)


class SuccessOfEndpoints(_SuccessOfClaims):
    """The words for named endpoints, which all end at the same analysis."""

    def ending(self, *, has_looks: bool) -> str:
        """Say how the rules for each endpoint stop the study."""
        if not has_looks:
            return ""
        in_a_null = (
            " In a null, the stops and the expected size are those of a study with only the "
            "endpoint whose type I error rate is quoted."
        )
        return self._ending_together("endpoint") + ("" if self.claims.is_familywise else in_a_null)

    def _meaning_of_type1(self) -> str:
        """Say that the rate is familywise, or else which endpoint's rate is quoted."""
        if self.claims.is_familywise:
            return familywise("an endpoint")
        text = "Each endpoint's type I error rate is taken alone, in its own null"
        alphas = {endpoint.alpha or 1 for endpoint in self.claims.each}
        if len(alphas) == 1:
            return f"{text}, and the highest is quoted."
        strictest = [each.name for each in self.claims.each if each.alpha == min(alphas)]
        highest = "the highest" if len(strictest) > 1 else "that"
        return f"{text}; the one quoted is {highest} of {listed(strictest)}, where α is strictest."


def familywise(unit: str) -> str:
    """Define the familywise error rate, where `unit` is "an arm" or "an endpoint"."""
    return (
        f"The type I error rate is familywise: the chance of any success for {unit} whose "
        "hypothesis is false."
    )
