"""The files of a source, read so that one file may settle what another leaves in doubt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock
from meritcast.sources import limits
from meritcast.sources.first_known import with_vintages
from meritcast.sources.formats.detect import read_files
from meritcast.sources.overlaps import disagreements, in_proved_order
from meritcast.sources.part import Part
from meritcast.sources.raw import RawFile
from meritcast.sources.rows import NoRowsError
from meritcast.sources.sheet import AmbiguousFileError
from meritcast.sources.sheet_reader import read_sheet
from meritcast.sources.spec import Source
from meritcast.sources.times.ends import UnknownStampsError
from meritcast.sources.times.periods import UnknownLengthError
from meritcast.sources.times.stamps import UnknownOrderError

# A function that reads one file, with the arguments of `read_parts`.
Reading = Callable[[bytes, str, Source, Clock], Iterable[Part]]
# The value of `stamps` that each finding about a file's times stands for.
_STAMPS = {"start": "start", "end": "end", "likely end": "end"}


class SheetsError(InputError):
    """Two tables of one file give different values for the same time."""


def read_source(
    files: Sequence[RawFile], source: Source, clock: Clock, read: Reading | None = None
) -> list[Part]:
    """Read a source's files. An ambiguous file is read in the way that the other files prove.

    Args:
        files: The source's files, in the order of their names.
        source: The keys that say how to read them.
        clock: The market's clock.
        read: What reads one file, in place of ``read_parts``.

    Returns:
        The parts of all files. Where two parts disagree, the later part is the newer one.
    """
    parts = read_settled(files, source, clock, read or read_parts)
    return with_vintages(parts, source) if source.url else in_proved_order(parts)


def read_settled(
    files: Sequence[RawFile], source: Source, clock: Clock, read: Reading
) -> list[Part]:
    """Return the parts of all files as ``read_source`` does, but without comparing their values."""
    by_file: dict[int, list[Part]] = {}
    ambiguous: dict[int, AmbiguousFileError] = {}
    size = limits.Tally(limits.VALUES, f"The source of {files[0].name}" if files else "")
    for position, file in enumerate(files):
        try:
            with limits.within_memory(file.name):
                by_file[position] = list(read(file.data, file.name, source, clock))
        except AmbiguousFileError as doubt:
            ambiguous[position] = doubt.with_traceback(None)  # A traceback holds the whole table.
            continue
        if not source.url:  # An archive only grows, so its revisions must never reach a limit.
            size.add(sum(part.frame.size for part in by_file[position]))

    for position, unsettled in ambiguous.items():
        again = _SecondReading.of(position, files, by_file, clock, read)
        by_file[position] = again.settle(unsettled, source)

    # A file that starts in the middle of a day shows nothing, so the files of whole days decide.
    if _stamps_shown(part for parts in by_file.values() for part in parts) == {"end"}:
        for position, parts in by_file.items():
            if any(part.shown == "unknown" for part in parts):
                again = _SecondReading.of(position, files, by_file, clock, read)
                by_file[position] = again.read_with({"stamps": "end"}, source)

    found = []
    for position in sorted(by_file):
        fetched = files[position].fetched if source.url else None
        found += [replace(part, feed=source.url, fetched=fetched) for part in by_file[position]]
    return found


def read_parts(data: bytes, name: str, source: Source, clock: Clock) -> Iterator[Part]:
    """Yield a part for every table in one file that has values for the source.

    Args:
        data: The file's content, in any supported format.
        name: What messages call the file.
        source: The keys that say how to read the file.
        clock: The market's clock.
    """
    size = limits.Tally(limits.VALUES, name)
    for sheets in read_files(data, name, source):
        parts = []
        for sheet in sheets:
            if part := read_sheet(sheet, source, clock):
                size.add(part.frame.size)
                parts.append(part)
        if clash := next(disagreements(parts), None):
            titles = ", ".join(f"'{part.worksheet}'" for part in parts[:10])
            raise SheetsError(
                f"{name}: '{clash.earlier.worksheet}' and '{clash.later.worksheet}' have different "
                f"values for the same times. Choose with `sheet` on this source, from {titles}."
            )
        yield from parts


def doubts(parts: Sequence[Part]) -> list[str]:
    """Return a note if a source's times are taken to mark ends only because of their pattern."""
    for part in parts:
        if part.shown == "likely end":
            return [
                f"{part.name}: its times are taken to mark the ends of intervals. To confirm that, "
                "set `stamps: end` on its source; if they are starts, `stamps: start`."
            ]
    return []


def _stamps_shown(parts: Iterable[Part]) -> set[str]:
    """Return what the patterns of these parts show times to mark: `start`, `end`, both or none."""
    return {_STAMPS[part.shown] for part in parts if part.shown in _STAMPS}


@dataclass(frozen=True)
class _SecondReading:
    """A file that is read again, with the parts of the files ``before`` and ``after`` it."""

    file: RawFile
    before: list[Part]
    after: list[Part]
    clock: Clock
    read: Reading

    @classmethod
    def of(
        cls,
        position: int,
        files: Sequence[RawFile],
        by_file: dict[int, list[Part]],
        clock: Clock,
        read: Reading,
    ) -> "_SecondReading":
        before: list[Part] = []
        after: list[Part] = []
        for other in sorted(by_file):
            if other < position:
                before += by_file[other]
            elif other > position:
                after += by_file[other]
        return cls(files[position], before, after, clock, read)

    def settle(self, doubt: AmbiguousFileError, source: Source) -> list[Part]:
        """Read the file with the key that its doubt asks for, as the other files give that key."""
        may_lack_rows = source.url or source.is_meter
        if isinstance(doubt, NoRowsError) and may_lack_rows and (self.before or self.after):
            return []
        options = self._options(doubt, source)
        for keys in options:
            try:
                return self.read_with(keys, source)
            except InputError as error:
                if isinstance(error, AmbiguousFileError) or keys is options[-1]:
                    raise
        raise doubt

    def read_with(self, keys: dict[str, str], source: Source) -> list[Part]:
        """Read the file with more keys than its source has, and settle any further doubt."""
        source = source.model_copy(update=keys)
        try:
            return list(self.read(self.file.data, self.file.name, source, self.clock))
        except AmbiguousFileError as doubt:
            return self.settle(doubt, source)

    def _options(self, doubt: AmbiguousFileError, source: Source) -> list[dict[str, str]]:
        """Return the keys that may settle a doubt, with the likeliest first."""
        others = self.before + self.after
        if isinstance(doubt, UnknownOrderError):
            orders = {part.day_first for part in others} - {None}
            if len(orders) == 1:
                return [{"date_format": "DD/MM" if orders.pop() else "MM/DD"}]
        if isinstance(doubt, UnknownStampsError):
            shown = _stamps_shown(others)
            if source.url and others and not shown:  # One address stamps all of its replies alike.
                shown = {"start"}
            if len(shown) == 1:
                return [{"stamps": shown.pop()}]
        if isinstance(doubt, UnknownLengthError):
            neighbours = self.before[-1:] + self.after[:1]
            lengths = [part.steps[-1][1] for part in neighbours if part.steps]
            if doubt.guess:
                lengths.append(doubt.guess)
            return [{"period": f"{seconds // 60}min"} for seconds in lengths]
        return []
