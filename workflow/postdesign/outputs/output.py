"""How an output of a design is declared. `OUTPUTS`, in this folder's `__init__.py`, lists them.

The Snakefile reads these declarations, so this module imports nothing numerical.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from postdesign.records import AnySummary, Summary
    from postdesign.trial.problem import Problem


@dataclass(frozen=True)
class Condition:
    """A feature that only some studies have, such as interim looks.

    A run tells it from the study. A stored design tells it from its summary, since reading its
    study would run a custom model's code.
    """

    in_study: Callable[["Problem"], bool]
    in_summary: Callable[["AnySummary"], bool]

    @classmethod
    def of_test(
        cls, in_study: Callable[["Problem"], bool], in_summary: Callable[["Summary"], bool]
    ) -> "Condition":
        """Return a condition that holds only if the study also tests a hypothesis."""
        return cls(
            lambda problem: problem.has_test and in_study(problem),
            lambda summary: summary.gamma is not None and in_summary(cast("Summary", summary)),
        )


ALWAYS = Condition(lambda problem: True, lambda summary: True)
HAS_TEST = Condition.of_test(ALWAYS.in_study, ALWAYS.in_summary)


class Setting(Enum):
    """A part of a study that cannot move n or γ, but on which some outputs depend."""

    BOOTSTRAP = auto()  # the study's section of that name
    ALL_SCENARIOS = auto()  # the search reads only the nulls and h1
    PACE = auto()  # the rate of accrual, and the delay of an outcome
    HISTORIES = auto()  # the earlier arms, beyond the prior that is fitted to them
    SENSITIVITY = auto()  # the study's section of that name
    WORDING = auto()  # the title, the section `about`, and the model as it is written


class Work(Enum):
    """The kind of work that an output's job does, which sets its memory and its time."""

    LIGHT = auto()
    READS_TRIALS = auto()  # it holds every trial that the search simulated
    SIMULATES_FEW = auto()  # it simulates or refits some thousands of trials at a time
    SIMULATES_MANY = auto()  # it simulates as many trials as a check, in several scenarios


@dataclass(frozen=True)
class Plot:
    """A figure of the report, stored as `figures/NAME.png` and `figures/NAME.pdf`.

    Attributes
    ----------
    name
        The name of its files, by which `Design.plot` also asks for it.
    module
        The module in `report/figures` that draws it, with a function of the same name as the plot.
    reads_summary, reads_output
        Whether it is drawn from `summary.json`, and from the file of the output that lists it.
    applies
        The studies that have this figure. By default, those that test a hypothesis.
    """

    name: str
    module: str
    reads_summary: bool = True
    reads_output: bool = True
    applies: Condition = HAS_TEST


@dataclass(frozen=True)
class Output:
    """One thing that is computed about a chosen design, and stored in a parquet file.

    Attributes
    ----------
    name
        The name of its digest in the manifest.
    rule
        The workflow's rule that makes it.
    file
        Its file, in the folder of results.
    module
        The module in this package whose `compute(design)` takes a `ChosenDesign` and returns an
        `OutputResult`.
    about
        A sentence that says what its table holds.
    work
        The kind of work that its job does.
    needs
        The other outputs that it reads.
    settings
        The settings that it depends on, beyond those of the search and of its `needs`. An edit to
        one of them makes it outdated.
    applies
        The studies that have this output. By default, those that test a hypothesis.
    is_summarised
        Whether it is part of `summary.json`. If so, its module's `add_to_summary(summary, record)`
        returns the summary with this output's keys and warnings.
    attribute
        The attribute of `postdesign.Design` that gives its table as a DataFrame, if there is one.
    plots
        The figures that show it.
    """

    name: str
    rule: str
    file: str
    module: str
    about: str
    work: Work
    needs: tuple["Output", ...] = ()
    settings: tuple[Setting, ...] = ()
    applies: Condition = HAS_TEST
    is_summarised: bool = False
    attribute: str | None = None
    plots: tuple[Plot, ...] = ()

    def code(self) -> ModuleType:
        """Import the module that computes this output."""
        return import_module(f"{__package__}.{self.module}")
