"""A real trial in which some subjects miss a visit and then come back.

Such a gap breaks the pattern by which the likelihood factors. Leaving out the later visits would
throw away the very outcomes that matter, so the gaps are integrated out by monotone data
augmentation (Schafer 1997). Each of many chains alternately draws the regressions
given the filled gaps, and the gaps given the regressions. The posterior is the mixture of the
posteriors under the chains' last fillings. It treats a gap as missing at random, as it does a
dropout.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Mask
from postdesign.families.repeated.draws import draw_regression
from postdesign.families.repeated.regressions import VisitRegression, VisitTrials, fit_visits

# The chains are fewer if many subjects have gaps, to keep to about so many filled subjects.
_FILLED_SUBJECTS, _FEWEST_CHAINS, _MOST_CHAINS = 100_000, 200, 2_000
# The rounds of each stage. If the chains have not settled by the last, too few subjects have some
# pair of visits, and the fit fails.
_STAGES = (10, 20, 40, 80, 160, 320, 640)
_STANDARD_ERRORS = 4  # by which a drift or a correlation over the chains may differ from 0


@dataclass(frozen=True)
class Fillings:
    """One real trial, as the visits' `regressions` under each of many fillings of its gaps."""

    regressions: list[VisitRegression]


def fill_gaps(trial: VisitTrials, is_gap: Mask, rng: Generator) -> Fillings:
    """Fill the gaps of a batch of one trial. `is_gap` has shape (visit, subject).

    The trial counts each subject as seen up to the last visit with an outcome.
    """
    trial, has_gap = trial.centred(), is_gap.any(axis=0)
    chains = min(max(_FILLED_SUBJECTS // has_gap.sum(), _FEWEST_CHAINS), _MOST_CHAINS)
    of_others = replace(trial, seen=trial.seen * ~has_gap).cross_products()
    columns = np.repeat(trial.columns[..., has_gap], chains, axis=0)
    filled = VisitTrials(columns, trial.seen[:, has_gap], trial.visits)

    def regressions() -> list[VisitRegression]:
        return fit_visits(list(map(np.add, of_others, filled.cross_products())))

    fits = regressions()
    for rounds in _STAGES:
        before = fits
        for _ in range(rounds):
            if any(np.isnan(fit.squares).any() for fit in fits):
                return Fillings(fits)
            _draw_gaps(filled, is_gap[:, has_gap], fits, rng)
            fits = regressions()
        if rounds != _STAGES[0] and _have_settled(before, fits):
            return Fillings(fits)
    return Fillings([replace(fit, squares=np.full(chains, np.nan)) for fit in fits])


def _have_settled(before: list[VisitRegression], after: list[VisitRegression]) -> bool:
    """Tell whether no estimate has drifted over a stage, or is correlated with its start."""
    first, last = (
        np.vstack([row for fit in fits for row in (fit.estimates, np.log(fit.squares))])
        for fits in (before, after)
    )
    sds = last.std(axis=1, keepdims=True)
    varies = sds[:, 0] > 1e-9 * np.abs(last).max(axis=1)  # a visit before any gap does not
    first, last = (
        (x - last.mean(axis=1, keepdims=True))[varies] / sds[varies] for x in (first, last)
    )
    drifts, correlations = first.mean(axis=1) / math.sqrt(2), (first * last).mean(axis=1)
    return bool(
        np.all(np.abs([drifts, correlations]) * math.sqrt(last.shape[1]) < _STANDARD_ERRORS)
    )


def _draw_gaps(
    filled: VisitTrials, is_gap: Mask, regressions: list[VisitRegression], rng: Generator
) -> None:
    """Draw each chain's regressions, and then refill each gap given the other visits."""
    (chains, width, _), visits = filled.columns.shape, filled.visits
    # Each visit's standardised residual is a linear function of a subject's columns.
    contrasts = np.zeros((chains, visits, width))
    for visit, fit in enumerate(regressions):
        coefficients, sd = draw_regression(fit, rng)
        contrasts[:, visit, : len(coefficients) + 1] = (
            np.vstack([-coefficients, np.ones(chains)]) / sd
        ).T
    for visit in np.flatnonzero(is_gap.any(axis=1)).tolist():
        column, subjects = width - visits + visit, np.flatnonzero(is_gap[visit])
        is_seen = filled.seen[:, subjects] > np.arange(visits)[:, None]
        slopes = contrasts[:, :, column, None] * is_seen
        precision = (slopes**2).sum(axis=1)
        pull = (slopes * (contrasts @ filled.columns[..., subjects])).sum(axis=1)
        noise = np.sqrt(precision) * rng.standard_normal(precision.shape)
        filled.columns[:, column, subjects] += (noise - pull) / precision
