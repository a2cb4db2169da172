"""The decision of a real trial, and the decisions on its claims."""

from collections.abc import Sequence

from postdesign.records import AnalysedClaim
from postdesign.report.document import LabelledRow


class DecisionWords:
    """The words for a real trial with one claim, whose decision is the trial's."""

    def claims_needed(self) -> str:
        """Return the words after the trial's decision that say which claims must succeed."""
        return ""

    def heading_rows(self, name: str, decision: str) -> list[LabelledRow]:
        """Return the rows that stand above a claim's figures. The only claim needs none."""
        return []


class DecisionsByClaim(DecisionWords):
    """The words for a real trial with named arms or endpoints, each of which has a decision."""

    def __init__(self, power_for: str, claims: Sequence[AnalysedClaim]) -> None:
        self.power_for, self.claims = power_for, claims

    def claims_needed(self) -> str:
        """Say that the trial needs any claim, all that it was powered for, or a named one."""
        if self.claims[0].probability is None:
            return ""
        if self.claims[0].hypothesis.best:
            return " (the trial needs one arm to be the best)"
        if any(claim.name == self.power_for for claim in self.claims):
            return f" (the trial needs {self.power_for})"
        needed = {
            "any": "any claim",
            "all": "all the claims that it was powered for",
            "one arm": "all the claims of one arm",
        }
        return f" (the trial needs {needed[self.power_for]})"

    def heading_rows(self, name: str, decision: str) -> list[LabelledRow]:
        """Return a row with the claim's name and its decision."""
        is_tested = self.claims[0].probability is not None
        return [("Claim", f"{name}: {decision}") if is_tested else ("For", name)]
