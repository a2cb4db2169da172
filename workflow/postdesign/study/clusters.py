"""The key `model.clusters`: groups of subjects, such as wards or schools, are randomised whole.

n then counts clusters. In a parallel trial it counts those of the control arm. In a stepped wedge
every cluster starts in the control condition, and one more sequence of n clusters switches to the
treatment in each period after the first.
"""

from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import field_validator, model_validator

from postdesign.arrays import Floats
from postdesign.records import Clustering
from postdesign.study.distributions import Distribution
from postdesign.study.fields import Section, Value, whole

MAX_STEPS = 40
MAX_SIZE = 1_000_000_000
_POINTS = 2**16  # of a distribution of sizes, over which its mean is taken


class Clusters(Section):
    """The number of subjects in a cluster, and the `steps` of a stepped wedge if it is one.

    In a wedge, `size` counts the subjects of one period. A size that is drawn from a distribution
    is rounded to a whole number of at least 1, and a cluster keeps it in every period.
    """

    size: Value
    steps: Annotated[int, whole(2, MAX_STEPS)] | None = None

    @property
    def periods(self) -> int:
        """The number of periods in which outcomes are measured, which is 1 in a parallel trial."""
        return self.steps + 1 if self.steps else 1

    @property
    def mean_size(self) -> float:
        """The mean number of subjects that a cluster enrols in one period."""
        return _mean(self.size, _POINTS)

    def spread_sizes(self, count: int) -> Floats:
        """Return so many sizes, spread evenly over their distribution."""
        return _spread(self.size, count)

    def subjects(self, arms: tuple[int, int]) -> tuple[int, int]:
        """Return the expected subjects in the control and in a treated arm of so many clusters.

        The arms of a wedge are its two conditions, each of which has half of the subjects.
        """
        cells = self.steps * self.periods / 2 if self.steps else 1
        control, treated = (round(count * cells * self.mean_size) for count in arms)
        return control, treated

    @property
    def record(self) -> Clustering:
        """The same layout, as the record that results carry."""
        sizes = None if self.size.is_constant else str(self.size)
        return Clustering(size=float(f"{self.mean_size:.6g}"), sizes=sizes, steps=self.steps)

    @model_validator(mode="before")
    @classmethod
    def _is_not_a_count(cls, value: Any) -> Any:
        """Refuse a bare number, which could be the clusters' number or their size, and an ICC."""
        if isinstance(value, str | int | float):
            raise ValueError(
                "needs the subjects in each cluster, as in `clusters: {size: 20}`. The number of "
                "clusters is n, which the design finds, or targets.n fixes."
            )
        if isinstance(value, dict) and "icc" in value:
            raise ValueError("has an icc, which is a true value. Move it under truth.shared.")
        return value

    @field_validator("size")
    @classmethod
    def _counts_subjects(cls, size: Distribution) -> Distribution:
        """Refuse a size that is no number of subjects, or whose mean is too small or unbounded."""
        if size.is_constant and not size.arguments[0].is_integer():
            raise ValueError(
                f"must be a whole number, not {size}. For sizes that vary, give their "
                "distribution, such as gamma(4, 4/20) for a mean of 20."
            )
        if not size.is_constant and np.mean(size.from_uniform(_levels(_POINTS)) < 0) > 0.01:
            raise ValueError(f"is often below 0 under {size}. Use a gamma or a lognormal.")
        mean = _mean(size, _POINTS)
        if mean < 2:
            raise ValueError(f"must be at least 2 on average, but is {size}.")
        if mean >= MAX_SIZE or abs(_mean(size, _POINTS // 16) / mean - 1) > 0.02:
            raise ValueError(f"has no usable mean, as {size} is too large or too long-tailed.")
        return size


def whole_sizes(values: Floats) -> Floats:
    """Round values from a distribution of sizes to whole numbers of at least 1."""
    return np.clip(np.floor(values + 0.5), 1, MAX_SIZE)


def _levels(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


@cache
def _spread(size: Distribution, count: int) -> Floats:
    return whole_sizes(size.from_uniform(_levels(1 if size.is_constant else count)))


@cache
def _mean(size: Distribution, count: int) -> float:
    return float(_spread(size, count).mean())
