"""The keys of a meter in an asset file.

The methods import the reader only when they are called, so that checking the keys stays cheap.
"""

from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, ValidationError, model_validator

from meritcast.common.config import Strict, first_problem, mistake
from meritcast.market.rules import Rules
from meritcast.sources.meters.readings import Kind, Readings
from meritcast.sources.meters.source import VALUE, MeterSource
from meritcast.sources.spec import Source, Text, Texts

_REQUIRED = "this key is required. Add it."


class _Files(Strict):
    """Some files, one of their columns, and a source's keys for reading, which a source checks.

    Attributes:
        scale: A factor for the column's values.
    """

    files: Texts = ()
    column: Text = ""
    scale: float = 1
    where: dict[Text, Texts] = {}
    unless: dict[Text, Texts] = {}
    sum_over: Text | None = None
    sheet: Texts = ()
    encoding: str | None = None
    time: Texts = ()
    stamps: str | None = None
    period: str | None = None
    hour_25: str | None = None
    timezone: str | None = None
    date_format: str | None = None
    decimal: str | None = None

    def paths(self, asset_file: Path, key: str) -> list[Path]:
        """Return the files.

        Args:
            asset_file: The asset file, to which the paths in ``files`` are relative.
            key: The place in the asset file, such as ``load`` or ``load.1``, for messages.
        """
        from meritcast.sources.collect import matching

        paths: list[Path] = []
        for pattern in self.files:
            paths += matching(asset_file, f"{key}.files", pattern).values()
        return paths

    def _check_files(self) -> None:
        """Raise a validator's error for a key that is missing, or that a source would refuse."""
        for name in ("files", "column"):
            if not getattr(self, name):
                raise mistake(_REQUIRED, name)
        if self.scale == 0:
            raise mistake("would make every value 0. Give another factor.", "scale")
        try:
            Source.model_validate(self._source_keys())
        except ValidationError as error:
            place, problem = first_problem(error)
            raise mistake(problem, *place) from None

    def _source_keys(self) -> dict[str, Any]:
        keys = {name: getattr(self, name) for name in _Files.model_fields}
        keys["columns"] = {VALUE: keys.pop("column")}
        keys["scale"] = {VALUE: self.scale}
        return keys

    def _source(self, asset_file: Path, key: str, of_states: bool = False) -> MeterSource:
        keys = self._source_keys()
        return MeterSource(asset_file=asset_file, key=key, of_states=of_states, **keys)


class Column(_Files):
    """A column of plain values, such as a fee for every interval."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        self._check_files()
        return self

    def values(self, asset_file: Path, key: str, rules: Rules) -> pd.Series:
        """Return the means on the market's grid. A day's or a month's value holds throughout."""
        from meritcast.sources.meters.plain import read_means

        return read_means(self.paths(asset_file, key), self._source(asset_file, key), rules.clock)


class Meter(_Files):
    """Either ``files`` with a ``column`` and its ``unit``, or a constant ``power_mw``.

    Attributes:
        unit: The unit of the column, which is a power or an energy.
        counter: Whether the column is a running total. A stated ``false`` also vouches for a
            column that only looks like a running total.
        power_mw: A constant power, in place of files.
        known: When the meter's values are known.
    """

    unit: Literal["W", "Wh", "kW", "kWh", "MW", "MWh"] | None = None
    counter: bool | None = None
    power_mw: float | None = Field(None, ge=0)
    known: Literal["after_delivery", "day_ahead"] = "after_delivery"

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if bool(self.files) == (self.power_mw is not None):
            raise mistake(
                "give either `files`, with `column` and `unit`, or a constant `power_mw`."
            )
        if self.power_mw is not None:
            for name in (*_Files.model_fields, "unit", "counter"):
                if getattr(self, name) != Meter.model_fields[name].default:
                    problem = "this key goes with `files`, and `power_mw` is in MW. Delete it."
                    raise mistake(problem, name)
            return self
        self._check_files()
        if self.unit is None:
            raise mistake(_REQUIRED, "unit")
        if self.counter and not self.unit.endswith("h"):
            raise mistake("a counter adds up energy. Give Wh, kWh or MWh.", "unit")
        return self

    def read(self, asset_file: Path, key: str, rules: Rules, kind: Kind) -> Readings:
        """Return the power in the meter's files.

        Args:
            asset_file: The asset file, to which the paths in ``files`` are relative.
            key: The meter's place in the asset file, for messages.
            rules: The market's rules.
            kind: What the meter measures. ``grid`` is the net import, which may be negative.
        """
        from meritcast.sources.meters.power import read_power

        assert self.unit, "A constant power has no files to read."
        source = self._source(asset_file, key, of_states=bool(self.counter))
        paths = self.paths(asset_file, key)
        return read_power(paths, source, rules.clock, self.unit, kind, self.counter)


class ChargeMeter(_Files):
    """A battery's state of charge, in percent of its capacity or as an energy."""

    unit: Literal["%", "Wh", "kWh", "MWh"]

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        self._check_files()
        return self

    def read(self, asset_file: Path, key: str, rules: Rules, capacity_mwh: float) -> pd.Series:
        """Return the stored MWh at the times in the files, sorted, on the market's clock."""
        from meritcast.sources.meters.plain import read_charge

        source = self._source(asset_file, key, of_states=True)
        paths = self.paths(asset_file, key)
        return read_charge(paths, source, rules.clock, self.unit, capacity_mwh)
