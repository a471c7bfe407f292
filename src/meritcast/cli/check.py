"""``meritcast check``: whether each of a market's sources answers, and how fresh it is."""

from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.zones import NAME
from meritcast.market.clock import DAY, HOUR
from meritcast.market.quality import LONG_WEEKEND_DAYS
from meritcast.market.rules import Rules, Terms
from meritcast.project.paths import ProjectPaths
from meritcast.project.ready import find
from meritcast.project.roster import roster
from meritcast.sources.address import host_of
from meritcast.sources.collect import matching
from meritcast.sources.downloads.probe import probe
from meritcast.sources.part import Part, newest
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import doubts, read_source
from meritcast.sources.spec import MarketSpec, Source, read_spec

_LATE = 6 * HOUR
Result = list[Part] | InputError


def run(arguments: Namespace) -> int:
    with TemporaryDirectory() as folder:
        spec = read_spec(path := _file(arguments.market, Path(folder)))
    groups: dict[str | int, list[Source]] = {}
    for number, source in enumerate(spec.sources):
        groups.setdefault(source.url or number, []).append(source)
    by_host: dict[str, list[list[Source]]] = {}
    for group in groups.values():
        by_host.setdefault(_place(group[0]), []).append(group)

    def ask(own: list[list[Source]]) -> list[tuple[list[Source], Result]]:
        return [(group, _asked(path, spec, group)) for group in own]

    with ThreadPoolExecutor(len(by_host)) as pool:  # each server's requests go one at a time
        results = [result for own in pool.map(ask, by_host.values()) for result in own]
    every = [part for _, parts in results if isinstance(parts, list) for part in parts]
    problems = 0
    for group, result in results:
        verdict, text = _judged(spec, group, result, every)
        names = ", ".join(dict.fromkeys(name for source in group for name in source.columns))
        print(f"{verdict:<7}{names}, from {_place(group[0])}: {text}")
        problems += verdict in ("FAILED", "STALE")
    for note in doubts(every):
        print(note)
    print(f"\n{problems} of {len(results)} need a look." if problems else "\nAll is in order.")
    return int(bool(problems))


def _file(name: str, folder: Path) -> Path:
    """Return the market file itself, a project's by its name, or a ready market's."""
    project = ProjectPaths(Path())
    if not NAME.fullmatch(name) and (Path(name).exists() or name.endswith((".yaml", ".yml"))):
        return Path(name)
    if project.params.exists() and (listed := roster(project).get(name)):
        return listed.file
    (file := folder / "market.yaml").write_text(find(name).market_file(), encoding="utf-8")
    return file


def _place(source: Source) -> str:
    return host_of(source.url) if source.url else ", ".join(source.files) or "the simulator"


def _asked(path: Path, spec: MarketSpec, group: Sequence[Source]) -> Result:
    try:
        if (source := group[0]).url:
            return [] if _has_ended(source) else probe(group, spec.clock)
        found = [file for each in source.files for file in matching(path, "files", each).values()]
        return read_source([RawFile(0, str(f), read_file(f)) for f in found], source, spec.clock)
    except InputError as error:
        return error


def _has_ended(source: Source) -> bool:
    return bool(source.until and source.until < pd.Timestamp.now().date())


def _judged(
    spec: MarketSpec, group: Sequence[Source], result: Result, every: Sequence[Part]
) -> tuple[str, str]:
    source = group[0]
    if isinstance(result, InputError):
        return "FAILED", f"{result} The market runs without it." if source.optional else str(result)
    if source.simulate or _has_ended(source):
        return "ok", "it is simulated." if source.simulate else f"it ended on {source.until}."
    names = [name for own in group for name in own.columns]
    if absent := [name for name in names if newest(result, name).empty]:
        text = f"it has no recent value of {', '.join(absent)}. Check `url`, `columns` and `where`."
        return (
            ("empty", f"{text} The market runs without it.")
            if source.optional
            else ("FAILED", text)
        )
    last = min(newest(result, name).index[-1] for name in names)
    text = f"{len(newest(result, names[0])):,} values, up to {last:%Y-%m-%d %H:%M}."
    late = max(_overdue(spec, name, every) for name in names)
    if late > _LATE:
        remedy = "If it is always so late, add that to `delays`; if not, check the source."
        return "STALE", f"{text} The next was due {late / HOUR:,.0f} hours ago. {remedy}"
    return "ok", text


def _overdue(spec: MarketSpec, name: str, every: Sequence[Part]) -> pd.Timedelta:
    """Return how long ago the value after the column's last, from any source, was due."""
    own = [part for part in every if name in part.frame and part.frame[name].notna().any()]
    last, period = max(part.frame[name].last_valid_index() for part in own), own[-1].period
    rules = Rules(**spec.model_dump(include=set(Terms.model_fields)), periods={name: period})
    due = rules.clock.local(rules.known_at(name, pd.DatetimeIndex([last + rules.clock.step])))[0]
    if period == "day":
        due += LONG_WEEKEND_DAYS * DAY
    return pd.Timestamp.now("UTC") - due
