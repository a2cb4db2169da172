"""The arms and the outcomes of a trial, and the words that introduce each of its models.

Treated arms share one model, and each endpoint has a model to itself. Callers loop over
`Description.models`, and a `name` here is one of its keys.
"""

from collections.abc import Mapping
from itertools import combinations

from postdesign.numerals import listed
from postdesign.records import AboutStudy, NamedClaims
from postdesign.report.document import Heading, LabelledRow


class ModelWords:
    """The words for a trial with one outcome and one treated arm.

    Attributes
    ----------
    about
        The sponsor's words for the study.
    for_each_arm
        Words that say that a hypothesis holds for every treated arm.
    note_on_comparisons
        A sentence that says how several treated arms are analysed.
    whom_n_counts
        Words after the subjects' noun that say which of them n counts, in a controlled trial.
    """

    for_each_arm = ""
    note_on_comparisons = ""

    def __init__(self, about: AboutStudy) -> None:
        self.about, self.whom_n_counts = about, f" in the {about.arm('control')} arm"

    def treated_in_figures(self, arms: Mapping[str, int]) -> str:
        """Write the number of treated subjects for a table, as in "120"."""
        return f"{_treated(arms):,}"

    def treated_in_brief(self, arms: Mapping[str, int]) -> str:
        """Write the number of treated subjects for a terminal, as in "120 treated"."""
        return f"{_treated(arms):,} {self.about.arms.get(list(arms)[1], 'treated')}"

    def arms_in_brief(self, arms: Mapping[str, int]) -> str:
        """Write the size of every arm of a controlled trial, as in "60 placebo and 120 treated"."""
        return f"{arms['control']:,} {self.about.arm('control')} and {self.treated_in_brief(arms)}"

    @property
    def treated_arms(self) -> str:
        """The words that name the treated arm, or each of several."""
        return f"the {self.about.arm('treatment')} arm"

    def comparison(self) -> str:
        """Say which arms a controlled trial compares with which."""
        return f"{self.treated_arms} with the {self.about.arm('control')} arm"

    def arms_for_protocol(self, arms: Mapping[str, int], allocation: float) -> str:
        """Write what follows the size of a controlled trial: that of each arm, and their ratio."""
        control = f"{arms['control']:,} in the {self.about.arm('control')} arm"
        return f": {control} and {self.treated_for_protocol(arms)}{self._ratio(allocation)}"

    def treated_for_protocol(self, arms: Mapping[str, int]) -> str:
        """Write the number of treated subjects in full, as in "120 in the treatment arm"."""
        return f"{_treated(arms):,} in {self.treated_arms}"

    def outcome_rows(self) -> list[LabelledRow]:
        """Name the outcome in a terminal, if the study does."""
        return outcome_rows(self.about)

    def allocation_in_brief(self, allocation: float) -> str:
        """Give the allocation of a controlled trial in brief, as in "2 treated per control"."""
        return f"{allocation:g} treated per control"

    def _ratio(self, allocation: float) -> str:
        """Return the words after the arms' sizes that give their ratio, unless they are equal."""
        return "" if allocation == 1 else f" (an allocation of {allocation:g} treated to 1 control)"

    def arms_by_n(self, subjects: str, allocation: float) -> str:
        """Say how large each arm of a controlled trial is, at any n."""
        return (
            f"n {subjects} in the {self.about.arm('control')} arm and {allocation:g} × n in "
            f"{self.treated_arms}, rounded half up"
        )

    def columns(self, arms: Mapping[str, int]) -> dict[str, str]:
        """Return the heading of each arm that a table of sizes needs a column for, by its name."""
        return {arm: f"In {self.about.arm(arm)}" for arm in arms}

    def headings(self, name: str) -> list[Heading]:
        """Return the headings above a model in the report. The only model needs none."""
        return []

    def heading_rows(self, name: str) -> list[LabelledRow]:
        """Return the rows above a model in a terminal. The only model needs none."""
        return []

    def for_endpoint(self, name: str) -> str:
        """Return the words after a figure that say which model it belongs to."""
        return ""

    def on_endpoint(self, name: str) -> str:
        """Return the words before a warning that say which model it is about."""
        return ""

    def outcome_of(self, name: str) -> str:
        """Return the subject of the sentence that names a model's outcome."""
        return "The primary outcome"

    def subject_of_power(self, name: str) -> str:
        """Return the subject of the sentence that states the truth behind a model's power."""
        return "The power"

    def subject_of_model(self, name: str) -> str:
        """Return the subject of the sentence that states a model."""
        return "The analysis"

    def subject_of_prior(self, name: str) -> str:
        """Return the words that lead up to "is" in the sentence that gives a prior's form."""
        return "This is the prior that the analysis will use. It"

    def correlations(self) -> str:
        """Say how the outcomes are correlated, if there are two or more."""
        return ""

    def correlation_rows(self) -> list[LabelledRow]:
        """Give the correlations of the outcomes as a row, if there are any to give."""
        return [("Together", text)] if (text := self.correlations()) else []


class ModelOfArms(ModelWords):
    """The words for a trial with named treated arms of equal size. There may be only one."""

    for_each_arm = " for each arm"
    note_on_comparisons = (
        "Each treated arm will be compared with the control in an analysis of those two alone."
    )

    def __init__(self, about: AboutStudy, claims: NamedClaims) -> None:
        super().__init__(about)
        self.names = list(map(about.arm, claims.names))
        if claims.is_one_fit:
            self.note_on_comparisons = "One model will be fitted to all the arms together."

    def treated_in_figures(self, arms: Mapping[str, int]) -> str:
        """Write the number of arms and their size, as in "3 × 120"."""
        if len(self.names) == 1:
            return super().treated_in_figures(arms)
        return f"{len(self.names)} × {_treated(arms):,}"

    def treated_in_brief(self, arms: Mapping[str, int]) -> str:
        """Write the arms' size and their number, as in "120 in each of 3 treated arms"."""
        if len(self.names) == 1:
            return super().treated_in_brief(arms)
        return f"{_treated(arms):,} in each of {len(self.names)} treated arms"

    @property
    def treated_arms(self) -> str:
        """The words that name each of the treated arms."""
        if len(self.names) > 1:
            return f"each of the arms {listed(self.names)}"
        return f"the {self.names[0]} arm"

    def allocation_in_brief(self, allocation: float) -> str:
        """Give the allocation, and name the arms, as in " in each of low and high"."""
        return f"{super().allocation_in_brief(allocation)} in each of {listed(self.names)}"

    def columns(self, arms: Mapping[str, int]) -> dict[str, str]:
        """Return a heading for the control, and one that stands for every treated arm."""
        (control, heading), (treated, own), *others = super().columns(arms).items()
        return {control: heading, treated: "In each treated arm" if others else own}

    def subject_of_prior(self, name: str) -> str:
        """Say that every arm is analysed with this prior."""
        return "This is the prior that the analysis will use, for each arm. It"


class ModelOfUnequalArms(ModelOfArms):
    """The words for a trial whose treated arms each have a size of their own."""

    def __init__(self, about: AboutStudy, claims: NamedClaims) -> None:
        super().__init__(about, claims)
        self.ratios = {about.arm(claim.name): claim.allocation for claim in claims.each}

    def _each(self, arms: Mapping[str, int], joint: str) -> list[str]:
        return [f"{size:,}{joint}{self.about.arm(arm)}" for arm, size in list(arms.items())[1:]]

    def treated_in_figures(self, arms: Mapping[str, int]) -> str:
        """Write each arm's size, as in "120 + 60"."""
        return " + ".join(f"{size:,}" for size in list(arms.values())[1:])

    def arms_in_brief(self, arms: Mapping[str, int]) -> str:
        """Write each arm's size, as in "120 control, 120 low and 60 high"."""
        return listed([f"{arms['control']:,} {self.about.arm('control')}", *self._each(arms, " ")])

    def treated_for_protocol(self, arms: Mapping[str, int]) -> str:
        """Write each treated arm's size, as in "120 in the low arm and 60 in the high arm"."""
        return listed([f"{each} arm" for each in self._each(arms, " in the ")])

    def allocation_in_brief(self, allocation: float) -> str:
        """Give each arm's allocation, as in "1 in low and 0.5 in high per control"."""
        return (
            f"{listed([f'{ratio:g} in {arm}' for arm, ratio in self.ratios.items()])} per control"
        )

    def _ratio(self, allocation: float) -> str:
        """Give each arm's allocation, in brackets."""
        return f" ({self.allocation_in_brief(allocation)})"

    def arms_by_n(self, subjects: str, allocation: float) -> str:
        """Say how large each arm is, at any n."""
        treated = [f"{ratio:g} × n in {arm}" for arm, ratio in self.ratios.items()]
        control = f"n {subjects} in the {self.about.arm('control')} arm"
        return f"{listed([control, *treated])}, rounded half up"

    def columns(self, arms: Mapping[str, int]) -> dict[str, str]:
        """Return a heading for every arm."""
        return ModelWords.columns(self, arms)


class ModelOfClaims(ModelWords):
    """The words for a custom model that names claims of its own, such as baskets."""

    for_each_arm = " for each claim"

    def __init__(self, about: AboutStudy, claims: NamedClaims) -> None:
        super().__init__(about)
        self.note_on_comparisons = (
            f"One model, fitted to all the data, will judge the claims {listed(claims.names)}."
        )


class ModelsOfEndpoints(ModelWords):
    """The words for a trial with named endpoints. There may be only one."""

    def __init__(self, about: AboutStudy, claims: NamedClaims) -> None:
        super().__init__(about)
        self.claims = claims

    def outcome_rows(self) -> list[LabelledRow]:
        """Name no outcome, since the rules that follow name each endpoint."""
        return []

    def headings(self, name: str) -> list[Heading]:
        """Return a heading with the endpoint's name."""
        return [Heading(f"Endpoint: {name}")]

    def heading_rows(self, name: str) -> list[LabelledRow]:
        """Return a row with the endpoint's name."""
        return [("Endpoint", name)]

    def for_endpoint(self, name: str) -> str:
        """Name the endpoint after a figure, as in " for pain"."""
        return f" for {name}"

    def on_endpoint(self, name: str) -> str:
        """Name the endpoint before a warning, as in "Endpoint 'pain': "."""
        return f"Endpoint '{name}': "

    def outcome_of(self, name: str) -> str:
        """Begin the sentence on an outcome with its endpoint's name."""
        return f"For {name}, the outcome"

    def subject_of_power(self, name: str) -> str:
        """Begin the sentence on the truth behind the power with its endpoint's name."""
        return f"For {name}, the power"

    def subject_of_model(self, name: str) -> str:
        """Begin the sentence on a model with its endpoint's name."""
        return f"For {name}, the analysis"

    def subject_of_prior(self, name: str) -> str:
        """Begin the sentence on a prior with its endpoint's name."""
        return f"For {name}, the prior that the analysis will use"

    def correlations(self) -> str:
        """Say how each pair of outcomes is correlated in the simulated trials."""
        from_files = [
            f"The outcomes {listed(group)} are resampled together, and so depend on each "
            "other as they do in their file."
            for group in self.claims.resampled
        ]
        if not from_files:
            return self._stated_correlations()
        if len(self.claims.resampled[0]) < len(self.claims.names):
            rest = self._stated_correlations()
            from_files.append(f"Apart from that, {rest[0].lower()}{rest[1:]}")
        return " ".join(from_files)

    def _stated_correlations(self) -> str:
        """Give the correlations that the study states, or say that the outcomes have none."""
        names = self.claims.names
        pairs = {
            (names[j], names[k]): self.claims.correlation[j][k]
            for j, k in combinations(range(len(names)), 2)
        }
        if not pairs:
            return ""
        if not any(pairs.values()):
            return "The outcomes are independent, given the arm and any covariates."
        stated = [f"{r:g} between {one} and {other}" for (one, other), r in pairs.items() if r]
        if len(set(pairs.values())) == 1:
            stated = [f"{self.claims.correlation[0][1]:g}"]
        elif not all(pairs.values()):
            stated.append("otherwise 0")
        return (
            "Given the arm and any covariates, the outcomes have a correlation of "
            f"{listed(stated)} (Pearson's), and are simulated with a Gaussian copula."
        )


def outcome_rows(about: AboutStudy) -> list[LabelledRow]:
    """Give one model's outcome with its unit, if the study names it."""
    unit = f" ({about.unit})" if about.unit else ""
    return [("Outcome", about.outcome + unit)] if about.outcome else []


def _treated(arms: Mapping[str, int]) -> int:
    """Return the size of one treated arm. The control comes first in `arms`."""
    return list(arms.values())[1]
