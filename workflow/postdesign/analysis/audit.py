"""The record of what a real trial's analysis was made from."""

import os
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from postdesign.analysis.findings import TrialFindings
from postdesign.analysis.posterior_curve import posterior_curve
from postdesign.records import Audit
from postdesign.study.data.reading import GivenTable


def audit(
    findings: TrialFindings,
    data: GivenTable,
    look: int | None,
    n: int | None,
    gamma: float | None,
    design: Mapping[str, str],
    left: Iterable[str] = (),
) -> Audit:
    """Return the audit of an analysis, given its design's n, γ and checksums.

    `look` is the analysis that the user named, if any, counted from 0. The data's file goes by
    its name alone, since its folder means nothing on another machine.
    """
    sheet, is_file = findings.sheet, isinstance(data.source, str | os.PathLike)
    names = dict.fromkeys([*sheet.wanted.names, *data.recoding.columns])
    recoding = replace(data.recoding, sheet=sheet.worksheet)  # named, even if it was found
    flags = [recoding.as_flags(), "" if look is None else f"--look {look + 1}"]
    flags += [f"--left {shlex.quote(arm)}" for arm in left]
    return Audit(
        data=Path(data.source).name if is_file else None,
        checksum=sheet.checksum(),
        flags=" ".join(filter(None, flags)),
        columns={name: sheet.heading_of(name) for name in names if sheet.has(name)},
        excluded=_numbers(sheet.excluded),
        missing=_numbers(sheet.cells.index[findings.lacks_outcome]),
        n=n,
        gamma=gamma,
        design=design,
        curves=[*findings.curves, *map(posterior_curve, findings.analyses)],
    )


def _numbers(rows: Iterable[object]) -> list[str]:
    """Return the rows' numbers, or none if a DataFrame's other labels might identify subjects."""
    labels = list(map(str, rows))
    return labels if all(map(str.isdecimal, labels)) else []
