"""Reading a real trial's table, of subjects or of totals, into the data of each claim."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from postdesign.analysis.clusters import CLUSTER, PERIOD, read_clusters
from postdesign.analysis.columns import ARM, EndpointColumns
from postdesign.analysis.comparison import Comparison
from postdesign.analysis.subjects import SubjectColumns, read_subjects
from postdesign.analysis.totals import N, TotalColumns, read_totals
from postdesign.analysis.visits import VISIT, read_visits
from postdesign.arrays import Mask
from postdesign.errors import StudyError
from postdesign.families.base.abilities import RepeatedVisits
from postdesign.study.data.guesses import likely_headings, missing_columns
from postdesign.study.data.reading import GivenTable
from postdesign.study.data.repeated_subjects import ID
from postdesign.study.data.sheet import Sheet
from postdesign.trial.problem import Problem

_TOTALS = (N, "events", "mean", "sd", "exposure")  # the columns of totals, in any family
_COUNTS = (N, "count", "counts", "freq", "frequency", "patients", "subjects")
_FEW_ROWS_PER_ARM = 2  # so few are likelier to be totals, or counts of yes and no, than subjects


@dataclass(frozen=True)
class ReadTable:
    """A real trial's table, as it was read for a built-in family.

    Attributes
    ----------
    sheet
        The table's cells.
    comparisons
        The data of each claim.
    lacks_outcome
        Whether each row lacks an outcome, or any one of several.
    warnings
        Sentences about values that may have been misread.
    is_totals
        Whether the table has a row for each arm or cluster, and not for each subject.
    """

    sheet: Sheet
    comparisons: Sequence[Comparison]
    lacks_outcome: Mask
    warnings: Sequence[str] = ()
    is_totals: bool = False


def read_comparisons(problem: Problem, data: GivenTable) -> ReadTable:
    """Read a real trial's table as subjects if it has their columns, and otherwise as totals."""
    claims = {claim.labels.endpoint: claim for claim in problem.layout.one_for_each_model}
    subjects = {name: SubjectColumns(problem, claim) for name, claim in claims.items()}
    totals = {name: TotalColumns(problem, claim) for name, claim in claims.items()}
    of_totals, arms = _headings(problem, totals.values()), problem.model.spec.arm_names
    sheet = data.read(_headings(problem, subjects.values()), optional=[ID, *of_totals, *_TOTALS])
    missing = _missing(problem, sheet, subjects.values())
    lacks_outcomes = bool(set(missing) - set(_grouping_headings(problem)))
    if _has_totals(sheet, arms, totals.values(), lacks_outcomes=lacks_outcomes):
        return _as_totals(problem, sheet, totals)
    if missing:
        reason = "The table needs a row for each visit of a subject." if VISIT in missing else ""
        raise missing_columns(sheet, missing, arms, problem.study.about.arms, reason=reason)
    if problem.model.spec.clusters:
        by_cluster, warnings = read_clusters(problem, sheet, *subjects.values())
        return ReadTable(sheet, by_cluster, ~by_cluster[0].has_outcome, warnings)
    if isinstance(problem.model, RepeatedVisits):
        by_visit, warnings = read_visits(problem, sheet, *subjects.values())
        return ReadTable(sheet, by_visit, ~by_visit[0].has_outcome, warnings)
    comparisons, warnings = read_subjects(problem, sheet, subjects)
    levels = max(
        len(column.levels) for each in subjects.values() for column in each.columns.values()
    )
    if levels:
        _refuse_counts_by_row(sheet, len(arms) * levels)
    of_size = _on_unread_size(sheet, arms)
    has_outcomes = np.all([each.has_outcome for each in comparisons], axis=0)
    return ReadTable(sheet, comparisons, ~has_outcomes, [*of_size, *warnings])


def _headings(problem: Problem, endpoints: Iterable[EndpointColumns]) -> list[str]:
    """Return every heading that may be read for these endpoints, with those that group rows."""
    own = (heading for columns in endpoints for heading in columns.headings)
    return [*_grouping_headings(problem), *own]


def _grouping_headings(problem: Problem) -> list[str]:
    """Return the headings that say which arm a row is in, and which cluster or subject."""
    if clusters := problem.model.spec.clusters:
        return [ARM, CLUSTER, *([PERIOD] if clusters.steps else [])]
    return [ARM, *([ID, VISIT] if isinstance(problem.model, RepeatedVisits) else [])]


def _missing(problem: Problem, sheet: Sheet, endpoints: Iterable[EndpointColumns]) -> list[str]:
    """Return the columns that these endpoints need, and that the table lacks."""
    needed = _grouping_headings(problem) if problem.model.spec.arms == 2 else []
    missing = [name for name in needed if not sheet.has(name)]
    missing += [heading for columns in endpoints for heading in columns.missing_from(sheet)]
    return list(dict.fromkeys(missing))


def _has_totals(
    sheet: Sheet, arms: list[str], endpoints: Iterable[TotalColumns], *, lacks_outcomes: bool
) -> bool:
    """Tell whether a table is meant as totals by arm.

    It is if the user gave a heading for `n`. Otherwise it must lack the subjects' outcomes, and
    have a column `n`, or else one that may be `n` and no more rows than there are arms.
    """
    sizes = [N, *(heading for columns in endpoints for heading in columns.allowed.get(N, []))]
    sizes = [heading for heading in sizes if heading not in sheet.wanted.names]  # not a covariate
    if any(map(sheet.wanted.recoding.heading_of, sizes)):
        return True
    has_likely_size = len(sheet) <= len(arms) and bool(likely_headings(N, sheet.header))
    return lacks_outcomes and (any(map(sheet.has, sizes)) or has_likely_size)


def _as_totals(problem: Problem, sheet: Sheet, endpoints: dict[str, TotalColumns]) -> ReadTable:
    """Read a table of totals, or raise a StudyError if the study's models need more."""
    spec = problem.model.spec
    totals = f"totals by {'cluster' if spec.clusters else 'arm'}"
    if not all(each.form for each in endpoints.values()):
        raise StudyError(
            f"{sheet.name}: seems to have {totals}, but they are not enough for a model with "
            "covariates, visits, a dispersion or a shape, or for Cox's analysis. Give a row for "
            f"each {'visit' if isinstance(problem.model, RepeatedVisits) else 'subject'}."
        )
    names = _headings(problem, endpoints.values())
    sheet = replace(sheet, wanted=replace(sheet.wanted, names=names))
    if missing := _missing(problem, sheet, endpoints.values()):
        labels, reason = problem.study.about.arms, f"It seems to have {totals}."
        raise missing_columns(sheet, missing, spec.arm_names, labels, reason=reason)
    if spec.clusters:
        by_cluster, warnings = read_clusters(problem, sheet, *endpoints.values())
        return ReadTable(sheet, by_cluster, np.zeros(len(sheet), bool), warnings, is_totals=True)
    comparisons = read_totals(problem, sheet, endpoints)
    return ReadTable(sheet, comparisons, np.zeros(len(sheet), bool), is_totals=True)


def _refuse_counts_by_row(sheet: Sheet, cells: int) -> None:
    """Refuse what seems to have a row for each arm and level, with a column that counts it.

    `cells` is the number of arms times the number of levels.
    """
    counts = [name for name in _COUNTS if sheet.has(name) and name not in sheet.wanted.names]
    if counts and len(sheet) <= cells:
        raise StudyError(
            f"{sheet.name}: column {sheet.heading_of(counts[0])!r} seems to count the subjects of "
            "each row. Give a row for each subject; or a row for each arm, with `n` and a column "
            "for each level."
        )


def _on_unread_size(sheet: Sheet, arms: list[str]) -> list[str]:
    """Warn of a few rows that are read as subjects, although a column `n` seems to count them."""
    is_short = len(sheet) <= _FEW_ROWS_PER_ARM * len(arms)
    if not (is_short and sheet.has(N)) or N in sheet.wanted.names:
        return []
    return [
        f"Each row is taken as one subject, and the column {sheet.heading_of(N)!r} is not read. "
        "For totals by arm, give a row for each arm, with `events` or `mean` in place of `y`."
    ]
