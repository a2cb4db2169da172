"""Noticing subjects who have several rows, in a table that should have one row for each.

The models take the rows to be independent, so repeated subjects make the posterior too narrow.
"""

import re

import numpy as np
import pandas as pd
from scipy.special import pdtr

from postdesign.arrays import Integers
from postdesign.study.data.cells import MISSING, compact, some_of
from postdesign.study.data.sheet import Sheet

ID = "id"  # the name under which the user can give the column of identifiers
_SUBJECT_HEADING = re.compile(
    r"(unique|hashed|anon(ymous)?)?(u?subj(ect)?|user|patient|pat|participant|person|individual"
    r"|customer|cust|visitor|client|member|respondent|player|child|student|animal)"
    r"(pseudo)?(id|uuid|no|nr|num|number|code|key|hash|identifier)?"
    r"|(pt|p|u|uu|account|cookie|device|anonymous|distinct|study)id|ptno|mrn"
)
_PLAIN_HEADINGS = ("id", "identifier")
_SITE_HEADING = re.compile(r"(site|cent(re|er)|clinic|hospital)(id|no|nr|num|number|code)?")

# A column with any other heading is suspected if its groups, the rows that share a value, keep to
# one arm. Every arm must then have at least this many groups.
_MIN_GROUPS_PER_ARM = 5
# The level of the test of whether fewer groups span arms than if rows were assigned one by one.
_SIGNIFICANCE_LEVEL = 1e-4
# The most groups that may span arms, as a share of the number that chance would give. It is not 0,
# since a few users do switch arms.
_MAX_MIXED_SHARE = 0.1


def on_repeated_subjects(sheet: Sheet, arms: Integers) -> list[str]:
    """Return a warning if a column that the analysis does not read shows repeated subjects.

    A column is suspected if it is given as `id` or is headed like a subject's identifier, and has
    repeats; or if rows with the same value nearly always share an arm. `arms` has each row's arm,
    counted from 0. The list has one warning at most.
    """
    columns, identifiers = _unread_columns(sheet)
    if warnings := _on_identifiers(columns, identifiers, arms):
        return warnings
    for heading, cells in columns.items():
        if heading not in identifiers and _keeps_to_arms(groups := _groups(cells), arms):
            return [
                f"The column {heading!r} has {groups.max() + 1:,} values in {len(groups):,} rows, "
                "and the rows of a value share an arm. If it names subjects or clusters, their "
                "rows are not independent, and the posterior is too narrow. If clusters were "
                "randomised, the study needs model.clusters."
            ]
    return []


def on_repeated_identifiers(
    sheet: Sheet, arms: Integers, within: Integers | None = None
) -> list[str]:
    """Return a warning if a column that names the subjects has repeats.

    `within` has each row's cluster, if there are clusters, each of which may number its own.
    """
    return _on_identifiers(*_unread_columns(sheet), arms, within)


def _on_identifiers(
    columns: dict[str, list[str]],
    identifiers: list[str],
    arms: Integers,
    within: Integers | None = None,
) -> list[str]:
    """Return a warning about the first of the `identifiers` whose column has repeats, if any."""
    if not (heading := _first_with_repeats(columns, identifiers, within)):
        return []
    groups = _groups(columns[heading])
    warning = _about_identifier(heading, columns[heading], groups, arms)
    return [warning + _on_telling_apart(groups, columns)]


def heading_with_repeats(sheet: Sheet) -> str | None:
    """Return the heading of a column that names the subjects and has repeats, if there is one."""
    return _first_with_repeats(*_unread_columns(sheet))


def _first_with_repeats(
    columns: dict[str, list[str]], identifiers: list[str], within: Integers | None = None
) -> str | None:
    """Return the first of the `identifiers` with repeats that no site or cluster explains."""
    for heading in identifiers:
        groups = _groups(columns[heading])
        if within is not None and _are_pairs_unique(within, groups):
            continue
        if _has_repeats(groups) and not _is_unique_within_sites(groups, columns):
            return heading
    return None


def _unread_columns(sheet: Sheet) -> tuple[dict[str, list[str]], list[str]]:
    """Return the text of the columns that are not read, and the headings that name the subject."""
    columns = sheet.columns_besides(sheet.wanted.names)
    if sheet.wanted.recoding.heading_of(ID) and ID not in sheet.wanted.names:
        return columns | {sheet.heading_of(ID): list(sheet.text(ID))}, [sheet.heading_of(ID)]
    return columns, _identifiers(list(columns))


def _identifiers(headings: list[str]) -> list[str]:
    """Return the headings that most surely name the subject.

    CDISC's USUBJID is unique where its SUBJID need not be, and a plain `id` beside a `user_id`
    may number anything.
    """
    unique = [heading for heading in headings if compact(heading) == "usubjid"]
    of_subjects = [heading for heading in headings if _SUBJECT_HEADING.fullmatch(compact(heading))]
    return (
        unique
        or of_subjects
        or [heading for heading in headings if compact(heading) in _PLAIN_HEADINGS]
    )


def _groups(cells: list[str]) -> Integers:
    """Return a number from 0 for each distinct value of a column, and −1 for a missing one."""
    which, values = pd.factorize(np.array([cell.strip() for cell in cells], object))
    is_given = np.array([value.casefold() not in MISSING for value in values])
    return np.where(is_given, is_given.cumsum() - 1, -1)[which]


def _has_repeats(groups: Integers) -> bool:
    """Tell whether a value recurs, in a column with more values than a yes or no would have."""
    rows = np.bincount(groups[groups >= 0])
    return len(rows) > 2 and rows.max() > 1


def _is_unique_within_sites(groups: Integers, columns: dict[str, list[str]]) -> bool:
    """Tell whether the repeats come only from sites that each number their own subjects."""
    sites = (_groups(cells) for h, cells in columns.items() if _SITE_HEADING.fullmatch(compact(h)))
    return any(_are_pairs_unique(site, groups) for site in sites)


def _rows_by_arm(groups: Integers, arms: Integers) -> Integers:
    """Count the rows of each group in each arm, in an array of shape (groups, arms)."""
    counts = np.zeros((groups.max() + 1, arms.max() + 1), int)
    np.add.at(counts, (groups[groups >= 0], arms[groups >= 0]), 1)
    return counts


def _about_identifier(heading: str, cells: list[str], groups: Integers, arms: Integers) -> str:
    """Word the warning about a column of identifiers in which some subjects have several rows."""
    counts = _rows_by_arm(groups, arms)
    repeated = np.flatnonzero(counts.sum(axis=1) > 1)
    example = cells[int(np.argmax(groups == repeated[0]))].strip()[:40]
    intro = (
        f"By the column {heading!r}, {len(repeated):,} of {len(counts):,} subjects "
        f"{'has' if len(repeated) == 1 else 'have'} several rows, such as {example!r}."
    )
    if counts.max() == 1:
        return (
            f"{intro} Those rows lie in different arms. Unless each arm numbers its own subjects, "
            "the arms are not independent, as the model takes them to be."
        )
    return (
        f"{intro} Each row counts as a subject of its own, so the posterior is too narrow. Give "
        "one row for each subject."
    )


def _on_telling_apart(subjects: Integers, columns: dict[str, list[str]]) -> str:
    """Return a sentence that names a column by which `where` can keep one row for each subject.

    Such a column, as of the visit or the kind of outcome, has about as many values as a subject has
    rows, and never the same one twice for a subject. The result is empty if there is none.
    """
    most_rows = np.bincount(subjects[subjects >= 0]).max()
    for heading, cells in columns.items():
        kinds = _groups(cells)
        is_common = kinds.min() >= 0 and np.bincount(kinds).min() > 1
        if is_common and kinds.max() < most_rows + 1 and _are_pairs_unique(kinds, subjects):
            return f" The column {heading!r} tells them apart ({some_of(cells)}): see --where."
    return ""


def _are_pairs_unique(kinds: Integers, subjects: Integers) -> bool:
    """Tell whether no two rows with the same subject also have the same kind."""
    pairs = np.column_stack([kinds, subjects])[subjects >= 0]
    return len(np.unique(pairs, axis=0)) == len(pairs)


def _keeps_to_arms(groups: Integers, arms: Integers) -> bool:
    """Tell whether rows with one value share an arm far more often than they would by chance.

    If rows were assigned one by one, to arms with the shares p, a group of k rows would lie in one
    arm with the chance Σ p^k. That gives the expected number of groups that span arms, and the
    observed number is tested against a Poisson distribution with that mean.
    """
    counts = _rows_by_arm(groups, arms)
    if counts.shape[1] < 2 or (counts > 0).sum(axis=0).min() < _MIN_GROUPS_PER_ARM:
        return False
    shares, repeated = counts.sum(axis=0) / counts.sum(), counts[counts.sum(axis=1) > 1]
    is_mixed = (repeated > 0).sum(axis=1) > 1
    chances = (shares ** repeated.sum(axis=1, keepdims=True)).sum(axis=1)
    mixed, expected = is_mixed.sum(), (1 - chances).sum()
    # The count of mixed groups varies less than a Poisson count, so this errs toward silence.
    return bool(
        mixed <= _MAX_MIXED_SHARE * expected and pdtr(mixed, expected) < _SIGNIFICANCE_LEVEL
    )
