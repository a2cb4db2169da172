"""A line that shows the stage of a run and its jobs so far, in place of Snakemake's log.

It gives no share of the work and no time left. A search decides what to simulate only as it goes,
so neither can be known. `postdesign check` forecasts the time before the run.
"""

import logging
import time
from collections.abc import Callable
from typing import TextIO

from tqdm import tqdm

from postdesign.trial.screened_runs import SCREENED

# The stages in order, each with the names of its rules, or the purposes of its simulations.
_STAGES = {
    "Searching": ("start", "second_size", "fit", "design"),
    "Checking the design": ("confirmation", "width_check"),
    "Assessing it": ("lines", "bootstrap", "contours", "confirm", "summary"),
    "Writing the report": ("report", "manifest"),
}
_LINE_SECONDS = 30  # between printed lines within a stage, if the stream is not a terminal


class Progress(logging.Handler):
    """A handler for Snakemake's log that shows how far the run has come. No stage comes twice."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream, self._stage, self._jobs_done = stream, 0, 0
        self._started = self._printed = time.monotonic()
        self._show()

    def emit(self, record: logging.LogRecord) -> None:
        """Update the stage when a job starts, and the count of jobs when one finishes."""
        event, stage, now = str(getattr(record, "event", "")), self._stage, time.monotonic()
        if event == "job_info":
            wildcards = getattr(record, "wildcards", {})
            # The later checks of a design have the purposes "confirmation2" to "confirmation4".
            name = wildcards.get("purpose", getattr(record, "rule_name", ""))
            name = name.removesuffix(SCREENED).rstrip("234")
            stages = (k for k, names in enumerate(_STAGES.values()) if name in names)
            self._stage = max(stage, next(stages, 0))
        elif event == "progress":
            self._jobs_done += 1
        else:
            return
        if self._stream.isatty() or self._stage > stage or now - self._printed > _LINE_SECONDS:
            self._show()

    def clear(self) -> None:
        """Erase the line, if the stream is a terminal."""
        if self._stream.isatty():
            print("\r\x1b[K", end="", file=self._stream, flush=True)

    def _show(self) -> None:
        """Redraw the line on a terminal, or else print it anew."""
        self._printed, stage = time.monotonic(), list(_STAGES)[self._stage]
        elapsed = tqdm.format_interval(self._printed - self._started)
        line = f"{stage:<20} {elapsed}, jobs done: {self._jobs_done:,}"
        self.clear()
        print(line, end="" if self._stream.isatty() else "\n", file=self._stream, flush=True)


def quieten_log(logger: logging.Logger, if_idle: Callable[[], None]) -> None:
    """Keep all but Snakemake's warnings and errors off the screen. Its log file still gets them.

    `if_idle` is called if the log says that there is nothing to do, since Snakemake calls none of
    the workflow's handlers in that case.
    """

    def is_shown(record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Nothing to be done"):
            if_idle()
        return record.levelno >= logging.WARNING

    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(is_shown)
