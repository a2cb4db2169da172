"""The posterior of the effect for a batch of logistic, count or survival trials."""

import math

import numpy as np

from postdesign.arrays import Floats, Integers
from postdesign.models.kernels import nested_laplace, tail_formula
from postdesign.models.kernels.codes import Likelihood
from postdesign.models.kernels.compiler import entry_point, helper, vectorised
from postdesign.models.kernels.density import Posterior
from postdesign.models.kernels.likelihoods import Rows
from postdesign.models.kernels.newton import MODE, SAVED_ROWS, Profile, maximise, remember

MAX_COUNT = 1_000_000  # of one subject, in the negative binomial; a trial with more fails
_MAX_VARIANCE = 0.6  # of the effect; more means an arm with under two events' worth of information


@entry_point(
    "(i8, f8[:, :, ::1], f8[::1], f8[:, ::1], f8[:, ::1], i8[::1], i8[::1], f8[:, ::1], f8[::1], "
    "f8, f8, b1)"
)
def analyse_trials(
    likelihood: int,
    x: Floats,
    treated: Floats,
    y: Floats,
    offset: Floats,
    first: Integers,
    stop: Integers,
    priors: Floats,
    extra_prior: Floats,
    lower: float,
    upper: float,
    wants_quantiles: bool,
) -> tuple[Floats, Floats]:
    """Logits of P(lower < effect < upper), NaN where a fit fails, and three quantiles of each."""
    trials, length = y.shape
    is_overdispersed = likelihood == Likelihood.NEGATIVE_BINOMIAL.value
    size = len(priors) + (is_overdispersed or likelihood == Likelihood.WEIBULL.value)
    design, work = np.ones((len(priors), length)), np.empty((4, length))
    counts_above = np.empty(MAX_COUNT if is_overdispersed else 0)
    vectors, matrices = np.empty((3, size)), np.empty((2, size, size))
    saved, pieces = np.empty((SAVED_ROWS, size)), np.empty((2 * nested_laplace.MAX_PIECES, 4))
    logits, quantiles = np.full(trials, np.nan), np.full((trials, 3), np.nan)

    for r in range(trials):
        a, b = first[r], stop[r]
        for j in range(len(x)):
            _copy(x[j, r, a:b], design[1 + j])
        _copy(treated[a:b], design[-1])
        largest = _tally(y[r, a:b], counts_above) if is_overdispersed else 0
        if largest < 0:
            continue
        rows = Rows(
            likelihood, b - a, design, y[r, a:b], offset[r, a:b], counts_above[:largest],
            work[0], work[1], work[2], work[3],
        )  # fmt: skip
        posterior = Posterior(
            rows, priors, extra_prior,
            vectors[0], vectors[1], matrices[0], matrices[1], vectors[2], saved,
        )  # fmt: skip
        logits[r] = _analyse(posterior, lower, upper, wants_quantiles, pieces, quantiles[r])
    return logits, quantiles.T


@helper
def _analyse(
    posterior: Posterior,
    lower: float,
    upper: float,
    wants_quantiles: bool,
    pieces: Floats,
    quantiles: Floats,
) -> float:
    _start_from_arm_rates(posterior)
    mode = maximise(posterior, False)
    if math.isnan(mode.height):
        return math.nan
    remember(posterior, MODE)
    logit = math.nan
    if _is_regular(posterior, mode):
        logit = tail_formula.logit(posterior, mode, lower, upper)
    if math.isnan(logit):
        return nested_laplace.logit(posterior, mode, lower, upper, pieces, quantiles)
    if wants_quantiles and not tail_formula.quantiles(posterior, mode, quantiles):
        nested_laplace.logit(posterior, mode, lower, upper, pieces, quantiles)
    return logit


@helper
def _is_regular(posterior: Posterior, mode: Profile) -> bool:
    """Whether the data are neither sparse nor outweighed by a prior that can give two modes."""
    df, _, scale = posterior.priors[-1]
    prior_curvature = 0.0 if df == math.inf else (df + 1) / (df * scale * scale)
    return mode.curvature > max(1 / _MAX_VARIANCE, 10 * prior_curvature)


@helper
def _start_from_arm_rates(posterior: Posterior) -> None:
    rows, point = posterior.rows, posterior.point
    for j in range(len(point)):
        point[j] = 0.0
    control, treated = _crude_predictor(rows, 0.0), _crude_predictor(rows, 1.0)
    point[len(point) - len(rows.design)], point[-1] = control, treated - control


@vectorised
def _crude_predictor(rows: Rows, arm: float) -> float:
    treated = rows.design[-1]
    events = subjects = offsets = 0.0
    for i in range(rows.count):
        is_member = 1.0 if treated[i] == arm else 0.0
        events += is_member * rows.y[i]
        subjects += is_member
        offsets += is_member * rows.offset[i]
    if rows.likelihood <= Likelihood.BINOMIAL.value:
        return math.log((events + 0.25) / (offsets - events + 0.25))
    subjects = max(subjects, 1.0)
    return math.log((events + 0.25) / subjects) - max(offsets / subjects, -30.0)


@vectorised
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@helper
def _tally(y: Floats, counts_above: Floats) -> int:
    """Count the outcomes above 0, 1, 2, …. Returns the largest, or −1 if it does not fit."""
    largest = 0
    for count in y:
        largest = max(largest, int(count))
    if largest > len(counts_above):
        return -1
    for j in range(largest):
        counts_above[j] = 0
    for count in y:
        if count > 0:
            counts_above[int(count) - 1] += 1
    for j in range(largest - 2, -1, -1):
        counts_above[j] += counts_above[j + 1]
    return largest
