"""True optimal designs of trials with several claims, that is, several treated arms or endpoints.

An oracle gives, for a size n, the logits of the lowest threshold γ that holds the type I error and
of the highest γ that gives the power. The oracles here share no simulation, posterior or decision
rule with the design. Each needs flat priors, effects with no design prior, and H1: effect > 0.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import expit, logit, ndtr, ndtri

from postdesign.arrays import Floats
from postdesign.evidence.look_oracles import thresholds_from
from postdesign.study.scenarios import Scenario
from postdesign.trial.problem import Problem

_PAST_A_TIE = 1e-5  # added to a logit, to put a threshold strictly above the outcomes tied there
_WINDOW = 0.06  # `mean_and_rate` judges the sizes within this fraction of the guess


def _truths(problem: Problem, scenario: Scenario) -> list[dict[str, float]]:
    """Return the true parameters of each claim in a scenario."""
    typical = (claim.typical_truth(scenario) for claim in problem.claims)
    return [{name: float(value[0]) for name, value in truth.items()} for truth in typical]


def _effects(problem: Problem, scenario: Scenario) -> Floats:
    """Return each claim's true difference between the treated and the control arm."""
    return np.array([truth["treatment"] - truth["control"] for truth in _truths(problem, scenario)])


def _wanted(problem: Problem, scenario: Scenario, chances: Floats) -> Floats:
    """Return the chance of what counts as a success in a scenario, for independent claims.

    `chances` has a row for each claim, with the chance that it is made. Under a null, a success is
    any false claim, or the reference endpoint's claim if each has a separate threshold. Under H1,
    it is what `power_for` names: any true claim, all the true claims, or one claim.
    """
    works, power_for = _effects(problem, scenario) > 1e-12, problem.study.power_for
    if scenario.role == "h0" and not problem.study.is_familywise:
        return chances[problem.layout.reference.index]
    if scenario.role == "h0" or power_for == "any":
        return 1 - np.prod(1 - chances[works != (scenario.role == "h0")], axis=0)
    if power_for == "all":
        return np.prod(chances[works], axis=0)
    return chances[list(problem.study.parts).index(power_for)]


def _oracle(problem: Problem, chance: Callable[[int, Scenario, float], float]) -> Any:
    """Return the oracle for a chance of success, given by n, scenario and logit of γ."""
    return cache(lambda n: thresholds_from(problem, lambda scenario, x: chance(n, scenario, x)))


def integration(problem: Problem, guess: int) -> Any:
    """Return the oracle of several comparisons of normal means with σ = 1, and one analysis.

    The estimates share one normal error: the control arm's, or the part that correlated endpoints
    have in common. Given that error the claims are independent, and it is integrated out by
    Gauss-Hermite quadrature.
    """
    ratios, study = np.array([c.model.spec.allocation for c in problem.claims]), problem.study
    shared = study.correlation[0][1] if study.has_endpoints else np.c_[ratios / (1 + ratios)]
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)

    def chance(n: int, scenario: Scenario, threshold: float) -> float:
        errors = np.sqrt(1 / n + 1 / np.floor(ratios * n + 0.5))
        needed = np.full(len(problem.claims), ndtri(expit(threshold)))
        for j, claim in enumerate(problem.claims):
            if not study.is_familywise and j != problem.layout.reference.index:
                needed[j] = ndtri(claim.targets.naive_gamma)
            for further in claim.study.settings.hypothesis.also:
                needed[j] = max(needed[j], further.lower / errors[j] + ndtri(further.probability))
        margins = (_effects(problem, scenario) / errors - needed)[:, None] + shared**0.5 * nodes
        chances = ndtr(margins / np.sqrt(1 - shared))
        return float(_wanted(problem, scenario, chances) @ weights / weights.sum())

    return _oracle(problem, chance)


def endpoints_in_arms(problem: Problem, guess: int, replicates: int = 2_000_000) -> Any:
    """Return the oracle of normal endpoints with σ = 1 and one α, in several arms of equal size.

    Each arm's mean errors are simulated, and the same random numbers serve every size and γ. An arm
    needs all its endpoints, and the power is that of any arm that works on them all.
    """
    arms, matrix = len(problem.settings.model.treatments), np.array(problem.study.correlation)
    shape = arms + 1, replicates
    means = np.random.default_rng(0).multivariate_normal(np.zeros(len(matrix)), matrix, shape)
    errors = (means[1:] - means[0]) / math.sqrt(2)
    effects = _effects(problem, problem.alternative).reshape(arms, 1, -1)
    works = (effects > 0).all(axis=(1, 2))

    def oracle(n: int) -> tuple[float, float]:
        z = (errors + effects * math.sqrt(n / 2))[works].min(axis=2).max(axis=0)
        highest = ndtr(np.quantile(z, 1 - problem.targets.power))
        return -float(logit(problem.study.data["targets"]["alpha"] / arms)), float(logit(highest))

    return cache(oracle)


def _treated_is_higher(control: Floats, treated: Floats, n: int) -> Floats:
    """Return the logit of the posterior probability that the treated arm has the higher rate.

    The arguments are the events in each arm, of n subjects each. Under uniform priors, the
    probability is a hypergeometric tail (Altham 1969).
    """
    return logit(stats.hypergeom.cdf(treated, 2 * n + 2, n + 1, control + treated + 1))


def binary_arms(problem: Problem, guess: int) -> Any:
    """Return the oracle of several binary arms of equal size, by listing every event count.

    The claims are independent given the control's count, which is summed over.
    """

    def oracle(n: int) -> tuple[float, float]:
        counts = np.arange(n + 1)
        logits = _treated_is_higher(counts[:, None], counts, n)

        def chance(scenario: Scenario, threshold: float) -> float:
            truths = _truths(problem, scenario)
            treated = stats.binom.pmf(counts, n, [[truth["treatment"]] for truth in truths])
            given_control = _wanted(problem, scenario, treated @ (logits >= threshold).T)
            return float(given_control @ stats.binom.pmf(counts, n, truths[0]["control"]))

        lowest, highest = thresholds_from(problem, chance)
        return lowest + _PAST_A_TIE, highest

    return cache(oracle)


def arms_with_looks(problem: Problem, guess: int, replicates: int = 1_000_000) -> Any:
    """Return the oracle of several equal arms of normal means with σ = 1, and interim analyses.

    The arms' z statistics are simulated, and each trial is followed until its first success. The
    same random numbers serve every size and γ. The shape of the thresholds over the analyses comes
    from the design's code.
    """
    shape = problem.schedule.interim + 1, len(problem.claims) + 1, replicates
    noise = np.random.default_rng(0).standard_normal(shape, np.float32)

    def oracle(n: int) -> tuple[float, float]:
        sizes = np.array([math.floor(n * t + 0.5 + 1e-9) for t in problem.schedule.fractions(n)])
        added = np.diff(sizes, prepend=0).astype(np.float32)[:, None, None]
        sums = (noise * np.sqrt(added)).cumsum(axis=0)
        errors = (sums[:, 1:] - sums[:, :1]) / np.sqrt(2 * added.cumsum(axis=0))

        def chance(scenario: Scenario, threshold: float) -> float:
            effects = _effects(problem, scenario)[:, None]
            is_open, made = np.ones(errors.shape[1:], bool), np.zeros(errors.shape[1:], bool)
            for look, size, error in zip(problem.conduct.rules.at(n), sizes, errors, strict=True):
                drift = effects * math.sqrt(size / 2)
                made |= is_open & (error >= (look.ratio or 0) * ndtri(expit(threshold)) - drift)
                is_open &= ~made.any(axis=0)
                if scenario.role != "h0":
                    is_open &= error >= look.floor - drift
            return float(np.mean(made[(effects[:, 0] > 0) != (scenario.role == "h0")].any(axis=0)))

        return thresholds_from(problem, chance)

    return cache(oracle)


def mean_and_rate(problem: Problem, guess: int, replicates: int = 500_000) -> Any:
    """Return the oracle of two correlated endpoints that must both succeed: a mean and a rate.

    The mean has σ = 1 and gets a t-test, so its threshold is 1 − α. Subjects join the simulated
    trials one in each arm at a time, and every size within 6% of `guess` is judged. Smaller sizes
    are taken to fail, and larger ones to work.
    """
    rng, (measured, counted) = np.random.default_rng(0), _truths(problem, problem.alternative)
    rates = np.array([[counted["control"]], [counted["treatment"]]])
    # The correlation of the latent normals (biserial) that gives the outcomes the stated
    # correlation (point-biserial).
    latent = (
        problem.study.correlation[0][1]
        * np.sqrt(rates * (1 - rates))
        / stats.norm.pdf(ndtri(rates))
    )
    sums, squares, events = np.zeros((3, 2, replicates))
    lowest, highest = float(logit(problem.targets.naive_gamma)), {}
    for n in range(1, math.ceil((1 + _WINDOW) * guess) + 2):
        y, other = rng.standard_normal((2, 2, replicates))
        sums, squares = sums + y, squares + y**2
        events += latent * y + np.sqrt(1 - latent**2) * other > -ndtri(rates)
        if n >= (1 - _WINDOW) * guess - 1:
            variance = (squares - sums**2 / n).sum(axis=0) / (2 * n - 2)
            t = (measured["effect"] + (sums[1] - sums[0]) / n) / np.sqrt(2 * variance / n)
            t[~_significant_counts(problem, n)[tuple(events.astype(int))]] = -40
            highest[n] = logit(stats.t.cdf(np.quantile(t, 1 - problem.targets.power), 2 * n - 2))
    return lambda n: (lowest, highest.get(n, math.copysign(math.inf, n - guess)))


def _significant_counts(problem: Problem, n: int) -> Floats:
    """Return whether the binary endpoint succeeds, by its control and its treated event count.

    From the highest posterior probability down, as many outcomes succeed as that endpoint's α
    allows.
    """
    counts, alpha = np.arange(n + 1), problem.claims[1].targets.alpha
    logits = _treated_is_higher(counts[:, None], counts, n)
    each = stats.binom.pmf(counts, n, _truths(problem, problem.nulls[0])[1]["control"])
    order = np.argsort(-logits, axis=None)
    spent = np.outer(each, each).ravel()[order].cumsum()
    return logits > logits.ravel()[order[np.argmax(spent > alpha)]] + _PAST_A_TIE
