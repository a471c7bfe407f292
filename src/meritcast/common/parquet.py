"""Parquet files that carry a format version and a JSON header."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from meritcast.common.errors import InputError
from meritcast.common.files import check_format, replacing

_KEY = b"meritcast"


def write_parquet(
    path: Path,
    frame: pd.DataFrame,
    version: int,
    more: Mapping[str, Any] | None = None,
    **header: Any,
) -> None:
    """Write the frame, and any ``more`` columns of Arrow arrays."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    for name, column in (more or {}).items():
        table = table.append_column(name, column)
    metadata = {**table.schema.metadata, _KEY: json.dumps({"format": version, **header})}
    with replacing(path) as scratch:
        table = table.replace_schema_metadata(metadata)
        pq.write_table(table, scratch, compression="zstd", use_dictionary=False)


def read_arrow(path: Path, *versions: int) -> tuple[pa.Table, dict[str, Any]]:
    """Return the table and the header of a file in one of these formats."""
    header = read_header(path, *versions)
    return pq.read_table(path), header


def write_parts(path: Path, parts: Mapping[str, pd.DataFrame], version: int, **header: Any) -> None:
    """Write frames of different shapes, each as a row group.

    A frame's name is the prefix of its columns.
    """
    tables = [
        pa.Table.from_pandas(frame.add_prefix(name), preserve_index=False)
        for name, frame in parts.items()
    ]
    columns_by_part = {name: list(frame) for name, frame in parts.items()}
    header = {"format": version, "parts": columns_by_part, **header}
    schema = pa.unify_schemas([t.schema for t in tables]).with_metadata({_KEY: json.dumps(header)})
    with (
        replacing(path) as scratch,
        pq.ParquetWriter(scratch, schema, compression="zstd", use_dictionary=False) as writer,
    ):
        for table in tables:
            # The other parts' columns share their empty cells, which would else fill the memory.
            empty = {kind: pa.nulls(len(table), kind) for kind in {*schema.types}}
            filled = dict(zip(table.column_names, table.columns, strict=True))
            columns = [filled.get(field.name, empty[field.type]) for field in schema]
            writer.write_table(pa.Table.from_arrays(columns, schema=schema), max(len(table), 1))


def read_parts(path: Path, *versions: int) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Undo ``write_parts``. A plain file is one part without a name."""
    header = read_header(path, *versions)
    if "parts" not in header:
        return {"": pq.read_table(path).to_pandas()}, header
    parts = {}
    with pq.ParquetFile(path) as file:
        for group, (name, columns) in enumerate(header["parts"].items()):
            table = file.read_row_group(group, [name + column for column in columns])
            parts[name] = table.rename_columns(columns).to_pandas()
    return parts, header


def read_header(path: Path, *versions: int) -> dict[str, Any]:
    """Return the JSON header of a file in one of these formats, without reading its rows."""
    try:
        schema = pq.read_schema(path)
    except (FileNotFoundError, pa.ArrowInvalid):
        raise InputError(f"{path} is missing or damaged. Run `dvc repro` or `dvc pull`.") from None
    header = json.loads((schema.metadata or {}).get(_KEY, "{}"))
    check_format(path, header, *versions)
    return header
