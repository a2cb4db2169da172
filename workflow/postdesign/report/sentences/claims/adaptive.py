"""The words for a trial whose arms adapt, where they differ from those of fixed arms."""

from collections.abc import Mapping

from postdesign.numerals import listed
from postdesign.records import AboutStudy, Description, NamedClaims, StatedHypothesis
from postdesign.report.document import LabelledRow
from postdesign.report.sentences import adaptive
from postdesign.report.sentences.claims.models import ModelOfArms
from postdesign.report.sentences.claims.results import ResultsOfArms
from postdesign.report.sentences.claims.rules import RuleOfArms, RuleWords
from postdesign.report.sentences.claims.success import SuccessOfArms
from postdesign.report.sentences.claims.truths import TruthsOfArms


class ModelOfAdaptiveArms(ModelOfArms):
    """The words for arms that may have no size of their own, or all compete to be the best."""

    def __init__(self, about: AboutStudy, claims: NamedClaims) -> None:
        treated = claims.updated(each=[each for each in claims.each if each.name != "control"])
        super().__init__(about, treated)
        assert claims.adaptation is not None
        self.rules, self.every_arm = claims.adaptation, listed([about.arm("control"), *self.names])
        self.has_planned_sizes = self.rules.power is None
        if not self.has_planned_sizes:
            self.whom_n_counts = " an arm, on average"
        if self.rules.best:
            self.note_on_comparisons = "Each arm will have a posterior of its own."

    def comparison(self) -> str:
        """Say which arms are compared with which."""
        return (
            f"the arms {self.every_arm} with each other"
            if self.rules.best
            else super().comparison()
        )

    def arms_in_brief(self, arms: Mapping[str, int]) -> str:
        """Write the arms' sizes, or say that they have none."""
        if self.has_planned_sizes:
            return super().arms_in_brief(arms)
        return f"{arms['control']:,} an arm on average, shared adaptively among {len(arms)} arms"

    def arms_for_protocol(self, arms: Mapping[str, int], allocation: float) -> str:
        """Write the arms' sizes in full, or only their names if they have none."""
        if self.has_planned_sizes:
            return super().arms_for_protocol(arms, allocation)
        return f", shared among the arms {self.every_arm} by an adaptive allocation"

    def allocation_in_brief(self, allocation: float) -> str:
        """Name the arms, and say whether their allocation adapts."""
        how = "of equal size" if self.has_planned_sizes else "with an adaptive allocation"
        return f"the arms {self.every_arm} {how}"

    def arms_by_n(self, subjects: str, allocation: float) -> str:
        """Say how large the arms are, at any n."""
        if self.has_planned_sizes:
            return super().arms_by_n(subjects, allocation)
        return f"{len(self.names) + 1} × n {subjects} in all, in the arms {self.every_arm}"

    def columns(self, arms: Mapping[str, int]) -> dict[str, str]:
        """Return the headings of the arms' sizes, if they have any."""
        return super().columns(arms) if self.has_planned_sizes else {}


class RuleOfBestArm(RuleOfArms):
    """The words for the rule by which an arm wins."""

    def __init__(self, claims: NamedClaims) -> None:
        super().__init__(claims)
        self.stopped, self.note_on_analyses = "the study", "H1 is that an arm is the best."

    def rows(self, hypothesis: StatedHypothesis, gamma: str, when: str = "") -> list[LabelledRow]:
        """Give the rule for success, and say which arm is the best."""
        meaning = f"{when}, for any arm; the best is the {hypothesis.best}"
        return RuleWords.rows(self, hypothesis, gamma, meaning)


class SuccessOfAdaptiveArms(SuccessOfArms):
    """The words for what ends a trial whose arms adapt, and for what its rates count."""

    def __init__(self, claims: NamedClaims) -> None:
        super().__init__(claims)
        assert claims.adaptation is not None
        self.rules = claims.adaptation
        if self.rules.best:
            self.note_on_futility, self.other_ends = "", "end with no winner, or the wrong one"

    def meaning_of_rates(self) -> str:
        """Say which winners the power and the type I error rate count."""
        if not self.rules.best:
            return super().meaning_of_rates()
        return (
            f"Power is the chance that the best arm, {listed(self.claims.powered_names)}, wins. "
            "The type I error rate is the chance that any arm wins, when no one arm is the best."
        )

    def meaning_by_scenario(self) -> str:
        """Say which trials count as a success in each scenario."""
        if not self.rules.best:
            return super().meaning_by_scenario()
        return "Success means that the best arm wins, or that any arm does if none is the best."

    def ending(self, *, has_looks: bool) -> str:
        """Say how arms leave and how subjects are randomised, and what ends the study."""
        end = "The study ends as soon as an arm wins." if has_looks else ""
        if not self.rules.best:
            end = f"{self._ending_together('arm')} An arm that meets a rule for futility leaves."
        parts = adaptive.leaving(self.rules), adaptive.allocation(self.rules), end
        return " ".join(filter(None, parts))


class TruthsOfBestArm(TruthsOfArms):
    """The words for the true values of arms that compete, each stated against the control."""

    shading = "In the shaded region, the arm is better than the control."

    def __init__(self, claims: NamedClaims) -> None:
        super().__init__(claims.updated(each=claims.each[:-1]))

    def panels(self, study: Description) -> list[tuple[str, StatedHypothesis]]:
        """Return the name of each treated arm, and the values at which it beats the control."""
        return [(name, h1.updated(best=None)) for name, h1 in super().panels(study)]


class ResultsOfBestArm(ResultsOfArms):
    """The words for the results of arms that compete, each of which has its own estimate."""

    success_in_a_null = "Any winner"

    def __init__(self, claims: NamedClaims, about: AboutStudy) -> None:
        super().__init__(claims)
        self.about = about

    def label(self, name: str) -> str:
        """Return an arm's name, or what the study calls its control."""
        return self.about.arm(name)

    def estimated_quantity(self, hypothesis: StatedHypothesis, *, is_ratio: bool) -> str:
        """Name what is estimated, which is no comparison."""
        return "each arm's own rate or mean"
