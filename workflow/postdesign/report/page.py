"""report.html: one self-contained page."""

import base64
import shlex
from pathlib import Path

import jinja2
import numpy as np

from postdesign.arrays import Table
from postdesign.report import protocol, words
from postdesign.report.words import Record

_NEARBY = 3  # sizes on each side of the design


def render_page(
    *,
    name: str,
    summary: Record,
    study: Record,
    grid: Table,
    pictures: dict[str, bytes],
    sources: dict[str, str],
    provenance: Record,
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"rate": words.rate, "full": words.number, "count": "{:,}".format}
    environment.tests["distribution"] = words.is_distribution
    return environment.get_template("report.html").render(
        words=words,
        protocol=protocol,
        summary=summary,
        study=study,
        is_fixed=words.is_threshold_fixed(summary["targets"]),
        nearby=_nearby(summary, grid),
        naive=_judged(summary["naive"], summary["targets"]),
        shortfalls=words.shortfalls(summary),
        posterior_check=summary.get("posterior_check"),
        warnings=summary["warnings"],
        pictures={key: base64.b64encode(png).decode() for key, png in pictures.items()},
        sources=sources,
        provenance=provenance,
        file_name=shlex.quote(f"./{name}.yaml"),
        folder=shlex.quote(f"results/{name}"),
    )


def _nearby(summary: Record, grid: Table) -> list[Record]:
    """Neighbouring sizes at the chosen γ. The design's own row has the figures of its check."""
    sizes, check = np.unique(grid["n"]), summary["confirmation"]
    at = int(np.searchsorted(sizes, summary["n"]))
    rows = []
    for n in sizes[max(0, at - _NEARBY) : at + _NEARBY + 1].tolist():
        (index,) = np.flatnonzero((grid["n"] == n) & (grid["gamma"] == summary["gamma"]))
        row = {name: grid[name][index].item() for name in grid}
        if n != summary["n"]:
            rows.append(_judged(row, summary["targets"]))
            continue
        row = _judged(row | {name: check[name] for name in ("power", "type1")}, summary["targets"])
        if not check["confirmed"]:
            row["meets"] = "no"
        elif row["meets"] == "no":
            row["meets"] = "within simulation error"
        rows.append(row)
    return rows


def _judged(design: Record, targets: Record) -> Record:
    return design | {"meets": "no" if words.missed(design, targets) else "yes"}
