"""Guessing which of a table's columns and labels were meant, for an error message.

A guess is never acted on. It is written as instructions that the user can check and then paste.
"""

import difflib
import re
from collections.abc import Mapping, Sequence

from postdesign.errors import StudyError
from postdesign.study.data.cells import MISSING, compact, folded, some_of
from postdesign.study.data.kinds_of_arm import names_a_control
from postdesign.study.data.recoding import Recoding
from postdesign.study.data.sheet import Sheet

# The headings that a column commonly has, likeliest first, as patterns of letters and digits. They
# come from CDISC's ADaM data sets, from R's, and from the exports of A/B tests.
_USUAL_HEADINGS = {
    "arm": (
        *(
            "trtp",
            r"trt0?1p",
            "trta",
            r"trt0?1a",
            r"(act)?arm(cd|name|code)?",
            r"variant(name|id)?",
        ),
        *("variation", r"treat(ment)?(group|arm)?", "trt", "rx", "tx", r"(test|study)?group"),
        *("version", "bucket", "condition", "allocation", "intervention", "drug"),
    ),
    "y": (
        *(r"outcome", r"respon(se|ded|der)", r"conver(ted|sions?)", "aval", "chg", "avalc"),
        *("success", "revenue", "result", "value", "score", "change", "count", "events?", "status"),
    ),
    "time": (
        "aval",
        r"(fu|surv|survival|os|pfs|t)time",
        "timetoevent",
        "duration",
        "days",
        "months",
    ),
    "censored": ("cnsr", r"(is)?censor(ed|ing)?"),
    "event": (
        "status",
        r"(fu|os|pfs)(stat|status|event)",
        "death",
        "died",
        "dead",
        "evnt",
        "delta",
    ),
    "cluster": (
        r"cluster(id|no|name)",
        r"(site|school|practice|clinic|ward|village|hospital)(id)?",
    ),
    "id": ("usubjid", r"(subj|subject|patient|participant|person|user|record)(id|no|number)?"),
    "visit": ("avisitn", "avisit", r"visit(num|no|n|id)", "week", "month", "day", r"time(point)?"),
    "period": (r"a?period(id|no|n)?", "step", "time", "month", "quarter"),
    "exposure": (r"(person|patient|p)(time|years|yrs|days)", "timeatrisk", "followup", "time"),
    "n": (
        *(
            r"n(c|0|control|ctrl|placebo|i|total)",
            "total",
            r"(sample)?size",
            "subjects",
            "patients",
        ),
        *("participants", "users", "visitors"),
    ),
    "events": (
        r"(r|x|e|events?)(c|0|control|ctrl|placebo|i)?",
        *("responders", "successes", "conversions", "deaths", "cases"),
    ),
    "mean": (r"(m|mean)(c|0|control|ctrl|placebo|i)?", "average", "avg"),
    "sd": (r"(s|sd)(c|0|control|ctrl|placebo|i)?", r"st(d|dev|ddev)", "standarddeviation"),
}
# Labels that an experiment gives its control, beyond those that a table of earlier arms would have.
_CONTROL_CODES = ("0", "a", "obs", "observation", "baseline", "original", "holdout", "old", "false")
_PARAMETER = "paramcd"  # in an ADaM data set, the column that says which outcome a row is about
_MOST_LABELS = 12  # a column with more distinct values is not one of arms
_UNKNOWN = "HEADING"  # stands in the advice for a column that could not be guessed
_ONLY_A_GUESS = "This is only a guess, so check it before you add it:"


def missing_columns(
    sheet: Sheet,
    names: Sequence[str],
    arms: Sequence[str] = (),
    known: Mapping[str, str] | None = None,
    reason: str = "",
) -> StudyError:
    """Return the error for a table that lacks these columns, with a guess at each.

    `arms` has the names that the column `arm` may hold, the control's first. With them, the guess
    also covers the labels of the arms, so that one paste is enough. `known` has the label that the
    study gives an arm, if any. `reason` is a sentence on why the columns are needed.
    """
    unread = sheet.columns_besides([*sheet.wanted.names, *sheet.wanted.recoding.columns])
    columns, remarks = _for_columns(names, list(unread))
    labels = unread.get(columns["arm"], []) if "arm" in columns else _cells(sheet, "arm")
    for_arms = _for_arms(labels, arms, known or {}, columns.get("arm", "arm"))
    if where := dict(for_arms.where):
        remarks.append(
            f"There are more arms than the study has: {some_of(_distinct(labels), _MOST_LABELS)}."
        )
    for heading, cells in unread.items():
        if compact(heading) == _PARAMETER and len(parameters := _distinct(cells)) > 1:
            where[heading] = parameters[:1]
            remarks.append(f"{heading} has several outcomes: {some_of(parameters, _MOST_LABELS)}.")
    advice = sheet.wanted.recoding.advice(Recoding(columns, for_arms.values, where))
    return sheet.lacking(names, " ".join([reason, *remarks, _ONLY_A_GUESS]).lstrip() + advice)


def _for_columns(names: Sequence[str], headings: list[str]) -> tuple[dict[str, str], list[str]]:
    """Return a heading for each of these columns, and sentences about the guesses in doubt.

    A column for `censored` will do in place of one for `event`.
    """
    columns: dict[str, str] = {}
    remarks = []
    for name in names:
        free = [heading for heading in headings if heading not in columns.values()]
        meant = "censored" if name == "event" and likely_headings("censored", free) else name
        columns[meant], *rivals = likely_headings(meant, free) or [_UNKNOWN]
        if rivals:
            remarks.append(f"The column for {meant} could also be {some_of(rivals)}.")
    if _UNKNOWN in columns.values():
        remarks.append(f"Put the right column in the place of {_UNKNOWN}.")
    return columns, remarks


def likely_headings(name: str, headings: Sequence[str]) -> list[str]:
    """Return the headings that may stand for a column, the likeliest first."""
    usual = [
        heading
        for pattern in _USUAL_HEADINGS.get(name, ())
        for heading in headings
        if re.fullmatch(pattern, compact(heading))
    ]
    with_the_word = [h for h in headings if folded(name) in re.split(r"[\W_]+", folded(h))]
    by_compact = {compact(heading): heading for heading in headings}
    alike = [by_compact[c] for c in difflib.get_close_matches(compact(name), by_compact, 1, 0.8)]
    return list(dict.fromkeys([*usual, *with_the_word, *alike]))


def on_labels_of_arms(sheet: Sheet, arms: Sequence[str], known: Mapping[str, str]) -> str:
    """Return the end of an error about the column `arm`: its labels, and a guess at their arms."""
    cells = _cells(sheet, "arm")
    guess = _for_arms(cells, arms, known, sheet.heading_of("arm"))
    labels = f" The column has {some_of(_distinct(cells), _MOST_LABELS) or 'no label'}."
    # If every arm is there already, a stray label is likelier a slip than an arm to leave out.
    if not guess.values or sheet.wanted.recoding.values:
        return f"{labels} To say what one stands for, use --value, or `values` in Python."
    return f"{labels} {_ONLY_A_GUESS}{sheet.wanted.recoding.advice(guess)}"


def _for_arms(
    cells: Sequence[str], arms: Sequence[str], known: Mapping[str, str], heading: str
) -> Recoding:
    """Pair a column's labels with the arms, and leave out the rows of any label that is left over.

    A label is paired with the arm whose name, or `known` label, it holds. The control then gets a
    label that sounds like one, and the other labels are paired in sorted order.
    """
    labels = sorted(_distinct(cells), key=folded)
    if not arms or not len(arms) <= len(labels) <= _MOST_LABELS:
        return Recoding()
    paired: dict[str, str] = {}  # each label's arm

    def pair(arm: str, candidates: list[str]) -> None:
        free = [label for label in candidates if label not in paired]
        if free and arm not in paired.values():
            paired[free[0]] = arm

    names = {arm: (folded(arm), folded(known.get(arm, arm))) for arm in arms}
    for arm in arms:
        pair(arm, [label for label in labels if folded(label) in names[arm]])
    for arm in arms:
        pair(
            arm, [x for x in labels if any(f" {name} " in f" {folded(x)} " for name in names[arm])]
        )
    if "control" in arms:
        pair("control", list(filter(_sounds_like_control, labels)))
    for arm in arms:
        pair(arm, labels)
    values = {label: arm for label, arm in paired.items() if folded(label) not in names[arm]}
    where = {heading: list(paired)} if len(paired) < len(labels) else {}
    return Recoding(values={"arm": values} if values else {}, where=where)


def _sounds_like_control(label: str) -> bool:
    return names_a_control(label) or folded(label) in _CONTROL_CODES


def _cells(sheet: Sheet, name: str) -> list[str]:
    """Return a column's cells, or nothing if the table lacks it."""
    return list(sheet.text(name)) if sheet.has(name) else []


def _distinct(cells: Sequence[str]) -> list[str]:
    """Return one spelling of each value in a column, in order, without the missing ones."""
    by_value = {folded(cell): " ".join(cell.split()) for cell in dict.fromkeys(cells)}
    return [cell for value, cell in by_value.items() if value not in MISSING]
