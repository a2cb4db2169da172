"""The files in a study's folder of results."""

from collections.abc import Iterable
from dataclasses import dataclass

from postdesign.outputs import OUTPUTS

SUMMARY = "summary.json"
MANIFEST = "manifest.json"
REPORT = "report.html"
WORD_REPORT = "report.docx"
STUDY = "study.yaml"
REQUIREMENTS = "requirements.txt"
KEPT_UNITS = "past_units.json"  # the rows that represent any file of past units
MODEL = "model.py"
MODEL_FOLDER = "model"  # in its place, for a model of several files
STEP = "steps/{step}.parquet"
FIGURE = "figures/{name}.{extension}"
# Each figure, and the files that it is drawn from.
FIGURE_SOURCES = {
    plot.name: [
        file
        for file, is_read in ((SUMMARY, plot.reads_summary), (output.file, plot.reads_output))
        if is_read
    ]
    for output in OUTPUTS
    for plot in output.plots
}
PRIOR_FIGURES = [name for name, sources in FIGURE_SOURCES.items() if SUMMARY not in sources]
SHARD = "simulations/{scenario}.{digest}/{purpose}-n{n}/{start}-{stop}.parquet"
SHARD_FILES = "simulations/*/*/*.parquet"

# A sweep's own folder has these, its designs' folders, and their shards.
SWEEP_FILES = ("sweep.csv", "sweep.png", "sweep.pdf")
DESIGNS = "designs"
SWEPT = DESIGNS + "/{name}"
TO_SWEEP = "../.."

# Where a finished result waits for its replacement, by the file that finishes one.
SET_ASIDE = {MANIFEST: "set-aside", SUMMARY: "set-aside-design"}

# The workflow's own bookkeeping. It is no part of a result, and can be deleted between runs.
WORK = ".work"
SNAPSHOT = f"{WORK}/snapshot.json"
LOCK = f"{WORK}/lock"
SCRATCH = f"{WORK}/scratch"
UNDER_WAY = f"{SCRATCH}/jobs"  # a file for each job that has begun and not ended
FAILURE = f"{WORK}/failure.json"
SETTLED = f"{WORK}/settled"  # in a sweep: the search has ended, with or without a design
GROUP_DONE = f"{WORK}/group_done"  # in the first row of a group that one job has designed
SWEEP_GROUPS = f"{WORK}/groups.json"
SWEEP_LISTING = f"{WORK}/sweep.json"


def figure_files(names: Iterable[str]) -> list[str]:
    """Return the PNG and the PDF file of each of these figures."""
    return [FIGURE.format(name=name, extension=e) for name in names for e in ("png", "pdf")]


# The files that go out of date together, as glob patterns. Each group has a digest.
FILES_BY_DIGEST = {
    "design": [STEP.format(step="*")],
    **{output.name: [output.file] for output in OUTPUTS},
    "summary": [SUMMARY, SETTLED],
    "figures": figure_files(FIGURE_SOURCES),
    "report": [REPORT, WORD_REPORT, STUDY, MODEL, KEPT_UNITS, REQUIREMENTS, MANIFEST],
}


@dataclass(frozen=True)
class Shard:
    """Replicates `start` up to `stop` of one scenario at one size."""

    scenario: str
    digest: str
    purpose: str
    n: int
    start: int
    stop: int

    @property
    def path(self) -> str:
        """The shard's file, from the folder that holds `simulations/`."""
        return SHARD.format(**vars(self))
