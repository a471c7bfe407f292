"""``meritcast check``: whether each of a market's sources answers, and how fresh it is."""

from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.zones import NAME, group_of
from meritcast.market.clock import DAY, HOUR
from meritcast.market.quality import LONG_WEEKEND_DAYS
from meritcast.project.paths import ProjectPaths
from meritcast.project.ready import find
from meritcast.project.ready.neighbours import market_files
from meritcast.project.roster import roster, series_of_file
from meritcast.sources.address import host_of
from meritcast.sources.collect import matching
from meritcast.sources.downloads.client import allowance_of
from meritcast.sources.downloads.estimate import Need, duration, estimate
from meritcast.sources.downloads.probe import probe
from meritcast.sources.part import Part, newest
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import doubts, read_source
from meritcast.sources.spec import MarketSpec, Source, read_spec

_LATE = 6 * HOUR  # A source is stale once its next value is this long overdue.
_PROBLEMS = ("FAILED", "STALE")


@dataclass(frozen=True)
class _Answer:
    """What some ``sources`` that share an address or files gave: ``parts``, or an ``error``."""

    sources: list[Source]
    parts: list[Part] = field(default_factory=list)
    error: InputError | None = None

    @property
    def names(self) -> list[str]:
        """The columns that the sources should give."""
        return [name for source in self.sources for name in source.columns]


def run(arguments: Namespace) -> int:
    """Print a verdict on every source of a market, and on each of its neighbours.

    Return 1 if any source has failed or is stale.
    """
    with TemporaryDirectory() as folder:
        path = _file(arguments.market, Path(folder))
        listed = series_of_file(ProjectPaths(Path()), path)
        spec = read_spec(path, [*listed, *arguments.series])
        zone, group = ("", {}) if arguments.alone else group_of(path)
        neighbours = {name: (file, read_spec(file)) for name, file in group.items() if name != zone}
    verdicts, notes = _verdicts(path, spec)
    for verdict, text in verdicts:
        print(f"{verdict:<7}{text}")
    for note in notes:
        print(note)
    if neighbours:
        verdicts += _check_neighbours(neighbours)
    problems = sum(verdict in _PROBLEMS for verdict, _ in verdicts)
    print(f"\n{problems} of {len(verdicts)} need a look." if problems else "\nAll is in order.")
    return 1 if problems else 0


def _check_neighbours(neighbours: dict[str, tuple[Path, MarketSpec]]) -> list[tuple[str, str]]:
    """Print a line for each neighbour that is in order, or else for each of its other verdicts."""
    addresses = [source for _, spec in neighbours.values() for source in _addresses(spec)]
    seconds = estimate(Need(allowance_of(source), 1, 0) for source in addresses).seconds
    print(
        f"\nAsking {len(neighbours)} neighbours takes about {duration(seconds)}. The market runs "
        "without a neighbour that fails. `--alone` skips them.",
        flush=True,
    )
    everything = []
    for name, (file, spec) in neighbours.items():
        verdicts, _ = _verdicts(file, spec)
        everything += verdicts
        others = [(verdict, text) for verdict, text in verdicts if verdict != "ok"]
        for verdict, text in others or [("ok", f"all {len(verdicts)} sources answered.")]:
            print(f"{verdict:<7}{name}: {text}", flush=True)
    return everything


def _addresses(spec: MarketSpec) -> list[Source]:
    """Return one source for each of a market's addresses."""
    return list({source.url: source for source in spec.sources if source.url}.values())


def _verdicts(path: Path, spec: MarketSpec) -> tuple[list[tuple[str, str]], list[str]]:
    """Ask a market's sources. Return a word and a line for each answer, and notes on doubts."""
    answers = _ask_all(path, spec)
    all_parts = [part for answer in answers for part in answer.parts]
    verdicts = []
    for answer in answers:
        verdict, text = _verdict(spec, answer, all_parts)
        names = ", ".join(dict.fromkeys(answer.names))
        verdicts.append((verdict, f"{names}, from {_place(answer.sources[0])}: {text}"))
    return verdicts, list(doubts(all_parts))


def _file(name: str, folder: Path) -> Path:
    """Return the market file that a path, a project's market or a ready market's name stands for.

    A ready market's files are written to ``folder``.
    """
    project = ProjectPaths(Path())
    if not NAME.fullmatch(name) and (Path(name).exists() or name.endswith((".yaml", ".yml"))):
        return Path(name)
    markets = roster(project) if project.params.exists() else {}
    if name in markets:
        return markets[name].file
    zone = find(name)
    for file_name, text in market_files(zone).items():
        (folder / file_name).write_text(text, encoding="utf-8")
    return folder / f"{zone.name}.yaml"


def _place(source: Source) -> str:
    if source.url:
        return host_of(source.url)
    return ", ".join(source.files) or "the simulator"


def _ask_all(path: Path, spec: MarketSpec) -> list[_Answer]:
    """Ask all servers at once, with one request at a time to any one server."""
    by_address: dict[str | int, list[Source]] = {}
    for number, source in enumerate(spec.sources):
        by_address.setdefault(source.url or number, []).append(source)
    by_server: dict[str, list[list[Source]]] = {}
    for sources in by_address.values():
        by_server.setdefault(_place(sources[0]), []).append(sources)

    def ask_server(addresses: list[list[Source]]) -> list[_Answer]:
        return [_ask(path, spec, sources) for sources in addresses]

    with ThreadPoolExecutor(len(by_server)) as pool:
        answers_by_server = list(pool.map(ask_server, by_server.values()))
    return [answer for answers in answers_by_server for answer in answers]


def _ask(path: Path, spec: MarketSpec, sources: list[Source]) -> _Answer:
    source = sources[0]
    try:
        if source.url:
            return _Answer(sources, [] if _has_ended(source) else probe(sources, spec.clock))
        paths: list[Path] = []
        for pattern in source.files:
            paths += matching(path, "files", pattern).values()
        files = [RawFile(0, str(file), read_file(file)) for file in paths]
        return _Answer(sources, read_source(files, source, spec.clock))
    except InputError as error:
        return _Answer(sources, error=error)


def _has_ended(source: Source) -> bool:
    return bool(source.until and source.until < pd.Timestamp.now().date())


def _verdict(spec: MarketSpec, answer: _Answer, all_parts: Sequence[Part]) -> tuple[str, str]:
    """Return one word for an answer, and the sentences that explain the word."""
    source = answer.sources[0]
    if_optional = " The market runs without it." if source.optional else ""
    if answer.error:
        return "FAILED", f"{answer.error}{if_optional}"
    if source.simulate:
        return "ok", "it is simulated."
    if _has_ended(source):
        return "ok", f"it ended on {source.until}."
    values = {name: newest(answer.parts, name) for name in answer.names}
    absent = [name for name in answer.names if values[name].empty]
    if absent:
        text = f"it has no recent value of {', '.join(absent)}. Check `url`, `columns` and `where`."
        return "empty" if source.optional else "FAILED", text + if_optional
    last = min(column.index[-1] for column in values.values())
    text = f"{len(values[answer.names[0]]):,} values, up to {last:%Y-%m-%d %H:%M}."
    late = max(_overdue(spec, name, all_parts) for name in answer.names)
    if late > _LATE:
        remedy = "If it is always so late, add that to `delays`; if not, check the source."
        return "STALE", f"{text} The next was due {late / HOUR:,.0f} hours ago. {remedy}"
    return "ok", text


def _overdue(spec: MarketSpec, name: str, all_parts: Sequence[Part]) -> pd.Timedelta:
    """Return how long ago the value was due that follows a column's last value from any source."""
    giving = [part for part in all_parts if part.has_values_of(name)]
    last = max(part.frame[name].last_valid_index() for part in giving)
    period = giving[-1].period
    rules = spec.rules({name: period})
    following = rules.clock.ends(pd.DatetimeIndex([last]))
    due = rules.clock.local(rules.known_at(name, following))[0]
    if period == "day":  # A daily index has no values while its exchange is closed.
        due += LONG_WEEKEND_DAYS * DAY
    return pd.Timestamp.now("UTC") - due
