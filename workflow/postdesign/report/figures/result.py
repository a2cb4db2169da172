"""What a figure is drawn from: the summary of a design, and the files of its outputs."""

from typing import Any, Protocol

from postdesign.arrays import Table
from postdesign.records import AnySummary, Summary


class AnyResult(Protocol):
    """The results of a design, whether they are stored in a folder or computed in memory.

    A drawing function must read only what its `Plot` declares. The workflow draws each figure as
    soon as those files exist, which can be before there is a summary.
    """

    @property
    def summary(self) -> AnySummary:
        """The chosen design and the results of its checks, as in summary.json."""

    def table(self, name: str) -> Table:
        """Return the table of an output, given the name of its file, such as "contours.parquet"."""

    def record(self, name: str) -> Any:
        """Return the JSON record that is kept in an output's file, given the name of that file."""


class Result(AnyResult, Protocol):
    """The results of a design that has a test, which most figures need."""

    @property
    def summary(self) -> Summary:
        """The chosen design and the results of its checks, as in summary.json."""
