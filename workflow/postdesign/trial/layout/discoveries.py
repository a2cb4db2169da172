"""A trial that screens many endpoints, of which an unknown few have an effect.

Its error is the false discovery rate (Benjamini and Hochberg 1995): the mean share of the claims
made that are false, which counts as 0 if none is made. That rate is found in the scenario `h0`,
where each endpoint has the truth of its `h1` with the chance `share_true`, and otherwise that of
its null. An endpoint's own power does not depend on which others are true, so the mean share of
true effects found is simulated in `h1`, where all are.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from postdesign.numerics.roots import first_non_negative
from postdesign.study.scenarios import Scenario
from postdesign.trial.layout.aim import Aim
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.joint_size import SizeGuess
from postdesign.trial.layout.several_endpoints import SeveralEndpoints


class Discoveries(SeveralEndpoints):
    """Endpoints that share one γ, which holds the false discovery rate."""

    def counted(self, scenario: Scenario) -> Aim:
        """Return every claim. `conduct/discoveries.py` turns them into the two rates."""
        return Aim(tuple(range(len(self.claims))))

    def large_sample_size(self, size_alone: Callable[[Claim], SizeGuess]) -> SizeGuess:
        """Return the size at which the mean power is reached, by normal theory.

        The threshold is that at which the expected false claims are the allowed share of all the
        expected claims. That share is a little above the false discovery rate.
        """
        targets, true = self.reference.targets, self.study.settings.targets.share_true or 0
        power, fdr = targets.power or 0.8, targets.alpha or 0
        error = min(fdr * true * power / ((1 - fdr) * (1 - true)), 0.5)
        needed = ndtri(targets.gamma or 1 - error)
        sizes = np.array([size_alone(claim).n for claim in self.claims])
        if not 0 < sizes.min() <= sizes.max() < math.inf:
            return SizeGuess(sizes.max())
        drifts = max(ndtri(targets.naive_gamma) + ndtri(targets.power), 0.1) / np.sqrt(sizes)

        def spare(root_n: float) -> float:
            return float(ndtr(drifts * root_n - needed).mean() - power)

        if spare(0) >= 0:
            return SizeGuess(1)
        return SizeGuess(first_non_negative(spare, 0, 20 / drifts.min(), 1e-6) ** 2)

    def dependence(self, scenario: Scenario) -> object:
        """Return, as JSON, how the endpoints hang together, and what `h0` takes from `h1`."""
        if not scenario.mixed_with:
            return super().dependence(scenario)
        other, chance = scenario.mixed_with
        return [super().dependence(scenario), chance, [repr(c.truth(other)) for c in self.claims]]
