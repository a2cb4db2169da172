"""The files in a study's folder of results."""

from collections.abc import Iterable
from dataclasses import dataclass

SUMMARY = "summary.json"
MANIFEST = "manifest.json"
REPORT = "report.html"
STUDY = "study.yaml"
REQUIREMENTS = "requirements.txt"
MODEL = "model.py"
MODEL_FOLDER = "model"  # in its place, for a model of several files
STEP = "steps/{step}.parquet"
LINES = "lines.parquet"
BOOTSTRAP = "bootstrap.parquet"
CONTOURS = "contours.parquet"
CONFIRMATION = "confirmation.parquet"
OTHER_NULLS = "other_nulls.parquet"
DRIFT = "drift.parquet"
DETECTABLE = "detectable.parquet"
POWER_CURVE = "power_curve.parquet"
SENSITIVITY = "sensitivity.parquet"
PRIORS = "priors.parquet"
POSTERIOR_CHECK = "posterior_check.parquet"
FURTHER_CHECKS = (POSTERIOR_CHECK, DRIFT, DETECTABLE, SENSITIVITY)
FIGURE = "figures/{name}.{extension}"
# Each figure, and the files that it is drawn from.
FIGURE_SOURCES = {
    "contours": (SUMMARY, CONTOURS),
    "power": (SUMMARY, CONTOURS),
    "power_curve": (SUMMARY, POWER_CURVE),
    "agreement": (SUMMARY, CONFIRMATION),
    "analysis_prior": (PRIORS,),
    "design_priors": (PRIORS,),
    "boundaries": (SUMMARY,),
    "stopping": (SUMMARY,),
    "history": (SUMMARY,),
    "drift": (SUMMARY,),
    "sensitivity": (SUMMARY,),
}
PRIOR_FIGURES = [name for name, sources in FIGURE_SOURCES.items() if SUMMARY not in sources]
SHARD = "simulations/{scenario}.{digest}/{purpose}-n{n}/{start}-{stop}.parquet"
SHARD_FILES = "simulations/*/*/*.parquet"

# A sweep's own folder has these, its designs' folders, and their shards.
SWEEP_FILES = ("sweep.csv", "sweep.png", "sweep.pdf")
SWEPT = "designs/{name}"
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
SWEEP_LISTING = f"{WORK}/sweep.json"


def figure_names(*, has_looks: bool, has_history: bool, has_sensitivity: bool) -> list[str]:
    """Of a study's result."""
    only_if = dict.fromkeys(["boundaries", "stopping"], has_looks)
    only_if |= dict.fromkeys(["history", "drift"], has_history)
    only_if["sensitivity"] = has_sensitivity
    return [name for name in FIGURE_SOURCES if only_if.get(name, True)]


def figure_files(names: Iterable[str]) -> list[str]:
    return [FIGURE.format(name=name, extension=e) for name in names for e in ("png", "pdf")]


# The files that go out of date together, as glob patterns. Each group has a digest.
OUTPUTS = {
    "design": [STEP.format(step="*"), LINES, CONTOURS, OTHER_NULLS, POSTERIOR_CHECK],
    "bootstrap": [BOOTSTRAP, DETECTABLE],
    "confirmation": [CONFIRMATION, POWER_CURVE],
    "drift": [DRIFT],
    "sensitivity": [SENSITIVITY],
    "summary": [SUMMARY, SETTLED],
    "description": [PRIORS],
    "figures": figure_files(FIGURE_SOURCES),
    "report": [REPORT, STUDY, MODEL, REQUIREMENTS, MANIFEST],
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
        return SHARD.format(**vars(self))
