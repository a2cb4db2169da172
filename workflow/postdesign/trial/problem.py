"""A study, made ready to simulate: its layout, its conduct, its targets and its budget."""

import copy
from collections.abc import Sequence
from dataclasses import replace

from postdesign.study.schema import MAX_N
from postdesign.study.study import Study
from postdesign.trial.budget import Budget
from postdesign.trial.conduct.conduct import Conduct
from postdesign.trial.conduct.whole_trial import conduct_of
from postdesign.trial.layout import LAYOUTS
from postdesign.trial.layout.base import Layout
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.one_comparison import OneComparison
from postdesign.trial.layout.sizes import Sizes
from postdesign.trial.success import ErrorTargets


class Problem:
    """The design problem that a study poses. Every step of the method is given one.

    Attributes
    ----------
    study, settings
        The study, and its validated keys.
    layout
        Who is in the trial, and which claims it may make. `claims` are the layout's.
    conduct
        When the trial is analysed, and what it decides. `schedule` is the conduct's.
    sizes
        The values that n may take, and the arms that each stands for.
    budget
        How many trials are simulated.
    codec
        The names of the columns in which simulated trials are stored.
    model
        The model of the claim whose threshold is γ.
    scenarios
        The `nulls`, then the `alternative` (`h1`), then any scenarios that are only reported.
    nulls_and_h1
        The scenarios by which the design is chosen.
    given_n
        The n at which only γ is left to choose, if the study fixes it or a width has set it.
    has_test
        Whether the trial decides on a hypothesis. If not, it is sized by `targets.width` alone.
    is_screened
        Whether the study asks for `simulation.screen`, and has a costly posterior to spare.
    """

    def __init__(self, study: Study, layout: Layout | None = None) -> None:
        self.study, self.settings, self.given_n = study, study.settings, study.settings.targets.n
        self.has_test = self.settings.targets.has_test
        self.layout = layout or LAYOUTS[study.kind](study)
        self.claims, self.model = self.layout.claims, self.layout.reference.model
        self.is_screened = self.settings.simulation.screen and self.layout.traits.is_costly
        self.conduct = conduct_of(self.layout)
        self.schedule = self.conduct.schedule
        self.sizes = self._possible_sizes()
        self.budget = Budget(self.layout, self.schedule, self.sizes)
        self.codec = self.layout.codec(self.schedule.interim)
        self.scenarios, self.alternative = self.layout.scenarios, self.layout.alternative
        self.nulls = [scenario for scenario in self.scenarios if scenario.role == "h0"]
        self.nulls_and_h1 = [*self.nulls, self.alternative]
        self._alone: dict[int, Problem] = {}

    @classmethod
    def of_one_claim(cls, study: Study) -> "Problem":
        """Return the problem of a claim's own study, which may still name the other arms."""
        return cls(study, OneComparison.of_study(study))

    def _possible_sizes(self) -> Sizes:
        """Return the sizes at which every analysis can be fitted, and the trial simulated."""
        spec, most = self.settings.model, self.layout.traits.most_subjects
        if spec.arms == 1:
            return Sizes(None, self.conduct.smallest_n, min(MAX_N, most))
        largest = min(MAX_N, int(most / (1 + spec.allocation)))
        return Sizes(spec.allocation, self.conduct.smallest_n, largest)

    @property
    def targets(self) -> ErrorTargets:
        """The power, α and any fixed γ that the study sets for its reference claim."""
        return self.layout.reference.targets

    @property
    def lowest_gamma(self) -> float:
        """The lowest γ allowed. A Bayes factor or a loss may pass an H1 that is still unlikely."""
        targets = self.settings.targets
        return 0.0 if targets.bayes_factor or targets.expected_loss else 0.5

    @property
    def only_size(self) -> int | None:
        """The study's own n, if a custom model may be unable to simulate any other size."""
        return self.settings.targets.n if self.layout.user_written else None

    def at_least(self, n: int) -> "Problem":
        """Return the same problem, with no size under n."""
        if n <= self.sizes.smallest:
            return self
        narrowed = copy.copy(self)
        narrowed.sizes = replace(self.sizes, smallest=n)
        return narrowed

    def at_size(self, n: int) -> "Problem":
        """Return the same problem, with n given."""
        sized = copy.copy(self)
        sized.given_n = n
        return sized

    def with_thresholds(self, thresholds: Sequence[float]) -> "Problem":
        """Return the same problem, with a threshold chosen for each claim."""
        return self.with_conduct(self.conduct.with_thresholds(thresholds))

    def with_conduct(self, conduct: Conduct) -> "Problem":
        """Return the problem whose trials come on this one's schedule, and follow other rules."""
        judged = copy.copy(self)
        judged.conduct = conduct
        return judged

    def with_other_priors(self) -> dict[str, "Problem"]:
        """Return the problem under each prior of the study's `sensitivity`, by the prior's name.

        The thresholds stay those of the design. That holds even if a Bayes factor set γ, although
        under another prior the same factor would mean another γ.
        """
        others = {}
        for name, study in self.study.other_priors.items():
            if study.settings.targets.bayes_factor:
                fixed = {"bayes_factor": None, "gamma": self.targets.gamma}
                study = study.changed(targets=study.settings.targets.model_copy(update=fixed))
            with self.study.about_prior(name):
                others[name] = Problem(study).with_thresholds(self.conduct.chosen_thresholds)
        return others

    def without_looks(self) -> "Problem":
        """Return the problem with only a final analysis, which can read the same trials."""
        study = self.study.changed(looks=None, futility=None)
        return Problem(study, self.layout.with_study(study))

    def alone(self, claim: Claim) -> "Problem":
        """Return the problem of a trial that has only one of these claims."""
        if claim.index not in self._alone:
            self._alone[claim.index] = Problem(claim.study, OneComparison(claim.alone()))
        return self._alone[claim.index]
