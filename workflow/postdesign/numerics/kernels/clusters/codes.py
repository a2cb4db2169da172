"""The codes that a family shares with the kernel. Importing them loads no numba."""

from enum import IntEnum


class Outcome(IntEnum):
    """The distribution of a row's total outcome, which also fixes what the row's size means."""

    NORMAL = 0  # size: the number of subjects
    BINOMIAL = 1  # size: the number of subjects
    POISSON = 2  # size: their total exposure


# The place of each standard deviation among the priors, and among the axes of the lattice.
SIGMA, CLUSTER_SD, PERIOD_SD = range(3)
