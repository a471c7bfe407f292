"""Parquet files, of which only the columns that are needed are read."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.formats.needs import SAMPLE_ROWS, Needs
from meritcast.sources.sheet import Sheet, sheet_of

MARK = b"PAR1"  # Every Parquet file starts with these bytes.
_BATCH_ROWS = 2**15
_UNNAMED_INDEX = "__index_level_0__"


def read_parquet(data: bytes, name: str, needs: Needs) -> Sheet:
    """Return the needed columns and rows of a Parquet file, as text."""
    with _refusing_damage(name):
        file = _opened(data, name)
        limit = limits.LINES if needs.where else limits.ROWS
        limit.check(file.metadata.num_rows, name)
        fields = _fields(file)
        headers = ["index" if field == _UNNAMED_INDEX else field for field in fields]
        head = next(_batches(file, fields, SAMPLE_ROWS, name), None)
        sample = [] if head is None else _as_text(head, name).to_numpy().tolist()
        places = needs.places(name, headers, sample)
        batches = _batches(file, [fields[place] for place in places], _BATCH_ROWS, name)
        return needs.sheet(name, headers, places, _numbered(batches, name))


def contents(data: bytes, name: str) -> Iterator[bytes]:
    """Yield all bytes in which a file could hold a text: the file, its metadata and its columns."""
    yield data
    with _refusing_damage(name):
        file = _opened(data, name)
        yield str(file.schema_arrow.metadata).encode()
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            yield batch.serialize().to_pybytes()
            for column in batch.columns:
                if pa.types.is_dictionary(column.type):
                    yield from (buffer.to_pybytes() for buffer in column.dictionary.buffers()[1:])


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}). Export it again.") from None


def _opened(data: bytes, name: str) -> pq.ParquetFile:
    """Open a file so that a text which many rows repeat is held only once."""
    metadata = pq.read_metadata(pa.BufferReader(data))
    limits.COLUMNS.check(metadata.num_columns, name)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    limits.UNPACKED_BYTES.check(sum(group.total_byte_size for group in groups), name)
    texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
    return pq.ParquetFile(
        pa.BufferReader(data), metadata=metadata, read_dictionary=texts, pre_buffer=False
    )


def _fields(file: pq.ParquetFile) -> list[str]:
    """Return the names of the plain columns, with pandas' index first unless it numbers rows."""
    schema = file.schema_arrow
    names = [field.name for field in schema if not pa.types.is_nested(field.type)]
    of_pandas = schema.pandas_metadata or {}
    index = [name for name in of_pandas.get("index_columns", []) if name in names]
    others = [name for name in names if name not in index]
    if len(index) == 1 and pa.types.is_signed_integer(schema.field(index[0]).type):
        return others
    return index + others


def _batches(file: pq.ParquetFile, fields: list[str], rows: int, name: str) -> Iterator[pa.Table]:
    rows = min(rows, limits.CELLS.most // 10 // max(len(fields), 1))
    for batch in file.iter_batches(rows, columns=fields, use_threads=False):
        texts = [column for column in batch.columns if pa.types.is_dictionary(column.type)]
        characters = 0
        for column in texts:
            lengths = pc.binary_length(column.dictionary).take(column.indices)
            characters += pc.sum(lengths).as_py() or 0
        limits.TEXT.check(characters, name)
        yield pa.table(batch).select(fields)


def _as_text(batch: pa.Table, name: str) -> pd.DataFrame:
    plain = [
        column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
        for column in batch.columns
    ]
    return sheet_of(name, pa.table(plain, batch.column_names).to_pandas()).cells


def _numbered(batches: Iterator[pa.Table], name: str) -> Iterator[pd.DataFrame]:
    first = 1
    for batch in batches:
        yield _as_text(batch, name).set_axis(pd.RangeIndex(first, first + len(batch)))
        first += len(batch)
