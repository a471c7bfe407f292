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
    file: Path
    settings: dict[str, Any]  # params.yaml, with the market's own keys in place of the project's

    @property
    def products(self) -> list[str]:
        return list(self.settings.get("products") or ())


def roster(project: ProjectPaths, near: str | None = None) -> dict[str, Listed]:
    """Return the markets by name. This takes params.yaml as it is: ``load_params`` checks it.

    With ``near``, only the files that could hold the market of that name are read.
    """
    content, markets = read_yaml(project.params), {}
    for name, entry in (content.get("markets") or {}).items():
        if near is not None and not near.startswith(str(name)):
            continue
        own = dict(entry) if isinstance(entry, dict) else {"file": entry}
        file, zones = project.root / own.pop("file"), []
        with suppress(InputError):  # which reading the market reports
            zones = zones_of(file)
        files = {f"{name}_{zone}": of_zone(file, zone) for zone in zones} or {name: file}
        for each, path in files.items():
            if each in markets:
                raise InputError(f"{project.params} gives two markets the name {each}. Rename one.")
            markets[each] = Listed(path, merged(content, own))
    return markets


def merged(shared: Any, own: Any) -> Any:
    if not (isinstance(shared, dict) and isinstance(own, dict)):
        return own
    return shared | {key: merged(shared.get(key), value) for key, value in own.items()}


def listed(paths: ProjectPaths, market: str) -> Listed:
    if market not in (markets := roster(paths, market)):
        hint = choices(market, roster(paths))
        raise InputError(f"{paths.params} lists no market '{market}'. {hint}")
    return markets[market]


def forecasts_of(
    project: ProjectPaths, market: str | None = None, product: str | None = None
) -> list[Paths]:
    """Return the paths of each market and product: all of them, or those with these names."""
    markets = {market: listed(project, market)} if market is not None else roster(project)
    each = [project.of(name, p) for name, own in markets.items() for p in own.products]
    if not each:
        raise InputError(f"No {project.params} here lists markets and products. Go to a project.")
    if product is not None and product not in (names := [paths.product for paths in each]):
        raise InputError(
            f"{project.params} lists no product '{product}'. {choices(product, names)}"
        )
    return [paths for paths in each if product in (None, paths.product)]


def name_of_file(project: ProjectPaths, file: Path | None) -> str | None:
    """Return the name under which a project lists a market file, if it lists the file."""
    if file is None or not project.params.exists():
        return None
    found = {
        n: each for n, each in roster(project).items() if each.file.resolve() == file.resolve()
    }
    first = next(iter(found), None)
    if first and any(each.settings != found[first].settings for each in found.values()):
        raise InputError(
            f"{project.params} lists {file} as {' and '.join(found)}, with different keys. "
            "Give each a copy of the file, so that it is clear whose keys hold."
        )
    return first
