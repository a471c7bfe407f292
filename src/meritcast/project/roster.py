"""A project's markets, each with its file, its products and its settings. Quick to import."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.common.zones import of_zone, zones_of
from meritcast.project.paths import Paths, ProjectPaths


@dataclass(frozen=True)
class Listed:
    """A market as params.yaml lists it: its market file, and the settings that hold for it."""

    file: Path
    settings: dict[str, Any]  # The content of params.yaml, with the market's keys in place.

    @property
    def products(self) -> list[str]:
        """The names of the market's products."""
        return list(self.settings.get("products") or ())


def roster(project: ProjectPaths, near: str | None = None) -> dict[str, Listed]:
    """Return the markets by name. This takes params.yaml as it is: ``load_params`` checks it.

    With ``near``, only the files that could hold the market of that name are read.
    """
    content = read_yaml(project.params)
    markets = {}
    for name, entry in (content.get("markets") or {}).items():
        if near is not None and not near.startswith(str(name)):
            continue
        keys = dict(entry) if isinstance(entry, dict) else {"file": entry}
        file = project.root / keys.pop("file")
        zones = []
        with suppress(InputError):  # Reading the market reports the mistake.
            zones = zones_of(file)
        files = {f"{name}_{zone}": of_zone(file, zone) for zone in zones} or {name: file}
        for market, path in files.items():
            if market in markets:
                raise InputError(
                    f"{project.params} gives two markets the name {market}. Rename one."
                )
            markets[market] = Listed(path, merged(content, keys))
    return markets


def merged(shared: Any, specific: Any) -> Any:
    """Return the ``shared`` settings, overridden at any depth by the ``specific`` ones."""
    if not (isinstance(shared, dict) and isinstance(specific, dict)):
        return specific
    return shared | {key: merged(shared.get(key), value) for key, value in specific.items()}


def listed(paths: ProjectPaths, market: str) -> Listed:
    """Return the market of this name, or raise ``InputError`` if params.yaml does not list it."""
    markets = roster(paths, market)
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


def name_of_file(project: ProjectPaths, file: Path | None) -> str | None:
    """Return the name under which a project lists a market file, if it lists the file."""
    if file is None or not project.params.exists():
        return None
    found = {
        name: market
        for name, market in roster(project).items()
        if market.file.resolve() == file.resolve()
    }
    first = next(iter(found), None)
    if first and any(market.settings != found[first].settings for market in found.values()):
        raise InputError(
            f"{project.params} lists {file} as {' and '.join(found)}, with different keys. "
            "Give each a copy of the file, so that it is clear whose keys hold."
        )
    return first
