"""Independent draws from the exact posterior of the visits' regressions. They need no chain."""

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats
from postdesign.families.repeated.regressions import VisitRegression


def draw_regression(fit: VisitRegression, rng: Generator) -> tuple[Floats, Floats]:
    """Draw one visit's coefficients and its residual sd, once in each trial of a batch."""
    sd = np.sqrt(fit.squares / rng.chisquare(fit.df))
    inverse = fit.inverse.transpose(2, 0, 1)
    is_left_out = ~inverse.any(axis=2, keepdims=True)
    root = np.linalg.cholesky(inverse + is_left_out * np.eye(len(fit.inverse))) * ~is_left_out
    noise = np.einsum("rab,rb->ar", root, rng.standard_normal(root.shape[:2]))
    return fit.estimates + sd * noise, sd


def effect_given_covariance(
    regressions: list[VisitRegression], rng: Generator, draws: int
) -> tuple[Floats, Floats]:
    """Draw the visits' covariance, and return the mean and the sd of the last effect given each.

    Both have shape (trial, draw). Given the covariance the effect is normal, so averaging over
    those normals is far more precise than counting draws of the effect itself.
    """
    visits, count = len(regressions), len(regressions[0].df)
    means, loadings = np.zeros((visits, count, draws)), np.zeros((visits, visits, count, draws))
    for j, fit in enumerate(regressions):
        order = [*range(-j, 0), -j - 1]  # the earlier outcomes, and last the arm
        inverse = fit.inverse[order][:, order].transpose(2, 0, 1)
        is_failed = np.isnan(fit.squares)[:, None, None]
        root = np.linalg.cholesky(np.where(is_failed, np.eye(j + 1), inverse))
        sd = np.sqrt(fit.squares[:, None] / rng.chisquare(fit.df[:, None], (count, draws)))
        noise = np.einsum("rab,brd->ard", root[..., :j], rng.standard_normal((j, count, draws)))
        coefficients = fit.estimates[order][..., None] + sd * noise
        means[j] = coefficients[j] + (coefficients[:j] * means[:j]).sum(axis=0)
        loadings[j] = np.einsum("ard,abrd->brd", coefficients[:j], loadings[:j])
        loadings[j, j] = sd * root[:, j, j, None]
    return means[-1], np.sqrt((loadings[-1] ** 2).sum(axis=0))
