"""What a family may add to `Model`. It has an ability by defining all of its members."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, runtime_checkable

from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Row, Table
from postdesign.models.base.margins import Margin, Subjects
from postdesign.models.base.model import Analysis, Arms, Truth
from postdesign.models.base.residuals import Residuals
from postdesign.study.data.cells import Kind
from postdesign.study.distributions import Distribution

INFORMATIVE = 0.1


@runtime_checkable
class Described(Protocol):
    """In words, for `postdesign check` and the report."""

    def formulas(self) -> list[str]: ...

    def posterior_method(self) -> str: ...


@runtime_checkable
class Analytic(Protocol):
    """Known by formulas. Otherwise n0 comes from a pilot, and no other control is tried."""

    def unit_variance(self, truth: Truth) -> float:
        """n times the variance of the estimate of θ, at a truth of length one."""

    def prior_logit(self) -> float | None:
        """The logit of the prior probability of H1, where that is defined."""

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        """The parameter that sets the control's outcomes, with values that it might well take."""


@dataclass(frozen=True)
class Totals:
    """What a family must say for its outcomes to be listed."""

    is_binary: bool  # otherwise Poisson
    rates: Callable[[Truth], Truth]  # one subject's mean, in `control` and `treatment`
    # From each arm's rows of subjects and events: the logit, P(θ < lower) and P(θ > upper).
    analyse: Callable[[Integers, Integers], tuple[Floats, Floats, Floats]]
    trials: Callable[[Integers, Integers], Any]  # the same rows as a batch, such as a look analyses
    is_ordered: bool = True  # whether more treated events always move θ up


@runtime_checkable
class Enumerable(Protocol):
    def totals(self) -> Totals | None:
        """None if this study's trials do not come down to the totals of their arms."""


@runtime_checkable
class Refittable(Protocol):
    """With a posterior that may be approximate, and a slower method to check it by."""

    is_approximate: bool
    reference_method: str

    def reference_fit(self, trials: Any, index: int, rng: Generator) -> Row: ...


@runtime_checkable
class Sequential(Protocol):
    def histories(
        self, rng: Generator, truth: Truth, schedule: Sequence[Analysis]
    ) -> Iterator[list[Any]]:
        """As `trials`, with each batch as every analysis sees it. Later data contain earlier."""


@runtime_checkable
class Branching(Protocol):
    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[Analysis]
    ) -> Iterator[list[list[Any]]]:
        """As `histories`, with each batch for the truth of each treated arm, and one control."""


@runtime_checkable
class Coupled(Protocol):
    """Able to be one endpoint of several. Pairs run over the control and the treated arm."""

    def subject_distributions(self) -> dict[str, Distribution]:
        """What an outcome is `given`."""

    def margin(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Margin: ...

    def from_subjects(self, arms: Sequence[Subjects]) -> Any:
        """A batch, as `trials` gives it."""

    def normality(self, truth: Truth, arms: Arms) -> float:
        """One over the squared skewness of an arm's total, or the like; 0 if totals will not do."""

    def from_totals(
        self, rng: Generator, truth: Truth, observed: Sequence[Integers], latent: Floats
    ) -> Any:
        """The same, with each arm's total at the quantile of a standard normal."""


@dataclass(frozen=True)
class Column:
    """Of a table of subjects."""

    kind: Kind
    planned: Distribution | None = None  # what the design assumed; an outcome has none
    is_optional: bool = False  # whether that assumption, a constant, can stand in for the column


@runtime_checkable
class Recorded(Protocol):
    """Able to analyse a real trial. Tables are by subject, for the control and the treated arm."""

    def columns(self) -> dict[str, Column]: ...

    def from_tables(self, arms: Sequence[Table]) -> Any:
        """A batch of that one trial, from the subjects who have an outcome."""

    def to_tables(self, trials: Any, index: int, rng: Generator, planned: Arms) -> list[Table]:
        """The reverse. If the trial was drawn as summaries, subjects are drawn to match them."""


@runtime_checkable
class Assuming(Protocol):
    def contradictions(self, arms: list[Table], planned: list[Analysis], k: int) -> list[str]:
        """What real subjects say at analysis k against that which the design took for known."""


@runtime_checkable
class Diagnosable(Protocol):
    """A family whose real outcomes can have another spread or shape than the model gives them."""

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        """Fit the subjects of both arms, or return None if they are too few to show anything."""


@runtime_checkable
class Timed(Protocol):
    """With outcomes that unfold over time, so that a look sees only the follow-up so far."""

    def timetable(self, planned: list[Analysis], fractions: list[Fraction]) -> list[Analysis]:
        """The analyses, with their dates and the shares of the events expected by them."""

    def at_size(self, arms: Arms) -> Any:
        """The same model, with the durations of a trial of this size."""


@runtime_checkable
class Learning(Protocol):
    def posterior_variance(self, truth: Truth, control: float, treated: float) -> float:
        """Of θ after so many subjects, by normal theory with the prior."""


@runtime_checkable
class Predictable(Protocol):
    """With a predictive probability of its own, which normal theory would only approximate."""

    def is_normal(self, truth: Truth, arms: Arms) -> bool:
        """Whether normal theory will do after all, in a trial of this size."""

    def reach(self, seen: Table, now: Arms, end: Arms, chance: float, truth: Truth) -> Floats:
        """The highest final z that has this chance, from the columns of an interim look."""


@runtime_checkable
class Informed(Protocol):
    def vague_priors(self, truth: Truth, arms: Arms) -> dict[str, str] | None:
        """Return the priors with the informative ones made vague, or None if none is informative.

        A prior is informative if it is worth `INFORMATIVE` of a trial of this size, or more.
        """


@runtime_checkable
class Priced(Protocol):
    def seconds(self, arms: Arms) -> float:
        """Roughly what one replicate costs. It sizes jobs, and limits an open m."""


@runtime_checkable
class Constrained(Protocol):
    def objection(self, truth: Truth) -> str | None:
        """Why these parameters, each within its range, cannot hold together."""


@runtime_checkable
class Cautious(Protocol):
    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        """Reasons to doubt the posterior of a trial of this size."""


@runtime_checkable
class UserWritten(Protocol):
    on_exception: Callable[[Exception], None] | None  # is shown each that the user's code raises

    def try_out(self, rng: Generator, truths: list[Truth], arms: Arms) -> None:
        """Run a few replicates, to find faults in that code."""

    def try_looks(self, rng: Generator, truth: Truth, arms: Arms) -> None:
        """The same for the code that interim looks need."""
