"""What the search for a design reports: its error, its checks, and the designs that it weighed."""

from collections.abc import Mapping
from typing import Any

from postdesign.records.base import Ends, Items, Record


class PosteriorCheck(Record):
    """A comparison of an approximate posterior with a slower reference method, in trials near γ.

    Attributes
    ----------
    method
        The name of the reference method.
    trials, failed
        The number of trials that were refitted, and the number that could not be compared.
    difference, error
        The mean of the approximate P(H1 | data) less the reference value, and its standard error.
    allowed
        The largest mean difference that is tolerated. This and the two figures above are None if
        over half of the trials failed.
    agrees
        Whether the comparison could be made, and the difference is not clearly above `allowed`.
    warning
        A sentence for the user, if the two do not agree.
    """

    method: str
    trials: int
    failed: int
    difference: float | None = None
    error: float | None = None
    allowed: float | None = None
    agrees: bool
    warning: str | None = None


class Intervals(Record):
    """Bootstrap intervals for the simulation error in a design.

    Attributes
    ----------
    level
        The confidence level, such as 0.95.
    n, gamma, fractional_n
        The two ends of the interval for n, for γ, and for n before rounding. None is an open end.
    resamples, unsolved
        The number of bootstrap resamples, and the number in which no design met the targets.
    detectable
        The interval for the detectable effect, if there is one.
    """

    level: float
    n: Items[int | None]
    gamma: Ends
    fractional_n: Items[float | None]
    resamples: int
    unsolved: int
    detectable: Ends | None = None


class Abandoned(Record):
    """A sample size `n` that the search gave up, since this `share` of its posteriors failed."""

    n: int
    share: float


class TradeOff(Record):
    """One of the designs that a search for the best looks found.

    Attributes
    ----------
    n, total
        Its final size, and its largest number of subjects in all arms.
    at
        Its looks, as whole sizes or as fractions of n.
    under_h0, under_h1
        Its expected number of subjects under the least favourable null, and under h1.
    """

    n: int
    total: int
    at: Items[int | float]
    under_h0: float
    under_h1: float


class Optimised(Record):
    """The looks and the rules that were chosen for a study's `optimise`.

    Attributes
    ----------
    goal
        The study's `optimise.for`.
    rules
        The chosen rules, as the keys that a study would state in place of `optimise`.
    replicates
        The simulated trials for each scenario on which they were chosen, or None for an exact
        search.
    is_exhaustive
        Whether every design was tried, up to about twice the least n.
    trade, chosen
        The designs that expect fewer subjects than any with a smaller n, in order of n, and the
        index of the one whose rules were chosen.
    """

    goal: str
    rules: Mapping[str, Mapping[str, Any]]
    replicates: int | None = None
    is_exhaustive: bool
    trade: Items[TradeOff]
    chosen: int
