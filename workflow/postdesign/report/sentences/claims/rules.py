"""The rule by which a claim succeeds. Treated arms share a rule, and each endpoint has its own."""

from postdesign.numerals import number, threshold
from postdesign.records import (
    Boundary,
    Description,
    Measure,
    NamedClaim,
    NamedClaims,
    StatedHypothesis,
    Summary,
)
from postdesign.report.document import LabelledRow
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.hypotheses import spelt_out
from postdesign.report.sentences.looks import what_it_takes_plainly

_FOR_EACH = {"arms": "each arm against the control", "claims": "each claim"}


class RuleWords:
    """The words for the rule of a study with one claim.

    Attributes
    ----------
    unit, stopped
        What the rules declare a success, and what they stop at an interim analysis.
    note_on_analyses
        A sentence that says how to read the tables of analyses, where there are several arms.
    """

    unit = stopped = "the study"
    note_on_analyses = ""

    def rows(self, hypothesis: StatedHypothesis, gamma: str, when: str = "") -> list[LabelledRow]:
        """Give the rule for success.

        `gamma` is a threshold as text, or "γ" before there is a design. `when` names the analysis
        that the rule is for.
        """
        return [("Success if", criterion_of(hypothesis).rule(hypothesis, gamma) + when)]

    def rows_of_evaluation(self, hypothesis: StatedHypothesis, gamma: str) -> list[LabelledRow]:
        """Give the rule under a title that states γ, but only if that does not say it all."""
        return self.rows(hypothesis, gamma) if hypothesis.also or hypothesis.expected_loss else []

    def for_protocol(self, summary: Summary, study: Description) -> str:
        """State the rule for success at the final analysis, and the results that meet it."""
        factor = summary.targets.bayes_factor
        note = f", which corresponds to a Bayes factor of {number(factor)}" if factor else ""
        text = f"{self.unit.capitalize()} will be declared a success "
        if summary.has_looks:
            text += "at the final analysis "
        text += f"if {_condition(study, summary.gamma, note)}."
        results = what_it_takes_plainly(summary.looks[-1].success_boundary, study.plain)
        return " ".join(filter(None, [text, criterion_of(study.hypothesis).definition(), results]))

    def statement(self, hypothesis: StatedHypothesis, estimand: Measure) -> str:
        """Write out a hypothesis that the rules take a probability of."""
        return spelt_out(hypothesis, estimand)

    def final_threshold(self, summary: Summary, name: str) -> tuple[float, Boundary | None]:
        """Return a model's threshold at the final analysis, and the results that reach it.

        `name` is the model's key in `Description.models`.
        """
        return summary.gamma, summary.looks[-1].success_boundary


class RuleOfArms(RuleWords):
    """The words for a rule that is applied to each treated arm, or each named claim, in turn."""

    def __init__(self, claims: NamedClaims) -> None:
        self.unit = claims.any_one
        self._for_each = _FOR_EACH[claims.kind]
        if not claims.end_together:
            self.stopped = self.unit
            self.note_on_analyses = (
                "The rules hold for each arm, and the sizes are those of a study in which no arm "
                "has stopped."
            )

    def rows(self, hypothesis: StatedHypothesis, gamma: str, when: str = "") -> list[LabelledRow]:
        """Give the rule for success, and say that it holds for each arm."""
        for_each = "each arm against all the others" if hypothesis.expected_loss else self._for_each
        return super().rows(hypothesis, gamma, f"{when}, for {for_each}")

    def rows_of_evaluation(self, hypothesis: StatedHypothesis, gamma: str) -> list[LabelledRow]:
        """Give the rule always, since γ alone does not say that each arm is judged."""
        return self.rows(hypothesis, gamma)


class RulesOfEndpoints(RuleWords):
    """The words for a rule for each endpoint."""

    def __init__(self, claims: NamedClaims) -> None:
        self.claims = claims

    def rows(self, hypothesis: StatedHypothesis, gamma: str, when: str = "") -> list[LabelledRow]:
        """Give a row for each endpoint. `gamma` stands in for a threshold that is not yet known."""
        if gamma == "γ" and not self.claims.is_familywise:
            gamma = "its own γ"
        return [
            ("" if j else "Success if", _rule_of(endpoint, gamma, when))
            for j, endpoint in enumerate(self.claims.each)
        ]

    def rows_of_evaluation(self, hypothesis: StatedHypothesis, gamma: str) -> list[LabelledRow]:
        """Give the rules always, since γ alone does not say how each endpoint is judged."""
        return self.rows(hypothesis, gamma)

    def for_protocol(self, summary: Summary, study: Description) -> str:
        """State each endpoint's rule, and then which endpoints the study needs."""
        sentences, when = [], "at the final analysis " if summary.has_looks else ""
        for endpoint in self.claims.each:
            model = study.models[endpoint.name]
            condition = _condition(model, endpoint.gamma or summary.gamma)
            sentences.append(f"The endpoint {endpoint.name} succeeds {when}if {condition}.")
            sentences.append(what_it_takes_plainly(endpoint.success_boundary, model.plain))
        return " ".join(filter(None, [*sentences, self._success_of_study()]))

    def _success_of_study(self) -> str:
        """Say which endpoints the study needs."""
        power_for = self.claims.power_for
        needed = {"all": "every endpoint", "any": "any endpoint"}.get(power_for, power_for)
        return f"The study will be declared a success if {needed} succeeds."

    def statement(self, hypothesis: StatedHypothesis, estimand: Measure) -> str:
        """Name no hypothesis, since each endpoint has its own."""
        return "an endpoint's hypothesis holds"

    def final_threshold(self, summary: Summary, name: str) -> tuple[float, Boundary | None]:
        """Return the threshold and the boundary of the endpoint with this name."""
        endpoint = next(endpoint for endpoint in self.claims.each if endpoint.name == name)
        assert endpoint.gamma is not None
        return endpoint.gamma, endpoint.success_boundary


def _condition(model: Description, gamma: float, note: str = "") -> str:
    """Write out in words what success needs. The `note` follows the threshold for H1."""
    criterion = criterion_of(model.hypothesis)
    return criterion.condition(
        model.hypothesis, model.plain.estimand, criterion.level(gamma) + note
    )


def _rule_of(endpoint: NamedClaim, unknown_gamma: str, when: str) -> str:
    """Write one endpoint's rule, with its boundary and its α where it has them."""
    level = threshold(endpoint.gamma) if endpoint.gamma else unknown_gamma
    text = criterion_of(endpoint.hypothesis).rule(endpoint.hypothesis, level) + when
    if endpoint.success_boundary and not endpoint.looks:  # or else the row of each analysis has it
        text += f" ({endpoint.success_boundary.words})"
    text += f"; its α is {endpoint.alpha:g}" if endpoint.alpha else ""
    return f"{endpoint.name}: {text}"
