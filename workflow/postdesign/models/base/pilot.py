"""The variance of a model that has no formula for it."""

import math

import numpy as np

from postdesign.arrays import concatenate
from postdesign.errors import SimulationError
from postdesign.models.base.model import Arms, Model, Truth
from postdesign.models.base.truth import repeated

_PILOT_REPLICATES = 10


def pilot_variance(model: Model, truth: Truth) -> float:
    """From how fast the posterior's precision grows: a prior adds the same at every size."""
    rng, spec = np.random.default_rng(model.study.settings.seed), model.spec

    def arms(n: int) -> Arms:
        return n * (spec.arms - 1), round(n * spec.allocation)

    def precision(n: int) -> float:
        trials = model.trials(rng, repeated(truth, _PILOT_REPLICATES), arms(n))
        fits = concatenate([model.analyse(batch, rng, quantiles=True) for batch in trials])
        widths = fits["upper"] - fits["lower"]
        if np.isnan(widths).all() and n > 4 * first:
            raise SimulationError(
                f"Every posterior of the pilot failed (n = {n}, replicates 0 to "
                f"{_PILOT_REPLICATES - 1} of scenario h1 or h0). {fits.get('failure', [''])[0]}\n"
                f"Replay one with: postdesign replay STUDY --scenario h1 --n {n} --replicate 0"
            )
        width = np.median(np.nan_to_num(widths, nan=np.inf))
        return (3.92 / width) ** 2 if width else math.inf

    n = first = max(30, math.ceil(4 / spec.allocation))
    try:
        smaller = precision(n)
        while sum(arms(4 * n)) <= model.traits.most_subjects:
            larger = precision(4 * n)
            if larger == math.inf and not model.h1.lower < model.theta(truth)[0] < model.h1.upper:
                return 0.0  # a spike in the prior has taken the whole posterior
            if smaller > 0 and 2 * smaller < larger < math.inf:
                return 3 * n / (larger - smaller)
            n, smaller = 4 * n, larger
    except SimulationError:
        # A model for a fixed n need know no other size. Its prior then counts as data.
        if not (fixed := model.study.settings.targets.n) or not (own := precision(fixed)):
            raise
        return fixed / own
    fault = f"the posterior hardly narrows up to n = {n:,}. Does `simulate` use n?"
    raise model.study.error("model.file" if spec.file else "model", fault)
