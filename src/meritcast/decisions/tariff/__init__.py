"""What a site pays beside the market's price. Each kind of charge is one file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.config import Strict
from meritcast.decisions.parts import ONE_OR_MORE
from meritcast.decisions.tariff.peak import Peak
from meritcast.decisions.tariff.rate import AS_RATE, Rate
from meritcast.market.rules import Rules

RATE_KEYS = ("import_fee", "export_fee", "export_price")


@dataclass(frozen=True)
class Rates:
    """A tariff's rates per MWh in some intervals. ``Tariff`` explains them."""

    import_fee: np.ndarray
    export_fee: np.ndarray
    tax: float
    export_price: np.ndarray | None = None

    def buying(self, price: np.ndarray) -> np.ndarray:
        """Return what a MWh from the grid costs, at the market's ``price``."""
        return (price + self.import_fee) * (1 + self.tax)

    def selling(self, price: np.ndarray) -> np.ndarray:
        """Return what a MWh to the grid earns, at the market's ``price``."""
        return (price if self.export_price is None else self.export_price) - self.export_fee

    def bill(self, mwh: np.ndarray, price: np.ndarray) -> np.ndarray:
        """Return the cost of ``mwh`` from the grid. Energy and cost are negative for a sale."""
        return mwh * np.where(mwh > 0, self.buying(price), self.selling(price))


class Tariff(Strict):
    """What a site pays beside the market's price. All rates here are per MWh.

    Attributes:
        import_fee: The fee on each MWh that is bought.
        export_fee: The fee on each MWh that is sold.
        export_price: What each MWh that is sold earns, in place of the market's price.
        tax: The tax on what is bought, as a share of the price and the import fee.
        peaks: The charges on the highest import. They add up.
    """

    import_fee: Annotated[Rate, AS_RATE] = Rate()
    export_fee: Annotated[Rate, AS_RATE] = Rate()
    export_price: Annotated[Rate | None, AS_RATE] = None
    tax: float = Field(0, ge=0, lt=1)
    peaks: Annotated[tuple[Peak, ...], ONE_OR_MORE] = ()

    @property
    def by_key(self) -> dict[str, Rate]:
        """The rates that the tariff has."""
        return {key: rate for key in RATE_KEYS if (rate := getattr(self, key))}

    def read_files(self, asset_file: Path, rules: Rules) -> dict[str, pd.Series]:
        """Return the values of each rate that comes from a file."""
        return {
            key: rate.column.values(asset_file, f"tariff.{key}", rules) * rate.scale
            for key, rate in self.by_key.items()
            if rate.column
        }

    def rates(
        self,
        times: pd.DatetimeIndex,
        step: pd.Timedelta,
        rules: Rules,
        from_files: Mapping[str, pd.Series],
    ) -> Rates:
        """Return the rates of intervals of length ``step``, given what ``read_files`` has read."""
        values = {
            key: rate.at(times, step, rules, from_files.get(key), f"tariff.{key}")
            for key, rate in self.by_key.items()
        }
        return Rates(**values, tax=self.tax)
