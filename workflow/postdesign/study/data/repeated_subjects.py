"""Noticing subjects who have several rows, in a table that should have one row for each."""

import re

import numpy as np
import pandas as pd
from scipy.special import pdtr

from postdesign.arrays import Integers
from postdesign.study.data.cells import MISSING, folded
from postdesign.study.data.sheet import Sheet

_SUBJECT_HEADING = re.compile(
    r"(unique|hashed|anon(ymous)?)?(u?subj(ect)?|user|patient|pat|participant|person|individual"
    r"|customer|cust|visitor|client|member|respondent|player|child|student|animal)"
    r"(pseudo)?(id|uuid|no|nr|num|number|code|key|hash|identifier)?"
    r"|(pt|p|u|uu|account|cookie|device|anonymous|distinct|study)id|ptno|mrn"
)
_PLAIN_HEADINGS = ("id", "identifier")
_SITE_HEADING = re.compile(r"(site|cent(re|er)|clinic|hospital)(id|no|nr|num|number|code)?")
_FEWEST_GROUPS = 5  # in each arm, for a column of any name to count as one of subjects
_BEYOND_CHANCE = 1e-4  # the chance of groups that keep to one arm, were rows assigned singly
_MOST_MIXED = 0.1  # of the groups that would span arms by chance; a few users do switch arms


def on_repeated_subjects(sheet: Sheet, arms: Integers) -> list[str]:
    """Warn if a column that the analysis does not read shows several rows for one subject.

    `arms` has each row's arm, counted from 0.
    """
    columns = sheet.columns_besides(sheet.expected)
    identifiers = _identifiers(list(columns))
    for heading in identifiers:
        groups = _groups(columns[heading])
        if _has_repeats(groups) and not _is_unique_within_sites(groups, columns):
            return [_about_identifier(heading, columns[heading], groups, arms)]
    for heading, cells in columns.items():
        if heading not in identifiers and _keeps_to_arms(groups := _groups(cells), arms):
            return [
                f"The column {heading!r} has {groups.max() + 1:,} values in {len(groups):,} rows, "
                "and the rows of a value share an arm. If it names subjects or clusters, their "
                "rows are not independent, and the posterior is too narrow."
            ]
    return []


def _compact(heading: str) -> str:
    return re.sub(r"[\W_]", "", folded(heading))


def _identifiers(headings: list[str]) -> list[str]:
    """Return the headings that most surely name the subject.

    CDISC's USUBJID is unique where its SUBJID need not be, and a plain `id` beside a `user_id`
    may number anything.
    """
    unique = [each for each in headings if _compact(each) == "usubjid"]
    of_subjects = [each for each in headings if _SUBJECT_HEADING.fullmatch(_compact(each))]
    return unique or of_subjects or [h for h in headings if _compact(h) in _PLAIN_HEADINGS]


def _groups(cells: list[str]) -> Integers:
    """Number the distinct values of a column from 0, with −1 for a missing one."""
    which, values = pd.factorize(np.array([cell.strip() for cell in cells], object))
    is_given = np.array([value.casefold() not in MISSING for value in values])
    return np.where(is_given, is_given.cumsum() - 1, -1)[which]


def _has_repeats(groups: Integers) -> bool:
    """Tell whether a value recurs, in a column with more values than a yes or no would have."""
    rows = np.bincount(groups[groups >= 0])
    return len(rows) > 2 and rows.max() > 1


def _is_unique_within_sites(groups: Integers, columns: dict[str, list[str]]) -> bool:
    """Tell whether the repeats come only from sites that each number their own subjects."""
    sites = (_groups(cells) for h, cells in columns.items() if _SITE_HEADING.fullmatch(_compact(h)))
    pairs = (np.column_stack([site, groups])[groups >= 0] for site in sites)
    return any(len(np.unique(each, axis=0)) == len(each) for each in pairs)


def _rows_by_arm(groups: Integers, arms: Integers) -> Integers:
    """Count the rows of each group in each arm."""
    counts = np.zeros((groups.max() + 1, arms.max() + 1), int)
    np.add.at(counts, (groups[groups >= 0], arms[groups >= 0]), 1)
    return counts


def _about_identifier(heading: str, cells: list[str], groups: Integers, arms: Integers) -> str:
    counts = _rows_by_arm(groups, arms)
    repeated = np.flatnonzero(counts.sum(axis=1) > 1)
    example = cells[int(np.argmax(groups == repeated[0]))].strip()[:40]
    found = (
        f"By the column {heading!r}, {len(repeated):,} of {len(counts):,} subjects "
        f"{'has' if len(repeated) == 1 else 'have'} several rows, such as {example!r}."
    )
    if counts.max() == 1:
        return (
            f"{found} Those rows lie in different arms. Unless each arm numbers its own subjects, "
            "the arms are not independent, as the model takes them to be."
        )
    return (
        f"{found} Each row counts as a subject of its own, so the posterior is too narrow. Give "
        "one row for each subject."
    )


def _keeps_to_arms(groups: Integers, arms: Integers) -> bool:
    """Tell whether rows with one value share an arm far more often than chance would have it."""
    counts = _rows_by_arm(groups, arms)
    if counts.shape[1] < 2 or (counts > 0).sum(axis=0).min() < _FEWEST_GROUPS:
        return False
    shares, repeated = counts.sum(axis=0) / counts.sum(), counts[counts.sum(axis=1) > 1]
    is_mixed = (repeated > 0).sum(axis=1) > 1
    chances = (shares ** repeated.sum(axis=1, keepdims=True)).sum(axis=1)
    mixed, expected = is_mixed.sum(), (1 - chances).sum()
    # The count of mixed groups varies less than a Poisson count, so this errs toward silence.
    return bool(mixed <= _MOST_MIXED * expected and pdtr(mixed, expected) < _BEYOND_CHANCE)
