"""What the commands share. Tables go to standard output or a file, and words to standard error."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from meritcast.common.errors import InputError
from meritcast.common.files import replacing
from meritcast.common.yaml import parse_yaml
from meritcast.forecasting.chart import Chart
from meritcast.market import quality
from meritcast.market.clock import iso
from meritcast.market.table import MarketData


def say(*messages: str) -> None:
    """Print each message that is not empty on standard error."""
    for message in filter(None, messages):
        print(message, file=sys.stderr)


def open_market(path: Path, series: str | None = None) -> MarketData:
    """Read a market, as any ``series`` sees it, and say whatever reading it turned up."""
    from meritcast.api.market import read_quietly

    market = read_quietly(path, series)
    say(*market.notes)
    return market


def title_of(path: Path, series: str | None) -> str:
    """Return what messages call a market file, or one of its series."""
    return f"{path.stem}, {series}" if series else path.stem


def warn_of_quality(market: MarketData, lead: str = "") -> None:
    """Say what looks wrong in a market's data, after any ``lead`` that names the market."""
    say(*(f"Warning: {lead}{finding}" for finding in quality.warnings(market)))


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Name the market file in an error, unless that is about the settings or a user's model."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(("`", "params.yaml", "models/")):
            raise
        raise InputError(f"{path}: {error}") from None


def overrides(settings: Sequence[str]) -> dict[str, Any]:
    """Return the values of ``--set`` by their keys."""
    values: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not (key and equals):
            raise InputError(f"--set {setting}: write KEY=VALUE, like day_ahead.holdout_days=56.")
        # A repeated key moves to the end, so it also overrides the keys between.
        values.pop(key.strip(), None)
        values[key.strip()] = parse_yaml(text, f"--set {key}")
    return values


def check_out(out: Path | None) -> None:
    """Refuse a hopeless ``--out`` before the work, not after it."""
    if out and out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file in it.")


def emit(table: pd.DataFrame, out: Path | None) -> None:
    """Write a table as CSV, to the file ``out`` or else to standard output."""
    if out is None:
        buffer = io.BytesIO()
        _write(table, buffer)
        sys.stdout.write(buffer.getvalue().decode())
    # A link or a device, such as /dev/stdout, is written to and not replaced.
    elif out.is_symlink() or (out.exists() and not out.is_file()):
        with out.open("wb") as file:
            _write(table, file)
    else:
        with replacing(out) as scratch, scratch.open("wb") as file:
            _write(table, file)


def _write(table: pd.DataFrame, file: BinaryIO) -> None:
    """Write CSV through Arrow, which is ten times as fast as pandas on millions of rows."""
    columns = {}
    for name, values in table.items():
        if isinstance(values.dtype, pd.DatetimeTZDtype):
            codes, distinct = pd.factorize(values)
            columns[name] = pa.array(iso(distinct), pa.string()).take(codes)
        else:
            columns[name] = pa.array(values, from_pandas=True)
    file.write(f"{','.join(columns)}\n".encode())
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), file, options)


def check_plot(plot: Path | None) -> None:
    """Refuse a hopeless ``--plot`` before the work, not after it."""
    if plot and (plot.is_dir() or plot.suffix.lower() != ".png"):
        raise InputError(f"--plot {plot}: name a file that ends in .png.")


def save_plot(plot: Path, chart: Chart, subject: str) -> None:
    """Draw a chart to the file of ``--plot``."""
    from meritcast.report.plots import draw  # Matplotlib is slow to import.

    with replacing(plot) as scratch:
        scratch.write_bytes(draw(chart, subject))
