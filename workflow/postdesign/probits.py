"""Between the logit of a probability P and its z = Φ⁻¹(P), with no loss in either tail."""

import numpy as np
from scipy.special import log_expit, ndtr, ndtri_exp

from postdesign.arrays import Floats

_FARTHEST = 37.0  # a normal tail underflows past this


def z_of(logits: Floats | float) -> Floats:
    return -np.sign(logits) * ndtri_exp(log_expit(-np.abs(logits)))


def logit_of(z: Floats | float) -> Floats:
    """Always finite."""
    tail = ndtr(-np.minimum(np.abs(z), _FARTHEST))
    return np.sign(z) * np.log((1 - tail) / tail)
