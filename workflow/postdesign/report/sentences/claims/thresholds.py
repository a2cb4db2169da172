"""How the type I error is held: by one γ, or by a threshold and an α for each endpoint."""

from postdesign.numerals import listed
from postdesign.records import NamedClaims, Summary
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import exact_percent


class ThresholdWords:
    """The words for a study with one claim, and so one threshold.

    Attributes
    ----------
    noun
        What a sentence calls the design's final threshold, or its final thresholds.
    type1_label
        The label of the type I error rate at the top of the report.
    type1_noun
        What the text for the protocol calls that rate.
    alpha_symbol
        What a formula calls that rate's target.
    short_label
        The label of that rate in a terminal.
    has_sides
        Whether that rate can be called one-sided.
    """

    noun = "threshold"
    type1_label = "Type I error"
    type1_noun = "type I error rate"
    alpha_symbol = "α"
    short_label = "Type I error"
    has_sides = True

    def alpha_in_brief(self, alpha: float) -> str:
        """Write the target for the type I error, for a terminal."""
        return f"{alpha:g}"

    def alpha_for_protocol(self, alpha: float) -> str:
        """Write the target for the type I error, for the protocol."""
        return exact_percent(alpha)

    def calibrated(self, summary: Summary) -> str:
        """Return the remark under a γ that was calibrated to α."""
        return "calibrated"

    def fitting_of_lines(self, summary: Summary) -> str:
        """Say what the search's lines in n were fitted to. The last sentence is left open."""
        if summary.has_looks or summary.hypothesis.also:
            return _fitting_to_scores(summary)
        return f"Lines were fitted to {criterion_of(summary.hypothesis).fitted_to}"

    def notes_on_contours(self, summary: Summary) -> list[str]:
        """Return the sentences that say whose γ the contours show, if there is a choice."""
        return []


class FamilywiseThreshold(ThresholdWords):
    """The words for named claims that share one γ, which holds the chance of any false claim."""

    type1_label = "Familywise error"
    type1_noun = "familywise type I error rate"

    def fitting_of_lines(self, summary: Summary) -> str:
        """Say that the lines were fitted to each trial's score over all its claims."""
        return _fitting_to_scores(summary)


class ThresholdOfBestArm(FamilywiseThreshold):
    """The words for a trial that only one arm can win, whose error needs no other name."""

    type1_label = ThresholdWords.type1_label
    type1_noun = ThresholdWords.type1_noun


class SeparateThresholds(ThresholdWords):
    """The words for endpoints that each have a threshold and an α, with no familywise error.

    The design's γ and α are those of the endpoint whose α is strictest.
    """

    noun = "thresholds"

    def __init__(self, claims: NamedClaims) -> None:
        self.endpoints = claims.each

    def alpha_in_brief(self, alpha: float) -> str:
        """Refer to the endpoints' targets, which the rows of their rules give."""
        return "each endpoint's α"

    def alpha_for_protocol(self, alpha: float) -> str:
        """Write the target that the endpoints share, or each one's if they differ."""
        alphas = {endpoint.name: endpoint.alpha for endpoint in self.endpoints if endpoint.alpha}
        if len(set(alphas.values())) > 1:
            return listed([f"{exact_percent(level)} for {name}" for name, level in alphas.items()])
        return f"{exact_percent(alpha)} for each endpoint"

    def calibrated(self, summary: Summary) -> str:
        """Say for which endpoint the design's γ was calibrated."""
        return f"calibrated, for {self._strictest(summary)}"

    def fitting_of_lines(self, summary: Summary) -> str:
        """Say that the lines were fitted to the power, unless the study fixes the thresholds."""
        if summary.targets.is_gamma_fixed:
            return _fitting_to_scores(summary)
        return (
            "At each size, each endpoint's threshold was calibrated in its own null. "
            "Lines were fitted to the power that they leave"
        )

    def notes_on_contours(self, summary: Summary) -> list[str]:
        """Name the endpoint whose γ and type I error the contours show."""
        return [
            f"γ and the type I error are those of {self._strictest(summary)}; the other "
            "thresholds move with γ."
        ]

    def _strictest(self, summary: Summary) -> str:
        """Name the endpoint whose γ and α the report quotes."""
        quoted = summary.gamma, summary.targets.alpha
        return next(each.name for each in self.endpoints if (each.gamma, each.alpha) == quoted)


def _fitting_to_scores(summary: Summary) -> str:
    """Say what the lines were fitted to, where success rests on more than one probability."""
    analysed = "analysed at every look, and " if summary.has_looks else ""
    strictest = criterion_of(summary.hypothesis).strictest
    return (
        f"Each was {analysed}scored by the {strictest} at which it succeeds. "
        "Lines were fitted to the results"
    )
