"""The sizes at which a search has asked for trials, which every kind of plan keeps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True)
class AnchorCounts:
    """The `anchors` in the order in which they were first asked for, and the trials at each."""

    anchors: list[int]
    counts: list[int]

    def count(self, n: int) -> int:
        """Return the number of trials for each scenario at the anchor n, or 0 if n is no anchor."""
        return self.counts[self.anchors.index(n)] if n in self.anchors else 0

    def asking(self, wanted: Mapping[int, int]) -> Self:
        """Return the plan with more trials asked for.

        `wanted` maps a size to the least number of trials that it must have for each scenario. A
        new size becomes the last anchor, and no count is ever lowered.
        """
        counts = dict(zip(self.anchors, self.counts, strict=True))
        counts |= {n: max(count, self.count(n)) for n, count in wanted.items()}
        return replace(self, anchors=list(counts), counts=list(counts.values()))
