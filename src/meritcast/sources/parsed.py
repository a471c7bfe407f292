"""Downloads never change, so a daily run parses only the new ones, and remembers the others."""

import io
import json
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meritcast.common.code import fingerprint
from meritcast.common.files import digest, replacing
from meritcast.market.clock import ZONES_VERSION, Clock, utc
from meritcast.market.vintages import Vintages
from meritcast.sources.part import Part
from meritcast.sources.reader import Reading, read_parts
from meritcast.sources.spec import Source

_PLAIN_FIELDS = ("name", "period", "day_first", "shown", "price_header", "worksheet")
_DAMAGE = (OSError, EOFError, ValueError, LookupError, TypeError, RuntimeError, zipfile.BadZipFile)


@contextmanager
def remembering(folder: Path) -> Iterator[Reading]:
    """Yield a reader that keeps its results in ``folder``, and then remove the unused results.

    The folder is not shared between machines, and may be deleted at any time. Its files hold only
    arrays of numbers and JSON, so reading a file runs no code.
    """
    code = digest(fingerprint([__name__]), ZONES_VERSION)
    used = set()

    def read(data: bytes, name: str, source: Source, clock: Clock) -> list[Part]:
        if not source.url:
            return list(read_parts(data, name, source, clock))
        key = digest(code, data, name, source.model_dump_json(), str(clock))
        file = folder / f"{key}.npz"
        used.add(file)
        with suppress(*_DAMAGE):
            return _loaded(file.read_bytes(), clock)
        parts = list(read_parts(data, name, source, clock))
        with replacing(file) as scratch, scratch.open("wb") as stream:
            np.savez(stream, allow_pickle=False, **_arrays(parts))
        return parts

    yield read
    for file in set(folder.glob("[!.]*")) - used:
        file.unlink(missing_ok=True)


def _arrays(parts: Sequence[Part]) -> dict[str, np.ndarray]:
    """Return the parts as one array of times, one of values, and JSON that says how to cut both."""
    # The empty arrays give the right types to a download without parts.
    times = [np.array([], "datetime64[us]")]
    values = [np.array([])]
    about: list[dict[str, Any]] = []
    for part in parts:
        closing = part.frame.iloc[:0, 0] if part.closing is None else part.closing
        times += [utc(part.frame.index), utc(closing.index)]
        values += [part.frame.to_numpy().ravel(), closing.to_numpy()]
        for vintages in part.vintages.values():
            times += [vintages.time, vintages.published]
            values.append(vintages.value)
        about.append(
            {
                "fields": {field: getattr(part, field) for field in _PLAIN_FIELDS},
                "columns": list(part.frame),
                "steps": [(start.isoformat(), int(seconds)) for start, seconds in part.steps],
                "has_closing": part.closing is not None,
                "vintages": list(part.vintages),
            }
        )
    lengths = {"times": list(map(len, times[1:])), "values": list(map(len, values[1:]))}
    text = json.dumps({"parts": about, **lengths}).encode()
    joined = {"times": np.concatenate(times), "values": np.concatenate(values)}
    return {"about": np.frombuffer(text, np.uint8), **joined}


def _loaded(data: bytes, clock: Clock) -> list[Part]:
    """Return the parts that ``_arrays`` has stored, taking the arrays in the same order."""
    with np.load(io.BytesIO(data), allow_pickle=False) as stored:
        about = json.loads(stored["about"].tobytes())
        times = iter(np.split(stored["times"], np.cumsum(about["times"], dtype=int)))
        values = iter(np.split(stored["values"], np.cumsum(about["values"], dtype=int)))
    parts = []
    for entry in about["parts"]:
        index = clock.local(next(times)).rename("time")
        frame = pd.DataFrame(next(values).reshape(len(index), -1), index, entry["columns"])
        closing = pd.Series(next(values), clock.local(next(times)))
        steps = [
            (pd.Timestamp(start).tz_convert(clock.timezone), seconds)
            for start, seconds in entry["steps"]
        ]
        vintages = {
            name: Vintages(next(times), next(times), next(values)) for name in entry["vintages"]
        }
        parts.append(
            Part(
                frame=frame,
                steps=tuple(steps),
                vintages=vintages,
                closing=closing if entry["has_closing"] else None,
                **entry["fields"],
            )
        )
    return parts
