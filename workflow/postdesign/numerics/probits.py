"""Conversions between the logit of a probability P and its normal score z = Φ⁻¹(P).

Both work from the smaller of P and 1 − P, so that neither tail loses precision.
"""

import math

import numpy as np
from scipy.special import log_expit, ndtr, ndtri_exp

from postdesign.arrays import Floats

_MAX_Z = 37.0  # the normal tail probability underflows soon after this |z|


def z_of(logits: Floats | float) -> Floats:
    """Return Φ⁻¹(P), given the logit of P."""
    return -np.sign(logits) * ndtri_exp(log_expit(-np.abs(logits)))


def logit_of(z: Floats | float) -> Floats:
    """Return the logit of Φ(z). It is always finite, because |z| is capped at `_MAX_Z`."""
    tail = ndtr(-np.minimum(np.abs(z), _MAX_Z))
    return np.sign(z) * np.log((1 - tail) / tail)


def probit_variance(probit: Floats | float, m: int) -> Floats:
    """Return the variance of Φ⁻¹(p), where p is a proportion observed in m independent trials.

    By the delta method it is p(1 − p) / (m φ(z)²), where z = Φ⁻¹(p) is given as `probit`.
    """
    return 2 * math.pi * ndtr(probit) * ndtr(-probit) * np.exp(np.square(probit)) / m
