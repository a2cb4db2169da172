"""The data of a batch of cluster trials, simulated or real."""

from dataclasses import dataclass, replace

import numpy as np

from postdesign.arrays import Floats, Integers


@dataclass(frozen=True)
class ClusterTrials:
    """A batch of trials that have the same clusters under the same conditions.

    A cell is one cluster in one period, and a parallel trial has one period. A cell has one member,
    which holds its totals, or else a member for each subject. A member of size 0 is only padding.
    The kernel takes each other member as one of its rows.

    Attributes
    ----------
    y
        Each member's total outcome, with shape (replicate, cluster, period, member).
    size
        Its number of subjects or, for a count, their total exposure.
    squares
        For a normal outcome, the sum of its subjects' squared deviations from their own mean.
    x
        Its covariates, along one more axis.
    treated
        1 where a cluster is treated in a period, with shape (cluster, period).
    labels
        A number for each cluster, which no cluster of another arm has.
    """

    y: Floats
    size: Floats
    squares: Floats
    x: Floats
    treated: Floats
    labels: Integers

    def one(self, index: int) -> "ClusterTrials":
        """Return one of the trials, as a batch of one."""
        return replace(self, **{name: each[index : index + 1] for name, each in self._data.items()})

    def first(self, clusters: int) -> "ClusterTrials":
        """Return the same trials with only so many of their clusters, as a look sees them."""
        data = {name: each[:, :clusters] for name, each in self._data.items()}
        return ClusterTrials(**data, treated=self.treated[:clusters], labels=self.labels[:clusters])

    def joined(self, other: "ClusterTrials") -> "ClusterTrials":
        """Return these trials with the clusters of another arm after their own."""
        members = max(self.y.shape[3], other.y.shape[3])
        data = {
            name: np.concatenate([_padded(each, members), _padded(other._data[name], members)], 1)
            for name, each in self._data.items()
        }
        treated, labels = np.vstack([self.treated, other.treated]), [self.labels, other.labels]
        return ClusterTrials(**data, treated=treated, labels=np.concatenate(labels))

    @property
    def _data(self) -> dict[str, Floats]:
        """The arrays that have a value for each replicate, by name."""
        return {"y": self.y, "size": self.size, "squares": self.squares, "x": self.x}


def _padded(values: Floats, members: int) -> Floats:
    """Add empty members to each cell, up to this number."""
    missing = members - values.shape[3]
    widths = [(0, missing * (axis == 3)) for axis in range(values.ndim)]
    return np.pad(values, widths) if missing else values


def wedge(steps: int, clusters: int = 1) -> Floats:
    """Return which cells of a stepped wedge are treated, with so many clusters in each sequence."""
    return np.repeat(np.triu(np.ones((steps, steps + 1)), 1), clusters, axis=0)
