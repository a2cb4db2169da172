"""The base class `Family`, which says what every family must define.

A family simulates trials with one kind of outcome, and computes each trial's posterior. The rest of
the package is built on two calls:

    for batch in model.trials(rng, truth, arms):
        table = model.analyse(batch, rng, quantiles=False)

Optional features, such as interim analyses, are the classes in `abilities`. The section "Adding a
family" of docs/development.md shows a whole family.

These terms are used throughout the families:

θ
    The estimand on the scale of the computations. It is the estimand's logarithm if the family
    says so, as for a ratio, and otherwise the estimand itself.
H1
    The hypothesis that a trial sets out to show: lower < θ < upper.
n
    The size of the control arm, or of the only arm in a single-arm trial. If clusters are
    randomised, n and the sizes of the arms count clusters.
replicate
    One simulated trial.
truth
    The true values of the parameters, with one value of each for each replicate. They differ
    between replicates where a scenario gives a distribution (a design prior).
batch
    The data of one or more replicates. Each family chooses the form, such as sufficient statistics
    or a row for each subject, and other code only passes a batch along.
look
    An interim analysis.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Table
from postdesign.families.base.checks import POSITIVE, REAL, Range, StandIn
from postdesign.families.base.hypothesis import Estimand, read_hypothesis
from postdesign.families.base.options import check_options
from postdesign.numerics.probits import z_of
from postdesign.study.distributions import Distribution
from postdesign.study.fields import Section
from postdesign.study.scenarios import Scenario
from postdesign.study.schema import MAX_N
from postdesign.study.shares import LevelShares
from postdesign.study.study import Study, read_options
from postdesign.study.true_values import TrueValue

Arms = tuple[int, int]  # the numbers of control and treated subjects; a single arm is (0, n)
Truth = dict[str, Floats]  # each parameter's true values, one for each replicate

# A `Traits.block` for replicates so cheap that the overhead of a smaller block would show.
CHEAP_BLOCK = 10_000
# The time for a trial with n = 10, beyond which `Traits.is_slow` holds.
SLOW_SECONDS = 2e-4
# A `Traits.most_subjects` for trials that are drawn as a few sufficient statistics.
ANY_SIZE = 2 * MAX_N


@dataclass(frozen=True)
class Traits:
    """Facts about a family that decide how its trials are simulated and searched.

    The defaults suit a family that simulates each subject and has a fast posterior.

    Attributes
    ----------
    block
        The number of replicates that share a random stream, and are simulated in one call.
        Changing it changes every design's random numbers.
    is_discrete
        Whether many trials may have the same posterior probability, or nearly so. Power may then
        change in steps with n, and the search checks for that.
    is_costly
        Whether a posterior needs a sampler or the user's code. Such a family gets fewer replicates
        by default, and is not run in threads.
    most_subjects
        The largest trial that may be simulated, counting the subjects of both arms.
    fewest_subjects
        The fewest subjects that give a posterior: first in each arm, and then in total. In a trial
        with clusters, this and `most_subjects` count clusters, as n does.
    is_slow
        Whether even a small trial's posterior takes some tenths of a millisecond. The search then
        starts with fewer replicates by default.
    """

    block: int = 1_000
    is_discrete: bool = True
    is_costly: bool = False
    most_subjects: int = 2_000_000
    fewest_subjects: tuple[int, int] = 1, 1
    is_slow: bool = False

    def combined_with(self, other: "Traits") -> "Traits":
        """Return the traits of a trial that has both outcomes: the stricter value of each."""
        per_arm, in_total = map(max, self.fewest_subjects, other.fewest_subjects)
        return Traits(
            min(self.block, other.block),
            self.is_discrete or other.is_discrete,
            self.is_costly or other.is_costly,
            min(self.most_subjects, other.most_subjects),
            (per_arm, in_total),
            self.is_slow or other.is_slow,
        )


@dataclass(frozen=True)
class PlannedAnalysis:
    """An interim or final analysis, as the design plans it.

    Attributes
    ----------
    arms
        The numbers of control and treated subjects in the analysis. If they are random, as in an
        event-driven trial, these are the numbers expected in the scenario h1.
    share
        The information fraction, which is 1 at the final analysis.
    events
        The number of events at which the analysis is held, if the trial is event-driven.
    time
        The time since the first subject entered, if the study gives a time scale.
    due
        In a trial with visits, the numbers of control and treated subjects for whom each visit is
        due. Those of the last visit are `arms`.
    completed
        If looks count those enrolled, the analysis of all who are enrolled by this look, once they
        have been followed to the end.
    last_entry
        In such an analysis of a survival trial, the date on which enrolment stopped.
    """

    arms: Arms
    share: float
    events: int | None = None
    time: float | None = None
    due: tuple[tuple[float, float], ...] = ()
    completed: "PlannedAnalysis | None" = None
    last_entry: float = math.inf

    @property
    def enrolled(self) -> Arms:
        """The sizes of the arms by which the study places this analysis."""
        return (self.completed or self).arms


def additions(schedule: Sequence[PlannedAnalysis]) -> list[Arms]:
    """Return the numbers of control and treated subjects that are new at each analysis."""
    sizes = [(0, 0), *(analysis.arms for analysis in schedule)]
    return [(now[0] - before[0], now[1] - before[1]) for before, now in pairwise(sizes)]


class Family(ABC):
    """A family of models, set up for one study and one hypothesis.

    A subclass must define `estimands`, `parameters`, `trials` and `analyse`. If it has an
    `__init__`, that must call this class's, and should then check the priors with
    `checks.check_priors`.

    Attributes
    ----------
    estimands
        The names that `hypothesis.estimand` may take, each with its range and its scale. The
        first is the default.
    effect
        The name of the parameter that carries the treatment effect. A scenario may give an estimand
        in its place, which `effect_for` converts.
    accepts
        The keys that `ModelSection` declares and the family supports, such as `dropout`, beyond
        those common to all families. The others are refused unless they have their default values.
    Options, options
        A `Section` that declares the family's own keys of `model`, each with a default and a
        description; and the values that the study gives them.
    kernels
        The modules of compiled code that the family uses, which the workflow loads ahead of time.
    posteriors
        The values of `simulation.posterior` that the family accepts.
    study, spec
        The whole study, and its `model` section.
    h1
        The hypothesis, with its bounds on the scale of θ.
    priors
        The analysis priors, by the name of the parameter.
    """

    estimands: Mapping[str, Estimand]
    effect = "effect"
    accepts: ClassVar[frozenset[str]] = frozenset()
    Options: ClassVar[type[Section]] = Section
    kernels: ClassVar[tuple[str, ...]] = ()
    posteriors: ClassVar[tuple[str, ...]] = ("auto",)

    def __init__(self, study: Study) -> None:
        check_options(study, self.accepts, self.posteriors)
        self.options: Any = read_options(study, self.Options)
        self.study, self.spec = study, study.settings.model
        self.h1 = read_hypothesis(study, self.estimands)
        self.priors = study.settings.prior.values if study.settings.prior else {}

    @classmethod
    def for_study(cls, study: Study) -> type["Family"]:
        """Return the class that serves this study, for a family that has one for each analysis."""
        return cls

    @property
    @abstractmethod
    def parameters(self) -> dict[str, Range]:
        """The parameters that every scenario must give, each with its range of valid values.

        A class attribute will do. If it is empty, a scenario may give any parameters.
        """

    @abstractmethod
    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[Any]:
        """Simulate one trial for each replicate of `truth`, and yield the data in batches.

        `arms` gives the subjects enrolled, before any dropout. The batches must hold the replicates
        in the order of `truth`, and each must fit in memory (see `batches` in `base/truth.py`).
        Take every random number from `rng`, so that a seed reproduces the trials.
        """

    @abstractmethod
    def analyse(self, trials: Any, rng: Generator, *, quantiles: bool) -> Table:
        """Compute the posterior of each trial in a batch, and return a row for each trial.

        The column `logit` is the logit of the posterior probability of H1. It is NaN if the fit
        failed, and an infinite value also counts as a failure, so compute it from the logarithms of
        the tails with `numerics.tails.interval_logit`.

        If `quantiles` is true, the columns `lower`, `estimate` and `upper` must give the 2.5%, 50%
        and 97.5% posterior quantiles of θ (`numerics.posterior.QUANTILES`). Further columns, such
        as a sampler's diagnostics, are stored with the trials.

        `rng` is for a method that samples. Leave the batch unchanged, because a study with further
        hypotheses analyses it again with other bounds.
        """

    def interim(self, trials: Any, rng: Generator, *, quantiles: bool) -> Table:
        """Analyse a batch at an interim analysis, and return the column `z` in place of `logit`.

        The stopping rules work on z = Φ⁻¹(P), where P is the posterior probability of H1. This
        default converts the result of `analyse`. Override it to compute z more quickly, or to store
        the columns that a predictive probability needs.
        """
        table = self.analyse(trials, rng, quantiles=quantiles)
        logits = table.pop("logit")
        return {"z": np.where(np.isfinite(logits), z_of(logits), np.nan)} | table

    def subject_distributions(self) -> dict[str, Distribution]:
        """Return the distribution of each covariate or exposure that a subject has, by name."""
        return {}

    @property
    def shares_prior(self) -> LevelShares | None:
        """The prior of the probabilities of an outcome's levels, if the family has those."""
        return None

    @property
    def derived_settings(self) -> object:
        """Anything that the trials depend on, and that follows from other parts of the study.

        Stored trials are simulated again if it changes, as they are if the model or the prior does.
        """
        return None

    def prior_in_words(self) -> str:
        """Return a phrase that says what kind of analysis prior the study has."""
        return "independent for each parameter"

    @property
    def optional_parameters(self) -> frozenset[str]:
        """The parameters that a scenario may leave out, in which case its truth lacks them."""
        return frozenset()

    @property
    def stand_ins(self) -> dict[str, StandIn]:
        """The other quantities that may set a parameter. Each estimand may set the effect."""
        return {
            name: StandIn(self.effect, POSITIVE if estimand.is_logged else REAL)
            for name, estimand in self.estimands.items()
        }

    def forms_of(self, name: str) -> set[str]:
        """Return every name that sets the same parameter as this one, itself included."""
        stand_ins = self.stand_ins
        parameter = stand_ins[name].parameter if name in stand_ins else name
        return {parameter, *(key for key, each in stand_ins.items() if each.parameter == parameter)}

    def resolved(self, stated: Truth) -> Truth:
        """Return a truth with parameters in the place of any stand-ins that its scenario has."""
        truth = {name: values for name, values in stated.items() if name not in self.estimands}
        for name in stated.keys() - truth.keys():
            truth[self.effect] = self.effect_for(name, stated[name], truth)
        return truth

    def effect_varies(self, scenario: Scenario) -> str | None:
        """Say how a scenario's effect varies, as in "over time", if θ is only its average."""
        return None

    def changes_in_pattern(
        self, scenario: Scenario, changes: Mapping[str, TrueValue]
    ) -> dict[str, TrueValue] | None:
        """Return changes to a scenario's effect or control, in a form that keeps their pattern.

        The power curve asks for other values of the estimand. If the scenario's effect is more than
        one number, as a delayed effect is, the family says here which effect has each value, or
        returns None if there is none. By default the changes stand as they are.
        """
        return dict(changes)

    def theta(self, truth: Truth) -> Floats:
        """Return the true θ of each replicate, which by default is the parameter `effect`."""
        return truth[self.effect]

    def effect_for(self, estimand: str, values: Floats, truth: Truth) -> Floats:
        """Convert true values of an estimand to values of the parameter that `effect` names.

        This lets a scenario say `odds_ratio: 2` in place of `effect: 0.693`. `values` are on the
        estimand's natural scale, and `truth` holds the other parameters. The default takes the
        logarithm of a ratio, and leaves any other estimand as it is.
        """
        return np.log(values) if self.estimands[estimand].is_logged else values

    @property
    def traits(self) -> Traits:
        """The facts that decide how this family's trials are run. A class attribute will do."""
        return Traits()


def observed(rng: Generator, arms: Arms, count: int, dropout: float) -> tuple[Integers, Integers]:
    """Draw the numbers of control and treated subjects with an outcome, in `count` replicates.

    Each subject drops out independently, with the probability `dropout`.
    """
    if not dropout:
        return np.full(count, arms[0]), np.full(count, arms[1])
    return rng.binomial(arms[0], 1 - dropout, count), rng.binomial(arms[1], 1 - dropout, count)


def part_of(whole: int, fraction: Fraction) -> int:
    """Return a fraction of a whole number, rounded to the nearest integer with halves going up."""
    return math.floor(whole * fraction + Fraction(1, 2))


def nuts_method(study: Study) -> str:
    """Describe the study's settings for the No-U-Turn Sampler, in a phrase for the report."""
    simulation = study.settings.simulation
    return f"NUTS, {simulation.tune:,} tuning steps and {simulation.draws:,} draws"
