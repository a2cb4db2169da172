"""The optional features of a family, each of which is a small abstract class.

A family gains an ability by inheriting from its class and defining all of its methods. A family
that has only part of an ability is refused: Python will not build one that lacks a method, and
`check_abilities` refuses one that has a method but does not inherit.

The terms θ, n, truth, batch and replicate are defined in `family`. Two more conventions hold here:

- A *typical* truth has one replicate, which holds the median of each parameter in a scenario.
- A pair of arms has the control first. In a single-arm trial the control is there, but is empty.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Row, Table
from postdesign.families.base.family import Arms, Family, PlannedAnalysis, Truth
from postdesign.families.base.marginals import Binary, Listed, Marginal, Normal, Subjects
from postdesign.families.base.plain_words import PlainWords
from postdesign.families.base.residuals import Residuals
from postdesign.records import StatedMetric
from postdesign.study.data.cells import Kind
from postdesign.study.data.units.past_units import PastUnits
from postdesign.study.distributions import Distribution
from postdesign.study.scenarios import Scenario
from postdesign.study.true_values import TrueValue

# The share of an arm's size that a prior's effective sample size must reach to be informative.
INFORMATIVE = 0.1

# A batch: for each arm by name, the number of outcomes and their sum in each replicate.
ArmTotals = dict[str, tuple[Integers, Floats]]


class Ability(ABC):  # noqa: B024
    """The base of every optional feature, by which `check_abilities` finds them all."""


class ModelInWords(Ability):
    """A family that describes its model and its posterior, for `postdesign check` and the report.

    Without this ability, they give only the family's name. `plain_words` is the class that words
    the model for the text of a protocol, which by default knows only the parameters' names.
    """

    plain_words: ClassVar[type[PlainWords]] = PlainWords

    @abstractmethod
    def formulas(self) -> list[str]:
        """Return the model of the data as lines of plain text, such as "y ~ bernoulli(p)"."""

    @abstractmethod
    def posterior_method(self) -> str:
        """Return a phrase that says how the posterior is computed, such as "exact (conjugate)"."""


class LargeSampleTheory(Ability):
    """A family with formulas for the variance of its estimate and the prior probability of H1.

    The search then gets its first sample size, n0, from a formula. The study may set its threshold
    by a Bayes factor, and the design's type I error is checked at other values of the control.

    Without this ability, n0 comes from a pilot simulation, `targets.bayes_factor` is refused, and
    no other value of the control is tried.
    """

    @abstractmethod
    def unit_variance(self, truth: Truth) -> float:
        """Return n times the large-sample variance of the estimate of θ, at a typical truth.

        Allow for the allocation ratio and for dropout, but not for the prior. For two equal arms
        with a known σ and no dropout, the result is 2σ².
        """

    @abstractmethod
    def prior_logit(self) -> float | None:
        """Return the logit of the prior probability of H1, or None if the prior is improper."""

    @abstractmethod
    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        """Return other plausible values of the control, at which to check the type I error.

        `truths` are the typical truths of the nulls and of h1. The result maps the name of the
        parameter that sets the control's outcomes to a few values of it. It is empty if the trial
        has no control.
        """


@dataclass(frozen=True)
class Totals:
    """The description of a trial whose data reduce to each arm's numbers of outcomes and events.

    `analyse` and `trials` each take the control's results and then the treated arm's. Both are
    integer arrays of shape (2, trials): a row of subjects with an outcome, and a row of events.

    Attributes
    ----------
    is_binary
        Whether an arm's number of events is binomial. Otherwise it is Poisson.
    rates
        A function from a truth to one subject's mean outcome in each arm, under the keys `control`
        and `treatment`.
    analyse
        A function that returns three vectors: the logit of the posterior probability of H1, and the
        posterior probabilities P(θ < lower) and P(θ > upper).
    trials
        A function that returns the same results as a batch, such as `Family.interim` takes.
    is_ordered
        Whether more events in the treated arm always move the posterior of θ up. If so, most
        results can be decided without computing their posteriors.
    """

    is_binary: bool
    rates: Callable[[Truth], Truth]
    analyse: Callable[[Integers, Integers], tuple[Floats, Floats, Floats]]
    trials: Callable[[Integers, Integers], Any]
    is_ordered: bool = True


class Enumerable(Ability):
    """A family whose possible results can be listed, which gives exact power and type I error.

    The list is used where it is short enough (see `outcomes`). Without this ability, every design
    is simulated.
    """

    @abstractmethod
    def totals(self) -> Totals | None:
        """Describe the arms' totals, or return None if they are not sufficient in this study."""


class ApproximatePosterior(Ability):
    """A family whose posterior may be approximate, and which has a slower method to check it by.

    The simulated trials nearest to the threshold γ are refitted by the slower method, and the
    design carries a warning if the two disagree. A real trial is refitted too. Without this
    ability, the posterior is taken to be exact.

    Attributes
    ----------
    is_approximate
        Whether the posterior is approximate in this study. If it is not, nothing is refitted.
    reference_method
        The slower method's name as a sentence quotes it, such as "NUTS".
    """

    is_approximate: bool
    reference_method: str

    @abstractmethod
    def reference_fit(self, trials: Any, index: int, rng: Generator) -> Row:
        """Fit the trial at `index` in a batch by the slower method.

        The result must have the key `logit`, which means what it does in `Family.analyse`.
        """


class GroupSequential(Ability):
    """A family that can simulate a trial with interim analyses.

    Without this ability, a study with `looks` is refused.
    """

    @abstractmethod
    def sequential_trials(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[Any]]:
        """Simulate one trial for each replicate of `truth`, as each of its analyses sees it.

        `schedule` lists the analyses in order, and ends with the final one. Each item that is
        yielded covers any number of consecutive trials. It is a list with those trials' data at
        each analysis, in the form that `Family.analyse` takes. The data are cumulative: an analysis
        sees all that the earlier ones saw, and `additions` gives the numbers of new subjects.
        Simulate every trial to its end, since the stopping rules are applied afterwards.
        """


class MultiArm(Ability):
    """A family that can compare several treated arms with one shared control.

    The family must also list `treatments` in its `accepts`. A study with `model.treatments` is
    refused by a family that does not list it.
    """

    @abstractmethod
    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[list[Any]]]:
        """Simulate trials with several treated arms, as one two-arm comparison for each such arm.

        `truths` has a truth for each treated arm, and they differ only in the treatment effect.
        `schedule` gives the sizes of one comparison, and has one entry if there are no looks. Yield
        the replicates in order, as nested lists in which `[j][k]` is the batch that compares arm j
        with the control at analysis k. Every comparison of a replicate must have the same control
        subjects.
        """

    def unequal_comparisons(
        self, rng: Generator, truths: list[Truth], schedules: Sequence[Sequence[PlannedAnalysis]]
    ) -> Iterator[list[list[Any]]]:
        """Yield what `comparisons` does, for treated arms that each have sizes of their own.

        By default every arm is drawn through each of those sizes in turn, and gives its data at its
        own. That serves only a trial with one analysis, whose control is the same at them all.
        """
        finals = [final for (final,) in schedules]
        stages = sorted(set(finals), key=lambda each: each.arms)
        for batch in self.comparisons(rng, truths, stages):
            yield [[own[stages.index(final)]] for own, final in zip(batch, finals, strict=True)]


class ArmByArm(Ability):
    """A family in which each arm has a posterior of its own, which rests on its total alone.

    A batch must be an `ArmTotals`, and the outcome binary if the family's data are discrete. Such
    arms can compete to be the best, and can each grow at their own pace from look to look.
    """

    @abstractmethod
    def outcome_with(self, mean: Floats) -> Normal | Binary:
        """Return the distribution of one outcome in an arm with this mean."""

    @abstractmethod
    def outcome_sd(self, mean: float) -> float:
        """Return the standard deviation of one outcome in an arm with this mean."""

    @abstractmethod
    def posterior_of_arm(self, arm: str, n: Integers, total: Floats) -> Floats:
        """Return an arm's posterior after `n` outcomes with this sum, by trial and component.

        The first axis has an unnormalised log weight, and two shapes or else a mean and an sd.
        """


class ExpectedLoss(Ability):
    """A family whose arms can be chosen by their expected loss, as `targets.expected_loss` asks.

    An arm's loss is the amount by which its true mean is worse than the best arm's. The best is the
    highest if `is_highest`. If the estimand is relative, so is the loss.
    """

    @abstractmethod
    def objection_to_loss(self) -> str | None:
        """Say why this model has no expected loss, in words that follow the key, if it has none."""

    @abstractmethod
    def expected_losses(self, comparisons: Sequence[Any], *, is_highest: bool) -> Floats:
        """Return the posterior mean of each arm's loss, by arm and trial, with the control last.

        `comparisons` has a batch for each treated arm, all with the same controls.
        """

    @abstractmethod
    def prior_loss(self, *, is_highest: bool) -> float | None:
        """Return one treatment's expected loss with no data, or None if the prior is improper."""


class CopulaMarginal(Ability):
    """A family whose outcome can be one of several correlated endpoints.

    A Gaussian copula joins the endpoints: correlated standard normal variables are drawn, and each
    family turns its variable into an outcome. That is done for each subject (`marginal` and
    `from_subjects`), or once for each arm if the arms' totals are nearly normal (`normality` and
    `from_totals`). Without this ability, the family is refused in `endpoints`.
    """

    @abstractmethod
    def marginal(
        self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool
    ) -> Marginal | Listed:
        """Return the distribution of a subject's outcome in one arm, given the covariates.

        The arrays of `truth` have shape (replicates, 1). Those of `given` broadcast against them,
        with the subjects on the last axis.
        """

    @abstractmethod
    def from_subjects(self, arms: Sequence[Subjects]) -> Any:
        """Turn the subjects of the pair of arms into a batch, such as `Family.trials` yields."""

    @abstractmethod
    def normality(self, truth: Truth, arms: Arms) -> float:
        """Measure how nearly normal the arms' totals are, at a typical truth and these sizes.

        The measure is one over the squared skewness of the more skewed total, or a number of that
        order, such as the variance of a count of events. Return 0 if the trial cannot be drawn from
        its totals, and `from_totals` is then never called.
        """

    @abstractmethod
    def from_totals(
        self, rng: Generator, truth: Truth, observed: Sequence[Integers], latent: Floats
    ) -> Any:
        """Simulate a batch in which the copula sets each arm's total outcome.

        `observed` gives each arm's number of outcomes in each replicate. `latent` holds standard
        normal values, with shape (2 arms, replicates). Put each total at the quantile Φ(latent) of
        its distribution, and draw anything else that the batch needs from `rng`.
        """

    @abstractmethod
    def with_later_subjects(self, earlier: Any, later: Any) -> Any:
        """Join two batches of the same trials, of which the second has only further subjects.

        Each comes from `from_subjects` or from `from_totals`. A trial with looks grows in this way.
        """


class ResampledUnits(Ability):
    """A family whose outcomes may come from a file, which several endpoints can resample together.

    Its design also shows how far n depends on the file's own sampling error.
    """

    @property
    @abstractmethod
    def past_units(self) -> PastUnits | None:
        """The rows that represent the file, or None if this model has no file."""

    @property
    @abstractmethod
    def shared_rows(self) -> Hashable:
        """A value that is equal in just those models whose outcomes come from the same rows."""

    @abstractmethod
    def trials_in_a_batch(self, treated_arms: int, analyses: int) -> int:
        """Return the most trials that `drawn_together` may be asked for at once."""

    @abstractmethod
    def drawn_together(
        self,
        models: Sequence[Any],
        rng: Generator,
        truths: Sequence[Sequence[Truth]],
        stages: Sequence[Arms],
    ) -> list[list[Any]]:
        """Simulate a batch of some models with the same `shared_rows`, on the same units.

        `truths` is by treated arm and then by model, and `stages` has the numbers of units who are
        new at each analysis. The result is by claim and analysis, with the claims in that same
        order.
        """

    @abstractmethod
    def correlation_with(self, other: Any) -> float:
        """Return the correlation of the estimates of this model and one with its `shared_rows`."""

    @abstractmethod
    def with_resampled_file(self, rng: Generator) -> Any:
        """Return a copy of the model whose file is a bootstrap resample, if it has a file.

        Models with the same `shared_rows` must make the same resample of equal random numbers.
        """

    @abstractmethod
    def stated_metric(self) -> StatedMetric:
        """Return what the untreated outcomes are like, and where they come from."""

    @abstractmethod
    def doubts_about_file(self) -> list[str]:
        """Return each reason to doubt that the file shows the future, in whole sentences."""


@dataclass(frozen=True)
class Column:
    """A column that a family reads from a real trial's table of subjects.

    Attributes
    ----------
    kind
        The values that a cell may hold.
    planned
        The distribution that the design assumed for a covariate or an exposure, with which the data
        are compared. None marks the column as an outcome.
    is_optional
        Whether the column may be left out. In a table of subjects, `planned` must then be a
        constant, which fills it.
    levels
        The names that the cells of an ordinal outcome may have, lowest first. The family is given
        each cell's place among them, counted from 0.
    other_heading
        A further heading that the column may have, such as its heading in a file that was planned
        from.
    """

    kind: Kind
    planned: Distribution | None = None
    is_optional: bool = False
    levels: tuple[str, ...] = ()
    other_heading: str | None = None


class SubjectData(Ability):
    """A family that can convert between a batch and tables with a row for each subject.

    `postdesign analyse` needs this to read a real trial, and `postdesign replay` needs it to write
    a simulated trial's subjects. Without this ability, both of those are refused.
    """

    @abstractmethod
    def columns(self) -> dict[str, Column]:
        """Return the columns that the data need, by name, apart from the column of the arm."""

    @abstractmethod
    def from_tables(self, arms: Sequence[Table]) -> Any:
        """Turn a real trial into a batch of one replicate.

        `arms` has a table for each of the pair of arms. A table has the `columns`, and a row for
        each subject who has an outcome.
        """

    @abstractmethod
    def to_tables(self, trials: Any, index: int, rng: Generator, planned: Arms) -> list[Table]:
        """Turn the trial at `index` in a batch into the two tables that `from_tables` takes.

        If the batch holds only sufficient statistics, draw subjects from `rng` that reproduce them.
        `planned` gives the arms' planned sizes, for a batch that does not record them.
        """


# One arm of a real trial in a table of totals: its `n`, and the columns of a `SummaryForm`.
ArmSummary = Mapping[str, float]


@dataclass(frozen=True)
class SummaryForm:
    """How a family reads a real trial from the totals of its one or two arms, the control first.

    Attributes
    ----------
    columns
        The columns that the totals need, besides `arm` and `n`. An optional one that the table
        lacks is left out of each arm's summary.
    batch
        A function that turns the arms' totals into a batch of one trial. If clusters are
        randomised, each arm has a table, with the totals of each of its clusters.
    contradictions
        A function that returns a warning for each assumption that the totals contradict.
    """

    columns: dict[str, Column]
    batch: Callable[[Sequence[ArmSummary]], Any]
    contradictions: Callable[[Sequence[ArmSummary]], list[str]] = lambda arms: []


class SummaryData(Ability):
    """A family that can analyse a real trial from each arm's totals, where those are sufficient.

    `postdesign analyse` then takes a table with a row for each arm. Without this ability, it needs
    a row for each subject.
    """

    @abstractmethod
    def summary_form(self) -> SummaryForm | None:
        """Return how totals are read, or None if they are not sufficient for this model."""


class AssumptionChecks(Ability):
    """A family that compares a real trial with what the design took as known, such as σ.

    `postdesign analyse` shows any disagreement as a warning. Without this ability, the assumptions
    are not checked.
    """

    @abstractmethod
    def contradictions(
        self, arms: list[Table], planned: list[PlannedAnalysis], k: int
    ) -> list[str]:
        """Return a warning, in whole sentences, for each assumption that the data contradict.

        `arms` are the tables that `SubjectData.from_tables` takes. `planned` lists all the design's
        analyses, and the data are those of `planned[k]`.
        """


class ResidualChecks(Ability):
    """A family that gives the residuals of a real trial, to test the fit of the model.

    `postdesign analyse` then warns if the outcomes have another spread or shape than the model
    gives them, or an outlier, and allowing for that would change the decision. Without this
    ability, the fit is not tested.
    """

    @abstractmethod
    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        """Fit the model to both arms, or return None if the subjects are too few to test the fit.

        `arms` are the tables that `SubjectData.from_tables` takes. `rng` is for the randomised
        quantile residuals of a discrete or censored outcome.
        """


class TimeToEvent(Ability):
    """A family whose outcomes unfold over time, so that a look sees only the follow-up so far.

    Without this ability, a look sees the whole outcome of each of its subjects, and its information
    fraction is its planned fraction of the subjects.
    """

    @abstractmethod
    def timetable(
        self, planned: list[PlannedAnalysis], fractions: list[Fraction]
    ) -> list[PlannedAnalysis]:
        """Return the analyses with their times, and with information measured in events.

        `fractions` are the study's fractions for the analyses, and end with 1. `planned` has the
        analyses at those fractions of the subjects. In the result, `share` is the share of the
        final events that is expected by each analysis. An event-driven trial also sets `events`,
        and the `arms` expected to have entered by then.
        """

    @abstractmethod
    def at_size(self, arms: Arms) -> Any:
        """Return a copy of the model with the accrual and follow-up times of a trial of this size.

        The copy is asked for `unit_variance`, `posterior_variance` and `theta`, which can depend
        on them.
        """

    @abstractmethod
    def last_entry(self, arms: Arms) -> float:
        """Return the time from the first entry to the last, in a trial of this size."""

    @abstractmethod
    def curves(self, scenario: Scenario, arms: Arms, times: Floats, *, is_treated: bool) -> Table:
        """Return what a scenario expects of one arm at each time, for the report's figures.

        `surviving` is the share who are free of the event so long after their own entry. `enrolled`
        and `events` are the arm's numbers so long after the trial's first entry.
        """


class OrderedLevels(Ability):
    """A family whose outcome is one of some ordered levels, whose distribution the report draws."""

    @property
    @abstractmethod
    def level_names(self) -> tuple[str, ...]:
        """The names of the levels, lowest first."""

    @abstractmethod
    def mean_shares(self, scenario: Scenario, *, is_treated: bool) -> Floats:
        """Return the share of one arm that a scenario expects at each level."""


class RandomisedClusters(Ability):
    """A family whose n counts clusters, for which the report shows the power against the ICC.

    It must list `clusters` in its `accepts`, and let a scenario state `icc`. Its tables of data
    have the further columns `cluster` and, in a stepped wedge, `period`.
    """

    @abstractmethod
    def icc(self, truth: Truth) -> Floats:
        """Return each replicate's correlation of two outcomes in one cluster of the control."""

    @abstractmethod
    def design_effect(self, truth: Truth) -> float:
        """Return the factor by which clusters multiply the subjects needed, at a typical truth."""


class RepeatedVisits(Ability):
    """A family whose outcome is measured at several visits, and whose θ is about the last.

    A scenario may then give a list by visit, and a look sees the early visits of those who have not
    finished. Its tables of data have a row for each visit, with the further columns `id` and
    `visit`.
    """

    @property
    @abstractmethod
    def retention(self) -> Floats:
        """The share of the subjects who are still observed, with shape (2 arms, visits)."""

    @abstractmethod
    def fault_of_form(self, name: str, value: TrueValue) -> str | None:
        """Say why a parameter cannot have a value of this form, such as too short a list."""

    @abstractmethod
    def with_early_visits(self, planned: list[PlannedAnalysis]) -> list[PlannedAnalysis]:
        """Return the analyses with the visits that are `due`, and their shares of information."""

    @abstractmethod
    def equivalent_arms(self, truth: Truth, analysis: PlannedAnalysis) -> tuple[float, float]:
        """Return the sizes of finished arms that would be as precise as an analysis."""

    @abstractmethod
    def variances(self, truth: Truth, arms: Arms) -> tuple[float, float]:
        """Return the variance of the estimate of θ, and that from only the subjects who finish."""


class PosteriorVariance(Ability):
    """A family whose prior counts in the normal approximation to the predictive probability.

    That approximation, used by `futility.predictive`, compares the posterior variance at a look
    with the final one. Without this ability, the prior is taken to be weak, so that the variance is
    inversely proportional to the information fraction.
    """

    @property
    def theta_mixture(self) -> Distribution | None:
        """A mixture of normal priors on θ, for the predictive probability to apply by itself.

        If there is one, H1 must have one bound, and `posterior_variance` must leave that prior out.
        """
        return None

    @abstractmethod
    def posterior_variance(self, truth: Truth, control: float, treated: float) -> float:
        """Return the posterior variance of θ at a typical truth, by normal theory with the prior.

        `control` and `treated` are numbers of subjects before dropout, and need not be whole.
        """


class PredictiveDistribution(Ability):
    """A family that computes the predictive probability of success from its own posterior.

    `futility.predictive` stops a trial when that probability is low. Without this ability, the
    probability comes from a normal approximation.
    """

    @abstractmethod
    def is_normal(self, truth: Truth, arms: Arms) -> bool:
        """Return whether the normal approximation will do, at a typical truth and this final size.

        If it will, `predictive_quantile` is not called.
        """

    @abstractmethod
    def predictive_quantile(
        self, look: Table, now: Arms, end: Arms, chance: float, truth: Truth
    ) -> Floats:
        """Return the highest final z that each trial reaches with probability `chance` or more.

        Here z = Φ⁻¹(P), where P is the posterior probability of H1. The predictive probability of
        success is at least `chance` exactly when the result is at least Φ⁻¹(γ), so one result
        serves for every threshold γ.

        `look` holds the columns that `Family.interim` returned. `now` and `end` are the sizes at
        that look and at the final analysis, and `truth` is the typical truth of h1.
        """


class InformativePrior(Ability):
    """A family that can replace its informative priors by vague ones, for comparison.

    A design then carries a warning if calibrating γ takes back the power that the prior seemed to
    give. Without this ability, the comparison is not made.
    """

    @abstractmethod
    def vague_priors(self, truth: Truth, arms: Arms) -> dict[str, str] | None:
        """Return all the priors with the informative ones made vague, or None if none is.

        The result is the study's `prior` section, as a study file would write it. To count as
        informative, a prior's effective sample size at this typical truth must be at least the
        share `INFORMATIVE` of an arm of this size.
        """


class ComputingCost(Ability):
    """A family that estimates the time that one replicate takes.

    The estimate sets the size of the workflow's jobs, and limits the number of replicates where the
    study leaves it open. Without this ability, a replicate is taken to cost 10 µs, plus 0.1 µs for
    each subject.
    """

    @abstractmethod
    def seconds(self, arms: Arms) -> float:
        """Return roughly how many seconds it takes to simulate and analyse one trial of this size.

        Unless the family's traits say `is_costly`, use a formula and not a clock, because the
        result can decide the number of replicates.
        """


class ParameterConstraints(Ability):
    """A family that can refuse a scenario whose parameters are valid singly but not together.

    Without this ability, each parameter is checked only against its range in `Family.parameters`.
    """

    @abstractmethod
    def objection(self, truth: Truth, stated: Mapping[str, TrueValue]) -> str | None:
        """Return the reason why these parameters cannot hold together, or None if they can.

        `truth` has points spread over the distributions that the scenario has `stated`. The error
        message puts the reason after the scenario's key, as in "gives the treated arm a rate of
        1.2, …".
        """


class DesignWarnings(Ability):
    """A family that adds warnings to a finished design. Without this ability, it adds none."""

    @abstractmethod
    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        """Return each reason to doubt the posterior of a trial of this size, in whole sentences.

        `truth` is the typical truth of h1, and `arms` are the sizes of the chosen design.
        """


class UserWritten(Ability):
    """A family that runs the user's code, which is tried out before any job starts.

    Such a family is also not expected to simulate other sizes if the study fixes `targets.n`.
    Without this ability, there is no trial run.

    Attributes
    ----------
    on_exception
        A function to call with each exception that the user's code raises, or None. `postdesign
        replay` sets it, to print the traceback.
    """

    on_exception: Callable[[Exception], None] | None

    @abstractmethod
    def try_out(self, rng: Generator, truths: list[Truth], arms: Arms) -> None:
        """Run a few replicates, and raise a `SimulationError` or `StudyError` on any fault.

        `truths` are the typical truths of the nulls and then of h1.
        """

    @abstractmethod
    def try_looks(self, rng: Generator, truth: Truth, arms: Arms) -> None:
        """Run the code that interim analyses need, and raise an error if it is faulty.

        It is called only for a study with looks, with the typical truth of h1.
        """

    @abstractmethod
    def with_cheap_posterior(self) -> Family:
        """Return the model with a quick and rough posterior, for `simulation.screen`.

        Raise a `StudyError` if the user's code gives none.
        """


# Abilities that are of no use without another.
_NEEDS: dict[type, type] = {
    TimeToEvent: GroupSequential,
    PredictiveDistribution: GroupSequential,
    AssumptionChecks: SubjectData,
    ResidualChecks: SubjectData,
}


def check_abilities(family: type[Family]) -> None:
    """Raise a TypeError if a family has only part of an ability, which would be ignored."""
    name = family.__name__
    for ability in Ability.__subclasses__():
        defined = sorted(each for each in ability.__abstractmethods__ if hasattr(family, each))
        if defined and not issubclass(family, ability):
            raise TypeError(
                f"{name} defines {defined[0]}, but does not inherit {ability.__name__}."
            )
        needed = _NEEDS.get(ability)
        if needed and issubclass(family, ability) and not issubclass(family, needed):
            raise TypeError(f"{name} inherits {ability.__name__}, which needs {needed.__name__}.")
    if ("treatments" in family.accepts) != issubclass(family, MultiArm):
        raise TypeError(
            f"{name} must both accept `treatments` and inherit MultiArm, or do neither."
        )
