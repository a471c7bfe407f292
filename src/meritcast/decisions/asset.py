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
    market: str | None = None  # its name in a project. It may be left out where there is only one.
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
        return [*filter(None, [self.battery, self.flexible, self.generator])]

    @property
    def meters(self) -> dict[str, Meter]:
        return {name: meter for name in ("load", "solar") if (meter := getattr(self, name))}

    @property
    def contract(self) -> Contract:
        return Contract(**{name: getattr(self, name) for name in Contract.model_fields})


def read_asset(path: Path) -> Asset:
    content = read_yaml(path)
    for part, keys in content.items():
        for key in (k for k in keys if re.search("_kwh?$", str(k))) if type(keys) is dict else ():
            name = re.sub("_k(wh?)$", r"_m\1", key)
            raise located(path, [part, key], f"divide it by 1,000, and call it `{name}`.")
    return check(Asset, content, path)
