"""A project's markets, each with its file, its products and its settings. Quick to import."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from meritcast.common.config import merged, read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.common.zones import behind, group_of, of_zone, own_keys, zones_of
from meritcast.project.paths import Paths, ProjectPaths


@dataclass(frozen=True)
class Listed:
    """A market as params.yaml lists it: its market file, and the settings that hold for it."""

    file: Path
    settings: dict[str, Any]  # The content of params.yaml, with the market's keys in place.
    series: str = "price"  # The series of the file that the market forecasts.
    zone: str = ""  # Its zone, if it is in a coupled group.
    group: dict[str, str] = field(default_factory=dict)  # The market of each zone of that group.
    entry: str = ""  # For a zone's price, its entry of `markets`, if that file has `zones`.
    parent: str = ""  # For another series, the market of its price.
    is_deployed: bool = True  # Otherwise the market is only data, for its neighbours.

    @property
    def products(self) -> list[str]:
        """The names of the market's products."""
        return list(self.settings.get("products") or ())


def roster(
    project: ProjectPaths, near: str | None = None, with_data: bool = False
) -> dict[str, Listed]:
    """Return the markets by name. This takes params.yaml as it is: ``load_params`` checks it.

    Each zone of a market file is a market, and so is each series that params.yaml lists for it,
    or that an asset needs.
    With ``near``, only the files that could hold the market of that name are read.
    ``with_data`` adds, at the end, the zones that are only data for a deployed zone.
    """
    content = read_yaml(project.params)
    files = content.get("assets")
    files = files.values() if isinstance(files, dict) else ()
    wanted = [wanted_by(project.root / str(file)) for file in files]
    markets = {}
    for name, entry in (content.get("markets") or {}).items():
        if near is not None and not near.startswith(str(name)):
            continue
        for market, listing in _of_entry(project, str(name), entry, content, wanted):
            if market in markets:
                raise InputError(
                    f"{project.params} gives two markets the name {market}. Rename one."
                )
            markets[market] = listing
    deployed = {name: market for name, market in markets.items() if market.is_deployed}
    return deployed | markets if with_data else deployed


def wanted_by(asset: Path) -> tuple[Any, list[str]]:
    """Return the `market` that an asset file names, and the series that the asset needs of it."""
    with suppress(InputError, LookupError, TypeError):  # The asset's plan reports the mistake.
        content = read_yaml(asset)
        trades = content.get("trade") or []
        series = [trade["series"] for trade in (trades if isinstance(trades, list) else [trades])]
        series.append(content.get("imbalance"))
        return content.get("market"), [s for s in series if isinstance(s, str) and s != "price"]
    return None, []


def series_in(entry: Any) -> dict[str, Any]:
    """Return the series that an entry of `markets` lists, each with any keys of its own."""
    series = entry.get("series") if isinstance(entry, dict) else None
    if isinstance(series, dict):
        return {str(name): keys or {} for name, keys in series.items()}
    return {str(name): {} for name in series} if isinstance(series, list) else {}


def _of_entry(
    project: ProjectPaths,
    name: str,
    entry: Any,
    content: dict[str, Any],
    wanted: list[tuple[Any, list[str]]],
) -> Iterator[tuple[str, Listed]]:
    """Yield the markets that one entry of `markets` stands for."""
    keys = dict(entry) if isinstance(entry, dict) else {"file": entry}
    file = project.root / keys.pop("file")
    keys.pop("series", None)
    deployed = keys.pop("zones", None)
    settings = merged(content, keys)
    series = series_in(entry)
    zones = []
    group: dict[str, Path] = {}
    has_price = True
    with suppress(InputError):  # Reading the market reports the mistake.
        zones = zones_of(file)
        _, group = group_of(file)
        has_price = not series or _has_price(file)
    # A file without `zones` is one market, under the entry's own name.
    own = {zone: of_zone(file, zone) for zone in zones} or {file.stem: file}
    names = {zone: f"{name}_{zone}" for zone in own | group} | ({} if zones else {file.stem: name})
    of_group = {zone: names[zone] for zone in group}
    for zone, path in (own | group).items():
        if zone not in own or (isinstance(deployed, list) and zone not in map(str, deployed)):
            if group:
                yield names[zone], Listed(path, settings | {"products": []}, is_deployed=False)
            continue
        if has_price:
            yield (
                names[zone],
                Listed(path, settings, zone=zone, group=of_group, entry=name if zones else ""),
            )
        traded = [s for market, its in wanted if market in (None, names[zone]) for s in its]
        needed = {s: {"products": ["day_ahead"]} for s in traded if s in _offered(path)}
        for column, its_keys in (series | needed | series).items():
            if column != "price":
                keys = merged(_without_vendors(settings), its_keys)
                yield f"{names[zone]}_{column}", Listed(path, keys, column, parent=names[zone])


def _has_price(file: Path) -> bool:
    with suppress(
        LookupError, TypeError, AttributeError
    ):  # Reading the market reports a malformed `sources`.
        return any(
            "price" in source.get("columns", ["price"]) for source in read_yaml(file)["sources"]
        )
    return True


def _without_vendors(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings without any product's `vendor`, which forecasts the market's price."""
    return {
        key: {**value, "vendor": None} if isinstance(value, dict) and "vendor" in value else value
        for key, value in settings.items()
    }


def listed(paths: ProjectPaths, market: str) -> Listed:
    """Return the market of this name, or raise ``InputError`` if params.yaml does not list it."""
    markets = roster(paths, market, with_data=True)
    if market not in markets:
        hint = choices(market, roster(paths))
        raise InputError(f"{paths.params} lists no market '{market}'. {hint}")
    return markets[market]


def forecasts_of(
    project: ProjectPaths, market: str | None = None, product: str | None = None
) -> list[Paths]:
    """Return the paths of each market and product: all of them, or those with these names."""
    markets = {market: listed(project, market)} if market is not None else roster(project)
    everything = [project.of(name, kind) for name in markets for kind in markets[name].products]
    if not everything:
        raise InputError(f"No {project.params} here lists markets and products. Go to a project.")
    names = [paths.product for paths in everything]
    if product is not None and product not in names:
        raise InputError(
            f"{project.params} lists no product '{product}'. {choices(product, names)}"
        )
    return [paths for paths in everything if product in (None, paths.product)]


def name_of_series(project: ProjectPaths, market: str, series: str | None) -> str:
    """Return the name of the market that forecasts one of a listed market's series."""
    if series in (None, "price"):
        return market
    name = f"{market}_{series}"
    found = roster(project, name).get(name)
    if not found or found.series != series:
        raise InputError(
            f"{project.params}: markets.{market}.series does not list '{series}'. "
            "Add it there, and run `dvc repro`."
        )
    return name


def series_of_file(project: ProjectPaths, file: Path) -> list[str]:
    """Return the series of a market file, other than its price, that a project forecasts.

    A listed series that the file lacks is left out, so that the mistake stops only its own market.
    """
    listed = [market.series for market in _of_file(project, file).values()]
    if set(listed) <= {"price"}:
        return []
    return [name for name in listed if name in _offered(file)]


def _offered(file: Path) -> list[str]:
    """Return the names under a market file's `series`."""
    with suppress(InputError):  # Reading the market reports the mistake.
        real, zone = behind(file)
        content = read_yaml(real)
        offered = merged(content, own_keys(content, zone, real)).get("series")
        return list(offered) if isinstance(offered, dict) else []
    return []


def _of_file(project: ProjectPaths, file: Path | None) -> dict[str, Listed]:
    if file is None or not project.params.exists():
        return {}
    with suppress(LookupError, TypeError, AttributeError):  # `load_params` reports the mistake.
        markets = roster(project).items()
        return {name: market for name, market in markets if market.file.resolve() == file.resolve()}
    return {}


def name_of_file(project: ProjectPaths, file: Path | None, series: str) -> str | None:
    """Return the name under which a project lists a series of a market file, if it lists that."""
    found = {
        name: market for name, market in _of_file(project, file).items() if market.series == series
    }
    first = next(iter(found), None)
    if first and any(market.settings != found[first].settings for market in found.values()):
        raise InputError(
            f"{project.params} lists {file} as {' and '.join(found)}, with different keys. "
            "Give each a copy of the file, so that it is clear whose keys hold."
        )
    return first
