"""The asset file: a site with any of several parts."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from meritcast.common.config import Strict, check, located, mistake, read_yaml
from meritcast.decisions.battery import Battery
from meritcast.decisions.flexible import Flexible
from meritcast.decisions.generator import Generator
from meritcast.decisions.grid import Grid, Tariff
from meritcast.decisions.meter import Meter, Solar
from meritcast.decisions.money import Contract

_PARTS = ("battery", "flexible", "generator", "load", "solar")


class Asset(Strict):
    """The content of an asset file. It must have at least one part.

    Attributes:
        market: The name of the asset's market in a project. A project with one market needs none.
        decide: Whether a day is planned before gate closure, on forecasts, or after the auction, on
            the published prices.
        battery: A battery.
        flexible: A load whose running times can be chosen.
        generator: A generator, or a load that can be shed.
        load: The fixed load.
        solar: The solar power.
        tariff: What the site pays beside the market's price.
        grid: The limits of the connection to the grid.
    """

    market: str | None = None
    decide: Literal["before_auction", "after_auction"] = "before_auction"
    battery: Battery | None = None
    flexible: Flexible | None = None
    generator: Generator | None = None
    load: Meter | None = None
    solar: Solar | None = None
    tariff: Tariff = Tariff()
    grid: Grid = Grid()

    @model_validator(mode="after")
    def _has_a_part(self) -> Self:
        if not any(getattr(self, part) for part in _PARTS):
            raise mistake(f"the asset has no part. Add one of {', '.join(_PARTS)}.")
        return self

    @property
    def planned(self) -> list[Battery | Flexible | Generator]:
        """The parts that a plan decides on."""
        return [part for part in (self.battery, self.flexible, self.generator) if part]

    @property
    def meters(self) -> dict[str, Meter]:
        """The parts whose power is given, by their keys in the file."""
        meters = {"load": self.load, "solar": self.solar}
        return {name: meter for name, meter in meters.items() if meter}

    @property
    def contract(self) -> Contract:
        """The asset without its meters, which is all that settling a plan needs."""
        return Contract(**{name: getattr(self, name) for name in Contract.model_fields})


def read_asset(path: Path) -> Asset:
    """Read an asset file. A mistake in it raises an ``InputError`` that names the line."""
    content = read_yaml(path)
    for part, keys in content.items():
        if not isinstance(keys, dict):
            continue
        for key in keys:
            if str(key).endswith(("_kw", "_kwh")):
                name = re.sub("_k(wh?)$", r"_m\1", key)
                raise located(path, [part, key], f"divide it by 1,000, and call it `{name}`.")
    return check(Asset, content, path)
