"""Atomic writes and checked reads of parquet and JSON."""

import json
import os
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postdesign.errors import ResultError
from postdesign.version import FORMAT, VERSION

if TYPE_CHECKING:
    from postdesign.arrays import Table
    from postdesign.records import Summary

_METADATA_KEY = b"postdesign"
_PARQUET_MAGIC = b"PAR1"
_FIRST_KEYS = {"format", "version", "stage", "digest", "record"}


@contextmanager
def atomic(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A unique temporary file that becomes `path` only once it is whole and on disk."""
    temporary = (scratch or path.parent) / f".{uuid.uuid4().hex}{path.suffix}"
    try:
        for folder in (path.parent, temporary.parent):
            folder.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("r+b") as file:  # Windows flushes only a file open for writing
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise ResultError(f"Cannot write {path}: {cause}. Mend that and run again.") from error
    finally:
        if temporary.exists():
            temporary.unlink()


def write_text(path: Path, text: str, scratch: Path | None = None) -> None:
    with atomic(path, scratch) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any, scratch: Path | None = None) -> None:
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n", scratch)


def read_json(path: Path) -> Any:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise ResultError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise ResultError(f"{path} is damaged: {error}.") from error
    _check_format(path, content)
    return content


def read_summary(path: Path) -> "Summary":
    from pydantic import ValidationError

    from postdesign.records import Summary

    try:
        return Summary.model_validate(read_json(path))
    except ValidationError as error:
        first = error.errors()[0]
        fault = "lacks" if first["type"] == "missing" else "has a wrong value for"
        key = ".".join(map(str, first["loc"]))
        raise ResultError(f"{path} is damaged: it {fault} '{key}'.") from error


def _check_format(path: Path, content: Any) -> None:
    found = content.get("format") if isinstance(content, dict) else None
    if not isinstance(found, int):
        raise ResultError(f"{path} is not a postdesign result.")
    if found > FORMAT:
        raise ResultError(f"{path} has format {found}, newer than {FORMAT}. Upgrade postdesign.")


@dataclass(frozen=True)
class Origin:
    """What made a file: the stage, and a digest of the settings and code that it depends on."""

    stage: str
    digest: str


def write_table(
    path: Path, table: "Table", origin: Origin, record: Any = None, scratch: Path | None = None
) -> None:
    """`record` is a small JSON value that travels with the columns."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = {name: _to_arrow(values) for name, values in table.items()}
    about = {"format": FORMAT, "version": VERSION, **vars(origin), "record": record}
    # Parquet's own checksums cover its pages, but not the footer that says how to read them.
    about["columns"] = {name: _column_checksum(_to_numpy(array)) for name, array in columns.items()}
    about["checksum"] = _about_checksum(about)
    content = pa.Table.from_arrays(
        list(columns.values()), list(columns), metadata={_METADATA_KEY: json.dumps(about)}
    )
    repetitive = [name for name, values in table.items() if values.dtype.kind != "f"]
    with atomic(path, scratch) as temporary, temporary.open("wb") as file:
        pq.write_table(content, file, use_dictionary=repetitive, write_page_checksum=True)


def read_table(path: Path, digest: str | None = None) -> "Table":
    with _opened(path, digest) as (file, about):
        content = file.read(use_threads=False)
        table = {name: _to_numpy(content[name].combine_chunks()) for name in content.column_names}
        found = {name: _column_checksum(values) for name, values in table.items()}
        if found != about.get("columns", found):
            raise ValueError("a column fails its checksum")
    return table


def read_record(path: Path, digest: str | None = None) -> Any:
    with _opened(path, digest) as (_, about):
        return about["record"]


@contextmanager
def _opened(path: Path, digest: str | None) -> Iterator[tuple[Any, dict[str, Any]]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as source:
            file = pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
            about = json.loads((file.schema_arrow.metadata or {}).get(_METADATA_KEY, "{}"))
            _check_format(path, about)
            # Files from before the checksums have these five keys alone.
            if about.keys() != _FIRST_KEYS and about.get("checksum") != _about_checksum(about):
                raise ValueError("the footer fails its checksum")
            if digest not in (None, about["digest"]):
                raise ResultError(
                    f"{path} was made for another version of the study. Delete it and run again."
                )
            yield file, about
    except (OSError, ValueError, LookupError, TypeError, pa.ArrowException) as error:
        raise ResultError(f"{path} is missing or damaged. Delete it and run again.") from error


def _about_checksum(about: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps({k: v for k, v in about.items() if k != "checksum"}).encode())


def _column_checksum(values: Any) -> int:
    return zlib.crc32(values.tobytes(), zlib.crc32(values.dtype.str.encode()))


def is_truncated(path: Path) -> bool:
    """A parquet file ends with its index and a mark, so a cut one can be told at a glance."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(_PARQUET_MAGIC)))
        return file.read() != _PARQUET_MAGIC


# pyarrow's own conversions import pandas, which would double the cost of a short job.


def _to_arrow(values: Any) -> Any:
    import numpy as np
    import pyarrow as pa

    if values.dtype.kind in "fi":
        data = pa.py_buffer(np.ascontiguousarray(values))
        return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, data])
    distinct, which = np.unique(values, return_inverse=True)
    encoded = [text.encode(errors="replace") for text in distinct.tolist()]
    offsets = pa.py_buffer(np.cumsum([0, *map(len, encoded)], dtype=np.int32))
    texts = pa.StringArray.from_buffers(len(encoded), offsets, pa.py_buffer(b"".join(encoded)))
    return pa.DictionaryArray.from_arrays(_to_arrow(which.astype(np.int32)), texts)


def _to_numpy(column: Any) -> Any:
    import numpy as np

    if hasattr(column, "dictionary"):
        return np.array(column.dictionary.to_pylist())[_to_numpy(column.indices)]
    return np.from_dlpack(column)
