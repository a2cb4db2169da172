"""The words for what decides success: a posterior probability, or an expected loss.

Results hold either threshold as a γ, which `trial/layout/loss.py` explains. So the report writes
every γ through these words, and need not ask which kind it is:

    criterion = criterion_of(summary.hypothesis)
    f"Power at {criterion.setting(summary.gamma)}"
"""

from functools import partial
from typing import Any

from postdesign.numerals import listed, number, threshold
from postdesign.records import Measure, StatedHypothesis
from postdesign.report.sentences.hypotheses import spelt_out
from postdesign.report.sentences.phrases import beside, claim, exact_percent, further_criteria


class ByProbability:
    """The words for a trial that succeeds if P(H1 | data) ≥ γ.

    Attributes
    ----------
    symbol, name
        The symbol of the threshold, and its name on an axis or above its value.
    figure, noun
        The figure that is held against the threshold, in a table and in a sentence.
    side
        The words for the side of the threshold on which a success lies.
    strictest
        The words for the strictest threshold that a trial meets.
    scale, failure
        Words that follow a list of such figures to say what they count, and what a failure means.
    fitted_to
        What the search draws its lines through, in a trial with one claim and one analysis.
    """

    symbol, name = "γ", "threshold γ"
    figure, noun = "P(H1)", "probability"
    side, strictest = "at least", "highest γ"
    scale, failure = "", "H1 is not shown"
    fitted_to = "the logits of their posterior probabilities"

    def on_axis(self, gamma: Any) -> Any:
        """Return the value that a figure shows for a γ, or for each of an array."""
        return gamma

    def level(self, gamma: float) -> str:
        """Write a threshold."""
        return threshold(gamma)

    def setting(self, gamma: float) -> str:
        """Write a threshold with its symbol, as in "γ = 0.975"."""
        return f"{self.symbol} = {self.level(gamma)}"

    def beside(self, value: float, gamma: float | None) -> str:
        """Write the `figure` of a trial, with enough digits to be on its side of the threshold."""
        return beside(value, gamma)

    def rule(self, hypothesis: StatedHypothesis, level: str) -> str:
        """Write the whole rule for success, as in "P(difference > 0 | data) ≥ 0.975"."""
        needed = [(claim(hypothesis), level), *further_criteria(hypothesis)]
        return listed([f"P({statement} | data) ≥ {least}" for statement, least in needed])

    def brief_rule(self, hypothesis: StatedHypothesis | None, gamma: float) -> str:
        """Write the rule for success at one analysis, as in "P(H1) ≥ 0.99"."""
        needed = [("H1", threshold(gamma)), *(further_criteria(hypothesis) if hypothesis else [])]
        return listed([f"P({statement}) ≥ {least}" for statement, least in needed])

    def condition(self, hypothesis: StatedHypothesis, estimand: Measure, level: str) -> str:
        """Write out in words what success needs, for a protocol."""
        say = partial(spelt_out, estimand=estimand)
        needed = [(say(hypothesis), level), *further_criteria(hypothesis, say)]
        parts = (f"the posterior probability that {s} is at least {least}" for s, least in needed)
        return ", and ".join(parts)

    def definition(self) -> str:
        """Define the `figure` in a sentence, unless its name says it all."""
        return ""


class ByLoss(ByProbability):
    """The words for a trial that succeeds if the treatment's expected loss is at most ε."""

    symbol, name = "ε", "loss limit ε"
    figure = noun = "expected loss"
    side, strictest = "at most", "lowest ε"
    failure = "the expected loss is over its limit"
    fitted_to = "the logarithms of their expected losses"

    def __init__(self, hypothesis: StatedHypothesis) -> None:
        self.hypothesis = hypothesis
        self._is_relative = hypothesis.estimand != "difference"
        self.scale = ", as shares of the control's mean" if self._is_relative else ""

    def on_axis(self, gamma: Any) -> Any:
        """Return the limit that a γ stands for, or that each of an array does."""
        return self.hypothesis.limit_at(gamma)

    def level(self, gamma: float) -> str:
        """Write the limit that a γ stands for."""
        return number(self.on_axis(gamma))

    def beside(self, value: float, gamma: float | None) -> str:
        """Write an expected loss to four digits, or to as many as show its side of the limit."""
        limit = self.on_axis(gamma or 0.5)
        if value < limit / 1_000:  # so small a loss is not computed to four digits
            return "nearly 0"
        written = (float(f"{value:.{digits}g}") for digits in range(4, 13))
        return number(next((x for x in written if (x <= limit) == (value <= limit)), value))

    def rule(self, hypothesis: StatedHypothesis, level: str) -> str:
        """Write the rule for success, as in "the expected loss of choosing it ≤ 0.002"."""
        share = " of the control's mean" if self._is_relative else ""
        return f"the expected loss of choosing the treatment ≤ {level}{share}"

    def brief_rule(self, hypothesis: StatedHypothesis | None, gamma: float) -> str:
        """Write the rule for success at one analysis, as in "expected loss ≤ 0.002"."""
        return f"expected loss ≤ {self.level(gamma)}"

    def condition(self, hypothesis: StatedHypothesis, estimand: Measure, level: str) -> str:
        """Write out in words what success needs, for a protocol, with the limit in its units."""
        limit = self.on_axis(0.5)
        level = exact_percent(limit) if self._is_relative else estimand.write_exactly(limit)
        return f"the posterior expected loss of choosing the treatment is at most {level}"

    def definition(self) -> str:
        """Say what the loss of a choice is."""
        worse = "below the highest" if self.hypothesis.upper is None else "above the lowest"
        share = ", as a share of the control's estimated mean" if self._is_relative else ""
        return (
            "The loss of choosing an arm is the amount by which its true mean outcome lies "
            f"{worse} of all the arms, the control included{share}."
        )


def criterion_of(hypothesis: StatedHypothesis | None) -> ByProbability:
    """Return the words for whatever decides success in a study with this hypothesis."""
    return ByLoss(hypothesis) if hypothesis and hypothesis.expected_loss else ByProbability()
