"""The tipping point of a robust prior: the weight of its informative part that decides a trial.

A robust prior is w × an informative part + (1 − w) × a vague one. The real data are analysed again
over the whole range of w, with the design's thresholds, to find where the decision changes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from postdesign.analysis.claim_analysis import ClaimAnalysis
from postdesign.analysis.comparison import Comparison
from postdesign.analysis.timing import rules_at
from postdesign.arrays import six_digits
from postdesign.errors import SimulationError
from postdesign.families.history.ability import HistoricalPriors
from postdesign.families.history.mixture import mixed
from postdesign.numerics.posterior import QUANTILES
from postdesign.records import TippingPoint, WeightedPosterior
from postdesign.study.distributions import Distribution
from postdesign.study.schema import Prior
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem

# The weights at which the posterior is reported. They are close together near each end, where a
# strong agreement or conflict makes it change fastest.
_WEIGHTS = (0, 0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99, 1)
_HALVINGS = 12  # of the bisection between two of those, which gives four decimals
# In a mixture that the study writes out, the vague part has at most this share of the information
# of every other component. For normals, that is at least twice the standard deviation.
_VAGUE_SHARE = 0.25
_FIRST = ("effect", "mean", "control")  # the priors whose tipping point is the headline, in order


@dataclass(frozen=True)
class _RobustPrior:
    """One parameter's prior, split into its `informative` components and its `vague` one."""

    name: str
    informative: list[tuple[float, Distribution]]
    vague: Distribution

    @property
    def weight(self) -> float:
        """The weight that the study gives the informative part."""
        return sum(weight for weight, _ in self.informative)

    def with_weight(self, weight: float) -> Distribution:
        """Return the prior in which the informative part has this weight in all."""
        scaled = [(own * weight / self.weight, part) for own, part in self.informative]
        return mixed([*scaled, (1 - weight, self.vague)])


def tipping_points(analysis: ClaimAnalysis, data: Comparison) -> list[TippingPoint]:
    """Return the tipping point of each of a claim's robust priors, with the others as planned."""
    priors = sorted(_robust_priors(analysis.claim), key=lambda p: (*_FIRST, p.name).index(p.name))
    return [_tipping_point(prior, analysis, data) for prior in priors]


def _robust_priors(claim: Claim) -> Iterator[_RobustPrior]:
    """Yield each robust prior: a history with `robust`, or a mixture with one very wide part."""
    if not isinstance(model := claim.model, HistoricalPriors):
        return
    for name, prior in claim.model.priors.items():
        if not prior.components:
            continue
        if borrowed := model.borrowed.get(name):
            parts, is_robust = prior.parts, borrowed.stated.robust > 0
        else:
            parts = sorted(prior.parts, key=lambda part: -_information(part[1]))
            is_robust = _information(parts[-1][1]) <= _VAGUE_SHARE * _information(parts[-2][1])
        if is_robust:
            yield _RobustPrior(name, parts[:-1], parts[-1][1])


def _information(component: Distribution) -> float:
    """Return the precision of a normal prior, or the a + b of a beta."""
    return sum(component.arguments) if component.name == "beta" else component.arguments[1] ** -2


def _tipping_point(prior: _RobustPrior, planned: ClaimAnalysis, data: Comparison) -> TippingPoint:
    """Analyse the data at each weight, and find the change of decision nearest to the study's."""

    @cache
    def at(weight: float) -> ClaimAnalysis:
        return _under_prior(planned, data, prior.name, prior.with_weight(weight))

    own = round(prior.weight, 12)
    record = TippingPoint(prior=prior.name, vague=str(prior.vague), weight=own, tipping=None)
    weights = sorted({*_WEIGHTS, own})
    try:
        outward = (pair if pair[0] >= own else pair[::-1] for pair in pairwise(weights))
        changes = [
            _change_between(near, far, lambda weight: at(weight).decision)
            for near, far in outward
            if at(near).decision != at(far).decision
        ]
    except SimulationError as error:
        return record.updated(failure=str(error))
    record = record.updated(posteriors=[_posterior(weight, at(weight)) for weight in weights])
    if not changes:
        return record
    tipping, beyond = min(changes, key=lambda change: abs(change[0] - own))
    return record.updated(tipping=round(tipping, 4), beyond=beyond, is_above=tipping > own)


def _change_between(near: float, far: float, decide: Callable[[float], str]) -> tuple[float, str]:
    """Return the weight at which the decision changes from that at `near`, and the new one."""
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        near, far = (middle, far) if decide(middle) == decide(near) else (near, middle)
    return (near + far) / 2, decide(far)


def _under_prior(
    planned: ClaimAnalysis, data: Comparison, name: str, prior: Distribution
) -> ClaimAnalysis:
    """Repeat one claim's analysis with another prior for one parameter, and the same threshold.

    NUTS would take minutes over all the weights, so the family's fast posterior stands in for it.
    """
    model, settings = planned.claim.model, planned.claim.study.settings
    assert settings.prior is not None
    # A single arm's prior may be stated under the name of the estimand.
    key = name if name in settings.prior.stated else model.h1.estimand
    problem = Problem.of_one_claim(
        planned.claim.study.changed(
            prior=Prior.model_validate(settings.prior.stated | {key: prior}),
            targets=settings.targets.model_copy(
                update={"bayes_factor": None, "gamma": planned.gamma}
            ),
            simulation=settings.simulation.model_copy(update={"posterior": "auto"}),
        )
    )
    rules, n, k = problem.conduct.rules, planned.n, planned.k
    both = rules, rules_at(rules, n, k, data)
    claim = problem.layout.reference
    return ClaimAnalysis(claim, both, (n, k), planned.gamma, planned.batch, planned.rivals)


def _posterior(weight: float, analysis: ClaimAnalysis) -> WeightedPosterior:
    natural = analysis.claim.model.h1.natural
    low, median, high = np.array(
        [natural(analysis.answers[name][0]) for name in QUANTILES]
    ).tolist()
    return WeightedPosterior(
        weight=weight,
        decision=analysis.decision,
        probability=analysis.probability(),
        estimate=six_digits(median),
        interval=(six_digits(low), six_digits(high)),
        expected_loss=analysis.expected_loss,
    )
