"""What a summary says of particular outcomes: a metric's past data, and survival over time."""

from collections.abc import Mapping

from postdesign.records.base import Items, Record


class PastFile(Record):
    """A file of past units, from which a metric's trials are resampled.

    `source` names it and any choice of its rows, and `checksum` is the SHA-256 of its bytes. It has
    so many `rows`, of which `kept` represent it.
    """

    source: str
    checksum: str
    rows: int
    kept: int


class StatedMetric(Record):
    """The untreated outcomes of one metric of an online experiment.

    Attributes
    ----------
    mean
        Their mean, or the ratio of their totals.
    sd, skewness
        The spread and the skewness of one unit's part in that mean, after any covariate.
    cap
        The value at which each outcome is capped, if there is one. The figures above allow for it.
    file
        Where the outcomes come from, unless the study gives their distribution.
    """

    mean: float
    sd: float
    skewness: float
    cap: float | None = None
    file: PastFile | None = None


class Metrics(Record):
    """The metrics of an online experiment, and how far its n depends on the data behind them.

    Attributes
    ----------
    each
        Each metric by the name of its endpoint, which is empty if the study has only one.
    formula_n
        The n of the z-test's formula, if the design can be set beside that test.
    n_over_files, resamples
        The central 95% of the sizes that would give the design's power, over so many bootstrap
        resamples of the files. None is an open end. It is empty if no metric has a file.
    warnings
        Sentences about the files.
    """

    each: Mapping[str, StatedMetric]
    formula_n: int | None = None
    n_over_files: Items[int | None] = ()
    resamples: int = 0
    warnings: Items[str] = ()


class AverageRatio(Record):
    """The hazard `ratio` that the analysis converges to, for one treated `arm` in one `scenario`.

    Under a design prior, it is the median of those ratios.
    """

    scenario: str
    arm: str
    ratio: float


class SurvivalCourse(Record):
    """What a survival trial of the chosen size expects of its follow-up.

    `accrual` is the time from the first entry to the last. `average_ratios` has an entry for each
    hazard ratio that changes with time.
    """

    accrual: float
    average_ratios: Items[AverageRatio] = ()
