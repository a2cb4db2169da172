"""Where a search goes on, once it has given up a size at which too many posteriors failed.

Fits often fail because a trial is too small for its model, so a larger size may help.
"""

from collections.abc import Sequence

from postdesign.records import Abandoned
from postdesign.trial.runs import TooManyFailures

_MAX_ABANDONED = 12  # the most sizes that a search gives up


def smallest_after(n: int) -> int:
    """Return the lower limit on later sizes, which is about 5% above the failed size n."""
    return n + max(1, n // 20)


def restart_after(n: int) -> int:
    """Return the size to try if no other remains, which is about 25% above the failed size n."""
    return n + max(1, n // 4)


def is_no_better(failure: TooManyFailures, earlier: Sequence[Abandoned]) -> bool:
    """Tell whether the share of failures is over 90% of that at the size last given up."""
    return bool(earlier) and failure.share > 0.9 * earlier[-1].share


def has_no_size_left(n: int, earlier: Sequence[Abandoned], largest: int) -> bool:
    """Tell whether too many sizes were given up before n, or the next would pass the `largest`."""
    return len(earlier) == _MAX_ABANDONED or restart_after(n) > largest
