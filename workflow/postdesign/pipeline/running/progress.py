"""A progress bar for a run, with its stage and the time left, driven by Snakemake's log records."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TextIO

from tqdm import tqdm

from postdesign.pipeline.snapshot import Snapshot
from postdesign.trial.screened_runs import SCREENED

# The stages in order, each with the names of its rules, or the purposes of its simulations.
_STAGES = {
    "Searching": ("start", "second_size", "fit", "design"),
    "Checking the design": ("confirmation", "width_check"),
    "Assessing it": ("lines", "bootstrap", "contours", "confirm", "summary"),
    "Writing the report": ("report", "manifest"),
}
# The rough time of a job, by its rule. A job of the rule `simulate` also takes its trials' time.
_JOB_SECONDS = defaultdict(lambda: 0.25, simulate=0.08, figures=0.7)
_CONTOUR_SIZES = 4  # the trials for the contours, as a multiple of the search's trials at one size
_LINE_SECONDS = 30  # between printed lines within a stage, if the stream is not a terminal
_FORMAT = "{desc:<20} {percentage:3.0f}%|{bar:24}| {elapsed}, about {remaining} left"


class Progress(logging.Handler):
    """A handler for Snakemake's log that shows how much of the run's work is done.

    Each job is weighted by its expected time. Snakemake lays out a search's jobs one round at a
    time, so the rest of a study's work is forecast until its design is final. Neither the stage nor
    the bar ever moves back.
    """

    def __init__(self, dag: Any, snapshot: Callable[[Any], Snapshot], stream: TextIO) -> None:
        super().__init__()
        self._dag, self._snapshot, self._stream = dag, snapshot, stream
        self._started = self._printed = self._measured = time.monotonic()
        self._stage, self._share = 0, 0.0
        self._seconds: dict[Any, float] = {}  # the expected time of every job seen so far
        self._sizes: dict[str, int] = {}  # the n of the latest simulation seen, by study
        self._show()

    def emit(self, record: logging.LogRecord) -> None:
        """Update the stage when a job starts, and the share of work done when one finishes."""
        event, stage, now = str(getattr(record, "event", "")), self._stage, time.monotonic()
        if event == "job_info":
            wildcards = getattr(record, "wildcards", {})
            # The later checks of a design have the purposes "confirmation2" to "confirmation4".
            name = wildcards.get("purpose", getattr(record, "rule_name", ""))
            name = name.removesuffix(SCREENED).rstrip("234")
            stages = (k for k, names in enumerate(_STAGES.values()) if name in names)
            self._stage = max(stage, next(stages, 0))
        elif event == "progress" and now - self._measured > 0.2:
            self._share, self._measured = max(self._share, self._share_done()), now
        else:
            return
        if self._stream.isatty() or self._stage > stage or now - self._printed > _LINE_SECONDS:
            self._show()

    def clear(self) -> None:
        """Erase the bar, if the stream is a terminal."""
        if self._stream.isatty():
            print("\r\x1b[K", end="", file=self._stream, flush=True)

    def _show(self) -> None:
        """Redraw the bar on a terminal, or else print it as a new line."""
        self._printed, stage = time.monotonic(), list(_STAGES)[self._stage]
        elapsed, bar_format = self._printed - self._started, _FORMAT
        bar_format = bar_format if self._share else bar_format.partition(",")[0]
        line = tqdm.format_meter(
            self._share, 1, elapsed, prefix=stage, bar_format=bar_format, ascii=" #"
        )
        self.clear()
        print(line, end="" if self._stream.isatty() else "\n", file=self._stream, flush=True)

    def _share_done(self) -> float:
        """Return the share of the run's expected time that belongs to finished jobs."""
        waiting = set(self._dag.needrun_jobs())
        for job in waiting - self._seconds.keys():
            self._seconds[job] = self._job_seconds(job)
        left = sum(self._seconds[job] for job in waiting)
        has_contours = any(job.name == "contours" for job in waiting)
        for job in (job for job in waiting if job.name == "lines"):
            left += self._forecast_seconds(job.wildcards, has_contours)
        done = sum(seconds for job, seconds in self._seconds.items() if job not in waiting)
        return done / (done + left or 1)

    def _job_seconds(self, job: Any) -> float:
        """Return a job's expected time, and remember its n if it simulates."""
        if job.name != "simulate":
            return _JOB_SECONDS[job.name]
        shard = job.wildcards
        self._sizes[shard.study] = n = int(shard.n)
        trials = self._snapshot(shard).cost.seconds(n, int(shard.stop) - int(shard.start))
        return _JOB_SECONDS[job.name] + trials

    def _forecast_seconds(self, wildcards: Any, has_contours: bool) -> float:
        """Return the expected time of the simulations that a study has not yet asked for.

        A search is taken to need two sizes and one check, less what is laid out already. The trials
        for the contours are added if `has_contours` is set.
        """
        snapshot, study = self._snapshot(wildcards), wildcards.study
        n = self._sizes.get(study, max(self._sizes.values(), default=100))

        def at_one_size(replicates: int) -> float:
            shards = len(list(snapshot.shards("design", "h1", n, replicates)))
            per_scenario = snapshot.cost.seconds(n, replicates) + shards * _JOB_SECONDS["simulate"]
            return len(snapshot.nulls_and_h1) * per_scenario

        one_size = at_one_size(snapshot.replicates)
        check = at_one_size(snapshot.confirmation_replicates)
        laid_out = sum(
            seconds
            for job, seconds in self._seconds.items()
            if job.name == "simulate" and job.wildcards.study == study
        )
        return max(2 * one_size + check - laid_out, 0) + _CONTOUR_SIZES * one_size * has_contours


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
