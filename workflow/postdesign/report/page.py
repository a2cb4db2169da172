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
from postdesign.records import Curve, Description, RatedPoint, Summary
from postdesign.report import claims, looks, phrases, priors, protocol, what_if, words

_NEARBY = 3  # sizes on each side of the design


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"rate": phrases.rate, "full": phrases.number, "count": "{:,}".format}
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
            script=script,
            # The page runs this script and no other, whatever a user's text may hold.
            script_checksum=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            shortfalls=words.shortfalls(summary),
            pictures={key: base64.b64encode(png).decode() for key, png in pictures.items()},
            sources=sources,
            provenance=provenance,
            file_name=shlex.quote(f"./{name}.yaml"),
            folder=shlex.quote(f"results/{name}"),
        )
    )


def _explored(summary: Summary, grid: Table) -> dict[str, Any]:
    """The contours, by size and then by γ."""
    sizes, gammas = (sorted(set(grid[name].tolist())) for name in ("n", "gamma"))
    rates = {
        name: grid[name].round(10).reshape(len(sizes), len(gammas)).tolist()
        for name in ("power", "type1")
    }
    chosen = sizes.index(summary.n), gammas.index(summary.gamma)
    return {"sizes": sizes, "gammas": gammas, "chosen": chosen, **rates}


def _nearby(summary: Summary, grid: Table) -> list[tuple[str, RatedPoint, str]]:
    """Neighbouring sizes at the chosen γ, then the naive design, and if each meets the targets."""

    def meets(design: RatedPoint) -> str:
        missed, check = words.missed(design, summary.targets), summary.confirmation
        errors = {name: np.ptp(getattr(check, f"{name}_interval")) / 2 for name in missed}
        if all(abs(getattr(design, name) - goal) <= errors[name] for name, goal in missed.items()):
            return "within simulation error" if missed else "yes"
        return "no"

    designs = [RatedPoint(**row) for row in rows_of(grid) if row["gamma"] == summary.gamma]
    rows = [("nearby", design, meets(design)) for design in designs]
    at, check = [design.n for design in designs].index(summary.n), summary.confirmation
    own = designs[at].updated(power=check.power, type1=check.type1)
    is_short = check.power_interval[1] < (summary.targets.power or 0)  # only at a given n
    verdict = "yes" if meets(own) == "yes" else "within simulation error"
    rows[at] = "chosen", own, verdict if check.confirmed and not is_short else "no"
    naive = "naive", summary.naive, meets(summary.naive)
    return [*rows[max(0, at - _NEARBY) : at + _NEARBY + 1], naive]
