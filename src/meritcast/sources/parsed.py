"""Downloads never change, so a daily run parses only the new ones, and remembers the others."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from meritcast.common.code import fingerprint
from meritcast.common.files import digest, replacing
from meritcast.market.clock import ZONES_VERSION, Clock
from meritcast.sources.reader import Part, Reading, read_parts
from meritcast.sources.spec import Source


@contextmanager
def remembering(folder: Path) -> Iterator[Reading]:
    """Yield a reader that keeps its results in ``folder``. Those that it did not need are removed.

    The folder is this machine's own, and may be deleted at any time.
    """
    code, used = digest(fingerprint([__name__]), ZONES_VERSION), set()

    def read(data: bytes, name: str, source: Source, clock: Clock) -> list[Part]:
        if not source.url:
            return list(read_parts(data, name, source, clock))
        used.add(file := folder / digest(code, data, name, source.model_dump_json(), str(clock)))
        with suppress(OSError):
            check, stored = (content := file.read_bytes())[:16], content[16:]
            if check == digest(stored).encode():
                return pickle.loads(stored)
        stored = pickle.dumps(parts := list(read_parts(data, name, source, clock)))
        with replacing(file) as scratch:
            scratch.write_bytes(digest(stored).encode() + stored)
        return parts

    yield read
    for file in set(folder.glob("[!.]*")) - used:
        file.unlink(missing_ok=True)
