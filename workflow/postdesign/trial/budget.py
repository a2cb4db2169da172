"""How many trials are simulated for a study, and how long each takes."""

import math
from itertools import pairwise

from postdesign.families.base.abilities import ComputingCost
from postdesign.study.schema import MAX_REPLICATES
from postdesign.trial.conduct.schedule import Schedule
from postdesign.trial.layout.base import Layout
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.sizes import Sizes

# The limits at one size, where the study leaves m open: seconds for a scenario and an analysis,
# and then, for the sake of memory, trials over all scenarios and their analyses over all claims.
_OPEN_SECONDS = 25
_MOST_OPEN_TRIALS = 8_000_000
_MOST_OPEN_ANALYSES = 32_000_000
# With a screen, the limits for a scenario at one size. A usual n needs about 200,000 replicates.
_MOST_SCREENED_FITS, _MOST_SCREENED_REPLICATES = 25_000, 250_000


class Budget:
    """The numbers of simulated trials with which a search starts, and to which it may grow.

    Attributes
    ----------
    replicates
        m, the number of trials for each scenario at each size, to start with.
    confirmation_replicates
        The number of fresh trials for each scenario that check a design.
    width_replicates, width_check_replicates
        The same two numbers for `targets.width`. A width varies far less from trial to trial than
        a posterior probability does, so by default they are a tenth as large.
    """

    def __init__(self, layout: Layout, schedule: Schedule, sizes: Sizes) -> None:
        self._layout, self._schedule, self._sizes = layout, schedule, sizes
        self._settings = settings = layout.study.settings
        is_costly = layout.traits.is_costly
        self._usual = 10_000 if is_costly else 20_000 if layout.traits.is_slow else 100_000
        self.replicates = settings.simulation.replicates or self._usual
        usual_check = self.replicates if is_costly else self._usual
        self.confirmation_replicates = settings.confirmation.replicates or usual_check
        self.width_replicates = settings.simulation.replicates or self._usual // 10
        self.width_check_replicates = settings.confirmation.replicates or self._usual // 10

    @property
    def is_m_default(self) -> bool:
        """Whether the study says nothing of how many trials to simulate."""
        simulation, bootstrap = self._settings.simulation, self._settings.bootstrap
        return not (simulation.replicates or simulation.precision or bootstrap.size)

    @property
    def is_m_open(self) -> bool:
        """Whether the search may add trials, although the study asks for no precision."""
        is_affordable = self._settings.simulation.screen or not self._layout.traits.is_costly
        return self.is_m_default and is_affordable

    def most_replicates(self, n: int, saving: float = 1) -> int:
        """Return the most trials that the search may simulate for a scenario at size n.

        The cost comes from the family's formula and never from a clock, so that a study has the
        same design on any machine. A costly posterior's limit follows the `saving` of a
        screen, which is the number of replicates that a fit stands for.
        """
        if precision := self._settings.simulation.precision:
            usual = min(MAX_REPLICATES, 10 * max(self.replicates, self._usual))
            return precision.max_replicates or usual
        if not self.is_m_open:
            return self.replicates
        if self._layout.traits.is_costly:
            affordable = min(_MOST_SCREENED_FITS * saving, _MOST_SCREENED_REPLICATES)
            return self.replicates * int(affordable // self.replicates)
        analyses = self._schedule.fit_count * len(self._layout.claims)
        scenarios = sum(scenario.role != "other" for scenario in self._layout.scenarios)
        held = min(_MOST_OPEN_TRIALS, _MOST_OPEN_ANALYSES / analyses) / scenarios
        affordable = min(_OPEN_SECONDS * analyses / self.seconds(n), held)
        return self.replicates * max(1, int(affordable // self.replicates))

    @property
    def max_variance(self) -> float:
        """The most variance that a design may have, as a multiple of that of m trials at its n.

        A stated confidence counts on the precision of those m trials, so it allows little more.
        """
        return 1.2 if self._settings.targets.confidence else 2.0

    def seconds(self, n: int) -> float:
        """Return roughly how long it takes to simulate and analyse one trial of size n."""
        sizes = sorted({0, *(math.ceil(t * n) for t in self._schedule.fractions(n))})
        stages = [self._sizes.arms(now - before) for before, now in pairwise(sizes)]
        drawing = self._layout.drawing_seconds(stages)
        return drawing + sum(self._seconds_of(claim, n) for claim in self._layout.claims)

    def _seconds_of(self, claim: Claim, n: int) -> float:
        """Return one claim's time, which by default is 10 µs a fit and 0.1 µs a subject."""
        model, fits = claim.model, len(claim.models)
        fractions = self._schedule.fractions(n)
        fractions += fractions[:-1] if self._schedule.may_stop_enrolling else []
        looks = (self._sizes.arms(math.ceil(t * n)) for t in fractions)
        if isinstance(model, ComputingCost):
            return fits * sum(map(model.seconds, looks))
        return fits * sum(1e-7 * (100 + sum(arms)) for arms in looks)
