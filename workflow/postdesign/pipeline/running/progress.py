"""The stage of a run, a bar and the time left, from Snakemake's log records."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TextIO

from tqdm import tqdm

from postdesign.pipeline.snapshot import Snapshot

_STAGES = {
    "Searching": ("start", "second_size", "fit", "design"),
    "Checking the design": ("confirmation",),
    "Assessing it": ("lines", "bootstrap", "contours", "confirm", "summary"),
    "Writing the report": ("report", "manifest"),
}
_JOB_SECONDS = defaultdict(lambda: 0.25, simulate=0.08, figures=0.7)
_CONTOUR_SIZES = 4  # their trials, as a multiple of those at one size
_LINE_SECONDS = 30  # between the lines of one stage, where a bar cannot be redrawn
_FORMAT = "{desc:<20} {percentage:3.0f}%|{bar:24}| {elapsed}, about {remaining} left"


class Progress(logging.Handler):
    """Jobs are laid out round by round, so a study's work is forecast until its design is final."""

    def __init__(self, dag: Any, snapshot: Callable[[Any], Snapshot], stream: TextIO) -> None:
        super().__init__()
        self._dag, self._snapshot, self._stream = dag, snapshot, stream
        self._started = self._printed = self._measured = time.monotonic()
        self._stage, self._share = 0, 0.0
        self._seconds: dict[Any, float] = {}  # of every job seen
        self._sizes: dict[str, int] = {}  # the latest simulated, by study
        self._show()

    def emit(self, record: logging.LogRecord) -> None:
        event, stage, now = str(getattr(record, "event", "")), self._stage, time.monotonic()
        if event == "job_info":
            wildcards = getattr(record, "wildcards", {})
            name = wildcards.get("purpose", getattr(record, "rule_name", "")).rstrip("234")
            stages = (k for k, names in enumerate(_STAGES.values()) if name in names)
            self._stage = max(stage, next(stages, 0))
        elif event == "progress" and now - self._measured > 0.2:
            self._share, self._measured = max(self._share, self._measure()), now
        else:
            return
        if self._stream.isatty() or self._stage > stage or now - self._printed > _LINE_SECONDS:
            self._show()

    def clear(self) -> None:
        if self._stream.isatty():
            print("\r\x1b[K", end="", file=self._stream, flush=True)

    def _show(self) -> None:
        self._printed, stage = time.monotonic(), list(_STAGES)[self._stage]
        elapsed, shape = self._printed - self._started, _FORMAT
        shape = shape if self._share else shape.partition(",")[0]
        line = tqdm.format_meter(
            self._share, 1, elapsed, prefix=stage, bar_format=shape, ascii=" #"
        )
        self.clear()
        print(line, end="" if self._stream.isatty() else "\n", file=self._stream, flush=True)

    def _measure(self) -> float:
        """The share of the work that is done."""
        waiting = set(self._dag.needrun_jobs())
        for job in waiting - self._seconds.keys():
            self._seconds[job] = self._cost(job)
        left = sum(self._seconds[job] for job in waiting)
        has_contours = any(job.name == "contours" for job in waiting)
        for job in (job for job in waiting if job.name == "lines"):
            left += self._not_laid_out(job.wildcards, has_contours)
        done = sum(seconds for job, seconds in self._seconds.items() if job not in waiting)
        return done / (done + left or 1)

    def _cost(self, job: Any) -> float:
        if job.name != "simulate":
            return _JOB_SECONDS[job.name]
        shard = job.wildcards
        self._sizes[shard.study] = n = int(shard.n)
        trials = self._snapshot(shard).cost.seconds(n, int(shard.stop) - int(shard.start))
        return _JOB_SECONDS[job.name] + trials

    def _not_laid_out(self, wildcards: Any, has_contours: bool) -> float:
        """What is missing from two sizes and a check, and all that follows them."""
        frozen, study = self._snapshot(wildcards), wildcards.study
        n = self._sizes.get(study, max(self._sizes.values(), default=100))

        def at_one_size(replicates: int) -> float:
            shards = len(list(frozen.shards("design", "h1", n, replicates)))
            each = frozen.cost.seconds(n, replicates) + shards * _JOB_SECONDS["simulate"]
            return len(frozen.driving) * each

        size, check = at_one_size(frozen.replicates), at_one_size(frozen.confirmation_replicates)
        seen = sum(
            seconds
            for job, seconds in self._seconds.items()
            if job.name == "simulate" and job.wildcards.study == study
        )
        return max(2 * size + check - seen, 0) + _CONTOUR_SIZES * size * has_contours


def hush(logger: logging.Logger, if_idle: Callable[[], None]) -> None:
    """Leave all but Snakemake's warnings and errors to its log file.

    It calls no hook when there is nothing to do, so that is told from its log.
    """

    def is_shown(record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Nothing to be done"):
            if_idle()
        return record.levelno >= logging.WARNING

    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(is_shown)
