"""Writing parquet and JSON files atomically, and checking them as they are read.

A file appears under its name only when it is complete, so a run that is killed leaves no partial
result. Every parquet file carries JSON metadata: its format, what made it, and checksums.
"""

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
    from postdesign.records import AnySummary

_METADATA_KEY = b"postdesign"
_PARQUET_MAGIC = b"PAR1"  # the last four bytes of every parquet file
# The metadata of a file that was written before checksums were added has these five keys alone.
_KEYS_BEFORE_CHECKSUMS = {"format", "version", "stage", "digest", "record"}


@contextmanager
def atomic(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a temporary path to write to, and move the file to `path` once it is safely on disk.

    If the block fails, `path` is left as it was and the temporary file is removed. That file lies
    beside `path`, or in the folder `scratch`, which must be on the same file system.
    """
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
    """Write a text file atomically, in UTF-8."""
    with atomic(path, scratch) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_bytes(path: Path, content: bytes, scratch: Path | None = None) -> None:
    """Write a binary file atomically."""
    with atomic(path, scratch) as temporary:
        temporary.write_bytes(content)


def write_json(path: Path, content: Any, scratch: Path | None = None) -> None:
    """Write a JSON file atomically. NaN and infinity are refused, since JSON has neither."""
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n", scratch)


def read_json(path: Path) -> Any:
    """Read a result's JSON file, and refuse one that is damaged or has an unknown format."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise ResultError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise ResultError(f"{path} is damaged: {error}.") from error
    _check_format(path, content)
    return content


def read_summary(path: Path) -> "AnySummary":
    """Read a summary.json into its record, and name the first missing or wrong key, if any."""
    from pydantic import ValidationError

    from postdesign.records import summary_of

    try:
        return summary_of(read_json(path))
    except ValidationError as error:
        first = error.errors()[0]
        fault = "lacks" if first["type"] == "missing" else "has a wrong value for"
        key = ".".join(map(str, first["loc"]))
        raise ResultError(f"{path} is damaged: it {fault} '{key}'.") from error


def _check_format(path: Path, content: Any) -> None:
    """Refuse content that has no format number, or one newer than this release can read."""
    file_format = content.get("format") if isinstance(content, dict) else None
    if not isinstance(file_format, int):
        raise ResultError(f"{path} is not a postdesign result.")
    if file_format > FORMAT:
        raise ResultError(
            f"{path} has format {file_format}, newer than {FORMAT}. Upgrade postdesign."
        )


@dataclass(frozen=True)
class Origin:
    """What made a file: the stage, and a digest of the settings and code that it depends on."""

    stage: str
    digest: str


def write_table(
    path: Path, table: "Table", origin: Origin, record: Any = None, scratch: Path | None = None
) -> None:
    """Write a table atomically as a parquet file, with its origin and checksums as metadata.

    The columns hold floats, signed integers or text. `record` is a small JSON value that is stored
    with them, and that `read_record` returns.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = {name: _to_arrow(values) for name, values in table.items()}
    metadata = {"format": FORMAT, "version": VERSION, **vars(origin), "record": record}
    # Parquet's own checksums cover its pages, but not the footer that says how to read them.
    metadata["columns"] = {
        name: _column_checksum(_to_numpy(array)) for name, array in columns.items()
    }
    metadata["checksum"] = _metadata_checksum(metadata)
    content = pa.Table.from_arrays(
        list(columns.values()), list(columns), metadata={_METADATA_KEY: json.dumps(metadata)}
    )
    repetitive = [name for name, values in table.items() if values.dtype.kind != "f"]
    with atomic(path, scratch) as temporary, temporary.open("wb") as file:
        pq.write_table(content, file, use_dictionary=repetitive, write_page_checksum=True)


def read_table(path: Path, digest: str | None = None) -> "Table":
    """Read the columns of a parquet file as NumPy arrays, and verify their checksums.

    If `digest` is given, a file that was written with any other digest is refused as out of date.
    """
    with _opened(path, digest) as (file, metadata):
        content = file.read(use_threads=False)
        table = {name: _to_numpy(content[name].combine_chunks()) for name in content.column_names}
        checksums = {name: _column_checksum(values) for name, values in table.items()}
        if checksums != metadata.get("columns", checksums):
            raise ValueError("a column fails its checksum")
    return table


def read_record(path: Path, digest: str | None = None) -> Any:
    """Return the JSON record that was stored with a table, without reading its columns.

    If `digest` is given, a file that was written with any other digest is refused as out of date.
    """
    with _opened(path, digest) as (_, metadata):
        return metadata["record"]


@contextmanager
def _opened(path: Path, digest: str | None) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yield an open parquet file and its metadata, once the metadata have been checked.

    An error in reading the file, here or in the caller's block, becomes a `ResultError` that says
    to delete it.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as source:
            file = pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
            metadata = json.loads((file.schema_arrow.metadata or {}).get(_METADATA_KEY, "{}"))
            _check_format(path, metadata)
            if metadata.keys() != _KEYS_BEFORE_CHECKSUMS and metadata.get(
                "checksum"
            ) != _metadata_checksum(metadata):
                raise ValueError("the footer fails its checksum")
            if digest not in (None, metadata["digest"]):
                raise ResultError(
                    f"{path} was made for another version of the study. Delete it and run again."
                )
            yield file, metadata
    except (OSError, ValueError, LookupError, TypeError, pa.ArrowException) as error:
        raise ResultError(f"{path} is missing or damaged. Delete it and run again.") from error


def _metadata_checksum(metadata: dict[str, Any]) -> int:
    """Return the CRC-32 of a file's metadata, leaving out the key that holds this checksum."""
    return zlib.crc32(json.dumps({k: v for k, v in metadata.items() if k != "checksum"}).encode())


def _column_checksum(values: Any) -> int:
    """Return the CRC-32 of a column's type and its values."""
    return zlib.crc32(values.tobytes(), zlib.crc32(values.dtype.str.encode()))


def is_truncated(path: Path) -> bool:
    """Tell whether a parquet file was cut short, from whether it lacks its closing mark."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(_PARQUET_MAGIC)))
        return file.read() != _PARQUET_MAGIC


# The two conversions below are written out because pyarrow's own would import pandas, which would
# double the cost of a short job.


def _to_arrow(values: Any) -> Any:
    """Convert a NumPy column to an Arrow array, with any text dictionary-encoded."""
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
    """Convert an Arrow array of numbers, or of dictionary-encoded text, to a NumPy column."""
    import numpy as np

    if hasattr(column, "dictionary"):
        return np.array(column.dictionary.to_pylist())[_to_numpy(column.indices)]
    return np.from_dlpack(column)
