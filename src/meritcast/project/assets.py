"""A project's assets, and the market that each is planned for."""

from pathlib import Path

from meritcast.common.config import located, read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.project.paths import MarketPaths, ProjectPaths
from meritcast.project.roster import roster


def assets_of(project: ProjectPaths) -> dict[str, Path]:
    """Return each asset's file, by the asset's name in params.yaml."""
    named = read_yaml(project.params).get("assets") or {}
    return {name: project.root / file for name, file in named.items()}


def market_of(project: ProjectPaths, file: Path) -> MarketPaths:
    """Return the market that an asset's file names, or else the project's only one."""
    markets = roster(project)
    name = read_yaml(file).get("market")
    priced = [market for market in markets if markets[market].series == "price"] or list(markets)
    if name is None and len(priced) > 1:
        raise InputError(
            f"{file} names no `market`, and {project.params} lists several. "
            f"Add `market: NAME` to it. Choose from: {', '.join(priced)}."
        )
    if name is None:
        name = next(iter(priced), "")
    if not (isinstance(name, str) and name in markets):
        problem = f"{project.params} lists no market '{name}'. {choices(str(name), markets)}"
        raise located(file, ["market"], problem)
    return project.of_market(name)
