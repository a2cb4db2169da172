"""The stored results that every section of the report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from postdesign.arrays import Table
from postdesign.records import (
    AnySummary,
    ControlRange,
    Description,
    ExampleTrial,
    PowerCurve,
    ScenarioRate,
    Summary,
)
from postdesign.report.document import Figure
from postdesign.report.sentences.claims import Wording, wording_of


@dataclass(frozen=True)
class StudyResults:
    """A finished design of any kind, with what the sections about its study need.

    Attributes
    ----------
    name
        The name of the study file without its extension, and of the folder of results.
    pictures
        Each figure as a PNG, by its name.
    sources
        The text of the study file and then of any custom model, by the file's name in the results.
    provenance
        The code, the packages and the platform that made the results.
    """

    name: str
    summary: AnySummary
    study: Description
    pictures: Mapping[str, bytes]
    sources: Mapping[str, str]
    provenance: Mapping[str, Any]

    def figure(self, name: str, caption: str) -> Figure:
        """Return the stored picture of this name, with a caption."""
        return Figure(self.pictures[name], caption)

    @property
    def wording(self) -> Wording:
        """The words that suit this study's one claim, its treated arms or its endpoints."""
        return wording_of(self.summary)


@dataclass(frozen=True)
class StoredResults(StudyResults):
    """A finished design with a test, and the facts about it that several sections need.

    Attributes
    ----------
    grid
        The power and the type I error over n and γ. `build_report` takes them as they are stored,
        and gives them to the sections moved to pass through the design's check.
    curve
        How the power curve was made.
    control_ranges
        The type I error over true values of the control, by the name of each model.
    examples
        A few simulated trials, each followed to its end.
    headings
        The numbered headings in order, which `build_report` fills in so that one section can refer
        to another.
    """

    summary: Summary
    grid: Table
    curve: PowerCurve
    control_ranges: Mapping[str, ControlRange]
    examples: Sequence[ExampleTrial]
    headings: Sequence[str] = ()

    def section(self, heading: str) -> str:
        """Refer to a numbered heading, as in "section 4"."""
        return f"section {self.headings.index(heading) + 1}"

    @property
    def is_exact(self) -> bool:
        """Whether the design's rates come from enumerating the outcomes, not from simulation."""
        return self.summary.basis == "exact"

    @property
    def has_one_size(self) -> bool:
        """Whether the contours cover the design's own n and no other."""
        return bool((self.grid["n"] == self.summary.n).all())

    @property
    def nulls(self) -> list[ScenarioRate]:
        """The results of the null scenarios."""
        return [scenario for scenario in self.summary.scenarios if scenario.role == "h0"]

    @property
    def alternative(self) -> ScenarioRate:
        """The results of h1, the scenario that the power is for."""
        return next(scenario for scenario in self.summary.scenarios if scenario.role == "h1")

    @property
    def ignores_futility(self) -> bool:
        """Whether the type I error rate ignores the stops for futility, as they are not binding."""
        return self.nulls[0].ignoring_futility is not None
