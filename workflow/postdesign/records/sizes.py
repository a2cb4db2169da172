"""A design's size and threshold, with its subjects by arm and any clusters."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator, Field

from postdesign.records.base import Record


class Point(Record):
    """A design, as its sample size `n` and its threshold `gamma`."""

    n: int
    gamma: float


class RatedPoint(Point):
    """A design (n, γ), with its `power` and its type I error `type1` in the worst null."""

    power: float
    type1: float


class _Controlled(Record):
    """Arm sizes with a required `control`, so that an error can name that key if it is missing."""

    control: int


def _with_control(arms: Mapping[str, int]) -> Mapping[str, int]:
    """Return the arms' sizes with `control` first, and fail validation if it is missing."""
    return {"control": _Controlled.model_validate(arms).control} | dict(arms)


# The size of each arm: `control` first, and then `treatment` or each treated arm by its name.
# A single-arm trial has a control of size 0.
ArmSizes = Annotated[Mapping[str, int], AfterValidator(_with_control), Field(min_length=2)]


class Clustering(Record):
    """The layout of a trial in which clusters are randomised.

    Attributes
    ----------
    size
        The mean number of subjects in a cluster, or in each of its periods.
    sizes
        The distribution of that number as a study would write it, if it varies.
    steps
        The number of sequences in a stepped wedge, which has one more period than that.
    """

    size: float
    sizes: str | None = None
    steps: int | None = None


class Enrolled(Record):
    """A sample size `n`, with the subjects in each of its `arms` and their `total`.

    If clusters are randomised, `clusters` is their number in all and `clustering` their layout. The
    subjects are then those expected, and the arms of a stepped wedge are its two conditions.
    """

    n: int
    arms: ArmSizes
    total: int
    clusters: int | None = None
    clustering: Clustering | None = None


class Enrolment(Enrolled, Point):
    """A design (n, γ), with its subjects and any clusters."""
