"""The words for endpoints whose one γ holds the false discovery rate."""

from collections.abc import Sequence

from postdesign.records import NamedClaims, ScenarioRate, Summary
from postdesign.report.document import LabelledRow
from postdesign.report.sentences.claims.results import ResultsOfEndpoints
from postdesign.report.sentences.claims.rules import RulesOfEndpoints
from postdesign.report.sentences.claims.success import SuccessOfEndpoints
from postdesign.report.sentences.claims.thresholds import ThresholdWords
from postdesign.report.sentences.claims.truths import TruthsOfEndpoints
from postdesign.report.sentences.phrases import exact_percent, percent, rate


def _mixture(claims: NamedClaims) -> str:
    """Say which endpoints have an effect, where the false discovery rate is found."""
    share = exact_percent(claims.share_true or 0)
    return f"each endpoint has its assumed effect with a chance of {share}, and otherwise its null"


class DiscoveryThreshold(ThresholdWords):
    """The words for the threshold, and for the error that it holds."""

    type1_label = "False discovery rate"
    type1_noun = "false discovery rate"
    alpha_symbol = "the target for the false discovery rate"
    short_label = "FDR"
    has_sides = False

    def fitting_of_lines(self, summary: Summary) -> str:
        """Say that the lines were fitted to the two rates, which no one trial has."""
        return "Lines were fitted to the power and the false discovery rate at each γ"


class RulesOfDiscoveries(RulesOfEndpoints):
    """The words for endpoints that are each reported, and on which no overall success rests."""

    def _success_of_study(self) -> str:
        """Say that each success stands by itself."""
        return "Each endpoint that succeeds will be reported as a discovery."


class SuccessOfDiscoveries(SuccessOfEndpoints):
    """The words for two rates that are mean shares of the claims."""

    def meaning_by_scenario(self) -> str:
        """Say which rate each scenario gives, and why its interval is wide."""
        return (
            "The figure for h0 is the false discovery rate, and that for h1 the power. Each is a "
            "mean of shares. Its error and its interval are those of a yes or a no in each trial, "
            "so they overstate the uncertainty."
        )

    def _meaning_of_power(self) -> str:
        """Say that the power is a mean over the endpoints."""
        return "Power is the mean share of the true effects that are found."

    def _meaning_of_type1(self) -> str:
        """Define the false discovery rate, and the truth under which it is found."""
        return (
            "The false discovery rate is the mean share of the successes that are false, or 0 if "
            f"there is none. Its figure assumes that {_mixture(self.claims)}. With fewer or "
            "smaller true effects, it is higher."
        )


class TruthsOfDiscoveries(TruthsOfEndpoints):
    """The words for a scenario `h0` that mixes each endpoint's null with its effect."""

    def __init__(self, claims: NamedClaims) -> None:
        super().__init__(claims)
        self.about_shared_draws = f". In h0, {_mixture(claims)}, which is what is shown here"


class ResultsOfDiscoveries(ResultsOfEndpoints):
    """The words for each endpoint's own power. Its chance in `h0` would mix two truths."""

    def rate_rows(self, scenarios: Sequence[ScenarioRate]) -> list[LabelledRow]:
        """Give the lowest and the highest of the endpoints' own powers."""
        (low, weakest), (high, strongest) = _extremes(scenarios)
        return [("Own powers", f"from {rate(low)} for {weakest} to {rate(high)} for {strongest}")]

    def rates_for_protocol(self, scenarios: Sequence[ScenarioRate]) -> str:
        """Give the lowest and the highest of the endpoints' own powers."""
        (low, weakest), (high, strongest) = _extremes(scenarios)
        return (
            f"The endpoints' own powers ranged from {percent(low)} for {weakest} to "
            f"{percent(high)} for {strongest}."
        )


def _extremes(scenarios: Sequence[ScenarioRate]) -> tuple[tuple[float, str], tuple[float, str]]:
    """Return the lowest and the highest of the endpoints' powers, each with its name."""
    by_name = next(each.by_claim for each in scenarios if each.role == "h1") or {}
    powers = [(power, name) for name, power in by_name.items()]
    return min(powers), max(powers)
