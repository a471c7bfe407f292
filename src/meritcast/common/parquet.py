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
    header = read_header(path, *versions)
    return pq.read_table(path), header


def read_header(path: Path, *versions: int) -> dict[str, Any]:
    try:
        schema = pq.read_schema(path)
    except (FileNotFoundError, pa.ArrowInvalid):
        raise InputError(f"{path} is missing or damaged. Run `dvc repro` or `dvc pull`.") from None
    header = json.loads((schema.metadata or {}).get(_KEY, "{}"))
    check_format(path, header, *versions)
    return header
