"""Algorithm 2, line 2: the first size, n0, from a large-sample formula."""

import math

import numpy as np

from postdesign.arrays import concatenate
from postdesign.errors import SimulationError
from postdesign.method.start import analytic_size
from postdesign.models.base.abilities import Analytic
from postdesign.models.base.model import Arms, Model, Truth
from postdesign.models.base.truth import repeated
from postdesign.stages.shared.plan import GIVEN, Plan
from postdesign.stages.shared.problem import Problem

_PILOT_REPLICATES = 10


def start(problem: Problem) -> Plan:
    m, checks = problem.replicates, problem.confirmation_replicates
    if n := problem.given_n:
        return Plan([n], [m], m, checks, search=GIVEN)
    first, theta, variance = _first_size(problem)
    return Plan([first], [m], m, checks, theta, variance)


def _first_size(problem: Problem) -> tuple[int, float, float]:
    """With the θ and the variance that it rests on."""
    h1, targets, sizes = problem.model.h1, problem.targets, problem.sizes
    thetas = problem.spread_theta(problem.alternative)
    theta = float(np.median(thetas))
    if not h1.contains(np.array(theta)):
        theta = float(np.median(thetas[h1.contains(thetas)]))
    variance, n = _unit_variance(problem), math.inf
    if math.isfinite(variance):
        gamma = targets.naive_gamma
        n = analytic_size(theta, variance, *h1.bounds, gamma=gamma, power=targets.power)
    if n > sizes.largest:
        raise problem.study.error(
            "truth.h1",
            f"needs about n = {n:,.0f}, past the limit of {sizes.largest:,} for this model. "
            "Check the effect, the bounds and their units.",
        )
    return sizes.clip(math.ceil(n - 1e-9)), theta, variance


def _unit_variance(problem: Problem) -> float:
    model, truth = problem.model, problem.typical_truth(problem.alternative)
    if isinstance(model, Analytic):
        return float(model.unit_variance(truth))
    # A user's scale may be skewed, as a ratio is. The mean of the spreads at the two
    # hypotheses then gives nearly the size that the best scale would.
    variance = pilot_variance(model, truth)
    at_null = pilot_variance(model, problem.typical_truth(problem.nulls[0])) or variance
    return ((math.sqrt(variance) + math.sqrt(at_null)) / 2) ** 2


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
    smaller = precision(n)
    while sum(arms(4 * n)) <= model.traits.most_subjects:
        larger = precision(4 * n)
        if larger == math.inf and not model.h1.lower < model.theta(truth)[0] < model.h1.upper:
            return 0.0  # a spike in the prior has taken the whole posterior
        if smaller > 0 and 2 * smaller < larger < math.inf:
            return 3 * n / (larger - smaller)
        n, smaller = 4 * n, larger
    fault = f"the posterior hardly narrows up to n = {n:,}. Does `simulate` use n?"
    raise model.study.error("model.file" if spec.file else "model", fault)
