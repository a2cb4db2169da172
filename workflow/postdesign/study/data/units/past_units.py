"""What a study holds of a file of past units, and how a folder of results keeps that.

When a study is read, its `model.data` is replaced by the fields of `PastUnits`. Nothing later knows
of the file, and nothing else of it reaches the results. The copy of the study in a folder of
results says `data: {kept: past_units.json}`, and that file has those fields by the name of each
endpoint.
"""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import model_validator

from postdesign.study.data.recoding import RECODING_KEYS
from postdesign.study.fields import Checked, Section
from postdesign.study.source import Key

OUTCOME, BEFORE, PER = "y", "before", "per"  # the columns that a metric may have


class PastUnits(Section):
    """One metric in the rows that represent a file of past units.

    Attributes
    ----------
    source, checksum
        Words that name the file and any choice of its rows, and the SHA-256 of its bytes.
    rows
        The number of units that were read.
    metrics, first_key
        The number of the study's metrics that come from those same rows, this one included, and the
        key of the first of them, which tells those rows from any others of the file.
    headings
        The file's heading for each column that the metric has.
    cap
        The study's `model.cap` and the outcome at that quantile of the whole file, if it has one.
    weights, values
        The share of the units that each representative row stands for, and the rows' values by
        column, before any cap.
    warnings
        Sentences about the file, which quote no identifier.
    """

    source: str
    checksum: str
    rows: int
    metrics: int
    first_key: str
    headings: dict[str, str]
    cap: tuple[float, float] | None = None
    weights: tuple[float, ...]
    values: dict[str, tuple[float, ...]]
    warnings: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_whole(self) -> "PastUnits":
        """Refuse rows that have been damaged since they were kept."""
        lengths = {len(column) for column in (self.weights, *self.values.values())}
        has_columns = {OUTCOME} <= self.values.keys() <= {OUTCOME, BEFORE, PER}
        if not (has_columns and len(lengths) == 1 and min(self.weights, default=0) > 0):
            raise ValueError("has kept rows that are damaged. Name the original file again.")
        return self


_WRITTEN = {"type": "object", "properties": {key: {} for key in ("file", "kept", *RECODING_KEYS)}}
_SCHEMA = {"anyOf": [{"type": "string"}, _WRITTEN | {"additionalProperties": False}]}
StatedUnits = Annotated[PastUnits, Checked(PastUnits.model_validate, schema=_SCHEMA)]


def metric_models(data: Any) -> Iterator[tuple[Key, str, dict[str, Any]]]:
    """Yield each section `model` that has past units, with its key and its endpoint's name.

    `data` are a study's unvalidated data. The name is empty if the study has no `endpoints`.
    """
    endpoints = data.get("endpoints") if isinstance(data, dict) else None
    parts: list[tuple[Key, str, Any]] = [((), "", data)]
    if isinstance(endpoints, dict):
        parts += [(("endpoints", name), name, part) for name, part in endpoints.items()]
    for key, name, part in parts:
        model = part.get("model") if isinstance(part, dict) else None
        is_metric = isinstance(model, dict) and str(model.get("family")).strip().lower() == "metric"
        if isinstance(model, dict) and is_metric and model.get("data") is not None:
            yield (*key, "model"), name, model


def kept_units(data: dict[str, Any]) -> dict[str, Any]:
    """Return the units of each metric of a study that has been read, by its endpoint's name."""
    return {name: model["data"] for _, name, model in metric_models(data)}


def naming_kept_file(data: dict[str, Any], file: str) -> dict[str, Any]:
    """Return the data of a study that has been read, with the `file` that keeps its units."""
    data = with_own_mappings(data)
    for *_, model in metric_models(data):
        model["data"] = {"kept": file}
    return data


def with_own_mappings(value: Any) -> Any:
    """Copy a study's dicts, but not the DataFrames in them, some of which cannot be copied."""
    if not isinstance(value, dict):
        return value
    return {key: with_own_mappings(item) for key, item in value.items()}
