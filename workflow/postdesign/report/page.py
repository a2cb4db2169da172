"""report.html: one self-contained page."""

import base64
import hashlib
import shlex
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from postdesign.arrays import Table, rows_of
from postdesign.numerals import number, threshold
from postdesign.records import Curve, Description, RatedPoint, Summary
from postdesign.report import claims, looks, phrases, priors, protocol, verdicts, what_if, words
from postdesign.verdicts import is_confirmed

_NEARBY = 3  # sizes on each side of the design


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "rate": phrases.rate,
        "full": number,
        "threshold": threshold,
        "count": "{:,}".format,
    }
    environment.tests["distribution"] = words.is_distribution
    return environment


def render_page(
    *,
    name: str,
    summary: Summary,
    study: Description,
    grid: Table,
    curve: Curve,
    pictures: dict[str, bytes],
    sources: dict[str, str],
    provenance: dict[str, Any],
) -> str:
    script = Path(__file__).with_name("explorer.js").read_text(encoding="utf-8")
    grid = verdicts.through_check(summary, grid)
    return (
        templates()
        .get_template("report.html")
        .render(
            words=words,
            phrases=phrases,
            looks=looks,
            priors=priors,
            claims=claims,
            protocol=protocol,
            what_if=what_if,
            curve=curve,
            summary=summary,
            study=study,
            nearby=_nearby(summary, grid),
            explored=_explored(summary, grid),
            is_shaded=verdicts.holds_anywhere(summary, grid),
            script=script,
            # The page runs this script and no other, whatever a user's text may hold.
            script_checksum=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            verdicts=verdicts,
            is_confirmed=is_confirmed(summary),
            pictures={key: base64.b64encode(png).decode() for key, png in pictures.items()},
            sources=sources,
            provenance=provenance,
            file_name=shlex.quote(f"./{name}.yaml"),
            folder=shlex.quote(f"results/{name}"),
        )
    )


def _explored(summary: Summary, grid: Table) -> dict[str, Any]:
    """Return what the explorer shows: the contours by size and then by γ, and the verdict."""
    sizes, gammas = (sorted(set(grid[name].tolist())) for name in ("n", "gamma"))
    check, names = summary.confirmation, ("power", "type1")
    return {
        "sizes": sizes,
        "gammas": gammas,
        "chosen": (sizes.index(summary.n), gammas.index(summary.gamma)),
        "gamma": threshold(summary.gamma),
        "verdict": verdicts.in_words(summary),
        "errors": [np.ptp(ends) / 2 for ends in (check.power_interval, check.type1_interval)],
        **{name: grid[name].round(10).reshape(len(sizes), len(gammas)).tolist() for name in names},
    }


def _nearby(summary: Summary, grid: Table) -> list[tuple[str, RatedPoint, str]]:
    """Return the sizes near the chosen one at its γ, then the naive design, each with a verdict."""
    designs = [RatedPoint(**row) for row in rows_of(grid) if row["gamma"] == summary.gamma]
    rows = [("nearby", design, verdicts.of_other(summary, design)) for design in designs]
    at, check = [design.n for design in designs].index(summary.n), summary.confirmation
    own = designs[at].updated(power=check.power, type1=check.type1)
    rows[at] = "chosen", own, verdicts.of_chosen(summary)
    naive = summary.naive
    is_chosen = (naive.n, naive.gamma) == (summary.n, summary.gamma)
    others = [] if is_chosen else [("naive", naive, verdicts.of_other(summary, naive))]
    return [*rows[max(0, at - _NEARBY) : at + _NEARBY + 1], *others]
