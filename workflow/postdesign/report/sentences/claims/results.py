"""The results of a design's check, for its one claim or for each named claim."""

from collections.abc import Mapping, Sequence

from postdesign.numerals import listed
from postdesign.records import Estimates, NamedClaims, ScenarioRate, StatedHypothesis
from postdesign.report.document import LabelledRow
from postdesign.report.sentences.looks import with_futility
from postdesign.report.sentences.phrases import estimand, percent, rate, scenario

_OTHER_REFITS = (
    "So were as many for each other endpoint or criterion with such a posterior; the figures here "
    "are the first one's, or those of one that fails."
)


class ResultWords:
    """The words for the results of a study with one claim.

    Attributes
    ----------
    success_in_a_null
        The label of a null's chance of success, in a terminal.
    about_events
        Words that say what an expected number of events counts.
    estimated_unit
        What has stopped at the analysis from which an estimate is taken.
    refitted_trials
        The trials in which an approximate posterior was checked, in words that follow their number.
    """

    success_in_a_null = "Success"
    about_events = ""
    estimated_unit = "the trial"
    refitted_trials = "of the check's trials"

    def rate_rows(self, scenarios: Sequence[ScenarioRate]) -> list[LabelledRow]:
        """Give the rates of each named claim, for a terminal."""
        return []

    def rates_for_protocol(self, scenarios: Sequence[ScenarioRate]) -> str:
        """Give the rates of each named claim, for the protocol."""
        return ""

    def what_drives_n(self) -> str:
        """Name the endpoint that decides the sample size, if the study has endpoints."""
        return ""

    def estimates(self, scenario: ScenarioRate) -> Mapping[str, Estimates | ScenarioRate]:
        """Return the properties of a scenario's estimates, by the label of their row in a table."""
        return {scenario.name: scenario}

    def estimated_quantity(self, hypothesis: StatedHypothesis, *, is_ratio: bool) -> str:
        """Name what is estimated, with its scale, as in "the log hazard ratio"."""
        return f"the {'log ' if is_ratio else ''}{estimand(hypothesis)}"

    def other_refits(self, hypothesis: StatedHypothesis) -> str:
        """Say that an approximate posterior was checked for any further criteria too."""
        return _OTHER_REFITS if hypothesis.also else ""


class _ResultsOfClaims(ResultWords):
    """The words that named arms and named endpoints share."""

    success_in_a_null = "False claim"
    about_events = ", on average in a comparison of two arms"
    refitted_trials = "trials"

    def __init__(self, claims: NamedClaims) -> None:
        self.claims = claims

    def label(self, name: str) -> str:
        """Return what the reader knows a claim by."""
        return name

    def rate_rows(self, scenarios: Sequence[ScenarioRate]) -> list[LabelledRow]:
        """Give each claim's chance of success in each scenario, and say what drives n."""
        rows: list[LabelledRow] = []
        for name in self.claims.by_name:
            rates = (f"{rate(_chance(s, name))} in {scenario(s.name)}" for s in scenarios)
            text = f"{self.label(name)}: {', '.join(rates)}{self._as_counted(scenarios)}"
            rows.append(("" if rows else "Each claim", text))
        return [*rows, ("", driver)] if (driver := self.what_drives_n()) else rows

    def _as_counted(self, scenarios: Sequence[ScenarioRate]) -> str:
        """Say whether the claims' rates count the stops for futility, if that is in doubt."""
        label = with_futility(scenarios)
        return f"{label} except in a null" if label and not self.claims.is_familywise else label

    def rates_for_protocol(self, scenarios: Sequence[ScenarioRate]) -> str:
        """Give each claim's power, and its type I error rate unless that is held familywise."""

        def highest_in(role: str) -> str:
            chosen = [s for s in scenarios if s.role == role]
            highest = {name: max(_chance(s, name) for s in chosen) for name in self.claims.by_name}
            return listed([f"{percent(p)} for {self.label(name)}" for name, p in highest.items()])

        text = f"Claim by claim, the chance of success under the alternative was {highest_in('h1')}"
        if not self.claims.is_familywise:
            text += f", and the type I error rate {highest_in('h0')}"
        return f"{text}."

    def estimates(self, scenario: ScenarioRate) -> Mapping[str, Estimates]:
        """Return the properties of each claim's estimates, labelled by scenario and claim."""
        assert scenario.estimates is not None
        by_name = scenario.estimates.items()
        return {f"{scenario.name}, {self.label(name)}": each for name, each in by_name}


class ResultsOfArms(_ResultsOfClaims):
    """The words for the results of named treated arms, which can stop at different analyses."""

    def __init__(self, claims: NamedClaims) -> None:
        super().__init__(claims)
        if not claims.end_together:
            self.estimated_unit = f"the {claims.noun}"


class ResultsOfEndpoints(_ResultsOfClaims):
    """The words for the results of named endpoints, which each have a model and an estimand."""

    def what_drives_n(self) -> str:
        """Name the endpoint that decides the sample size, or those that do so about equally."""
        if not (names := list(self.claims.drives_n)):
            return ""
        if len(names) > 1:
            return f"The endpoints {listed(names)} drive n about equally."
        powered = [each for each in self.claims.each if each.is_powered]
        extreme = "lowest" if self.claims.power_for == "all" else "highest"
        reason = f": its own power is the {extreme}" if len(powered) > 1 else ""
        return f"The endpoint that drives the sample size is {names[0]}{reason}."

    def estimated_quantity(self, hypothesis: StatedHypothesis, *, is_ratio: bool) -> str:
        """Name no estimand, since the endpoints' estimands may differ."""
        return "each estimand, or of its logarithm if it is a ratio"

    def other_refits(self, hypothesis: StatedHypothesis) -> str:
        """Say that the check covers any other endpoints, as well as any further criteria."""
        return _OTHER_REFITS if len(self.claims.each) > 1 else super().other_refits(hypothesis)


def _chance(scenario: ScenarioRate, name: str) -> float:
    """Return the chance that the claim with this name is made in a scenario."""
    assert scenario.by_claim is not None
    return scenario.by_claim[name]
