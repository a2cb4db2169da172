"""The large-sample variance of a cluster trial's estimate, if its variances were known."""

import numpy as np

from postdesign.families.clusters.trials import wedge
from postdesign.study.schema import ModelSection

_SIZES = 1_024  # points of the distribution of sizes, over which the information is averaged


def variance_at_one(
    spec: ModelSection, of_subject: tuple[float, float], of_cluster: float, of_period: float
) -> float:
    """Return n times the variance of the effect's generalised least squares estimate.

    The arguments are the variances of a control's and of a treated subject's outcome within a
    cell, of the clusters' intercepts, and of a cluster's intercepts by period. Clusters of unequal
    sizes are weighted by their precisions, as the posterior weights them. For a stepped wedge this
    is the formula of Hussey and Hughes (2007).
    """
    assert spec.clusters is not None
    observed = spec.clusters.spread_sizes(_SIZES) * (1 - spec.dropout)
    if not spec.clusters.steps:
        control, treated = (np.mean(1 / (of_cluster + each / observed)) for each in of_subject)
        return float(1 / control + 1 / (spec.allocation * treated))
    # With an effect for each period, the effect is estimated from the switches within clusters,
    # and from the differences between the sequences.
    cells = wedge(spec.clusters.steps)
    cells -= cells.mean(axis=0)
    by_sequence, periods = cells.mean(axis=1, keepdims=True), spec.clusters.periods
    of_cell = of_period + np.mean(of_subject) / observed
    within = ((cells - by_sequence) ** 2).sum() / of_cell
    between = (by_sequence**2).sum() / (of_cluster + of_cell / periods)
    return float(1 / np.mean(within + between))


def design_effect(spec: ModelSection, icc: float, share_by_period: float) -> float:
    """Return the factor by which clustering multiplies the variance, at one number of subjects.

    The comparison is with a parallel trial that randomises the same subjects one by one. For a
    parallel trial with m outcomes in each cluster, the factor is 1 + (m − 1) × ICC.
    `share_by_period` is the share of the variance between cells that changes with the period.
    """
    assert spec.clusters is not None
    between = icc * (1 - share_by_period), icc * share_by_period
    clustered = variance_at_one(spec, (1 - icc, 1 - icc), *between)
    return clustered / variance_at_one(spec, (1, 1), 0, 0) * _cost_of_periods(spec)


def _cost_of_periods(spec: ModelSection) -> float:
    """Return the factor by which a wedge's periods multiply the variance even with no ICC.

    Its first and last periods have one condition each, and most of the others are unbalanced.
    """
    assert spec.clusters is not None
    return 1.5 * spec.clusters.steps / (spec.clusters.steps - 1) if spec.clusters.steps else 1.0
