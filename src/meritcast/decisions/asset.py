"""The asset file: a site with any of several parts."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ValidationError, model_validator

from meritcast.common.config import Strict, first_problem, located, mistake, read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.decisions import units
from meritcast.decisions.grid import Grid
from meritcast.decisions.outage import Outage
from meritcast.decisions.parts import ONE_OR_MORE, Parts
from meritcast.decisions.parts.curtailment import Curtailment
from meritcast.decisions.parts.part import Part
from meritcast.decisions.tariff import Tariff
from meritcast.decisions.trade import Trade
from meritcast.sources.meters import ChargeMeter, Meter

# A battery that would last under or over this many hours has kW beside MWh, or MW beside kWh.
_FEWEST_HOURS, _MOST_HOURS = 0.02, 400


class Solar(Meter):
    """A meter of solar power. With ``curtail``, the power may be turned down when that pays."""

    curtail: bool = False


class Metered(Strict):
    """What really happened, as far as the site records it.

    Attributes:
        grid: The power through the connection, which is positive when the site buys.
        stored: The battery's state of charge.
    """

    grid: Meter | None = None
    stored: ChargeMeter | None = None


class _Terms(Parts):
    tariff: Tariff = Tariff()
    grid: Grid = Grid()
    outages: Annotated[tuple[Outage, ...], ONE_OR_MORE] = ()
    trade: Annotated[tuple[Trade, ...], ONE_OR_MORE] = ()
    imbalance: str | None = None

    @property
    def is_trading(self) -> bool:
        """Whether the file says what is traded. Otherwise that is only the market's price."""
        return bool(self.trade or self.imbalance)


class Contract(_Terms):
    """An asset without its meters: all that running and settling a plan reads.

    Each issued plan keeps a copy, so a later edit of the asset file changes no earlier day.
    """

    curtailment: Curtailment | None = None

    def named(self) -> dict[str, Part]:
        return super().named() | ({"curtailed": self.curtailment} if self.curtailment else {})


class Asset(_Terms):
    """The content of an asset file, in MW and MWh. It must have at least one part.

    Attributes:
        market: The name of the asset's market in a project. A project with one market needs none.
        decide: Whether a day is planned before gate closure, on forecasts, or after the auction, on
            the published prices.
        unit: What the file's money is per.
        load: The fixed loads, which add up.
        solar: The solar meters, which add up.
        metered: What really happened.
        trade: The series that the site trades. By default that is only ``price``.
        imbalance: The series at which the site settles what it delivers beyond its trades.
    """

    market: str | None = None
    decide: Literal["before_auction", "after_auction"] = "before_auction"
    unit: Literal["MWh", "kWh"] | None = None
    load: Annotated[tuple[Meter, ...], ONE_OR_MORE] = ()
    solar: Annotated[tuple[Solar, ...], ONE_OR_MORE] = ()
    metered: Metered = Metered()

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        parts = self.named()
        if not (parts or self.meters):
            keys = ", ".join([*Parts.model_fields, "load", "solar"])
            raise mistake(f"the asset has no part. Add one of {keys}.")
        if len({solar.curtail for solar in self.solar}) > 1:
            raise mistake("give every entry the same `curtail`.", "solar")
        if self.metered.stored and not self.battery:
            raise mistake("is for an asset with a battery. Remove it.", "metered", "stored")
        if self.metered.grid and self.metered.grid.power_mw is not None:
            raise mistake("give `files`, with `column` and `unit`.", "metered", "grid")
        names = sorted({*parts, *(part.key for part in parts.values())})
        names += ["solar"] if self.solar else []
        for place, outage in enumerate(self.outages):
            if outage.part not in names:
                problem = f"the asset has no '{outage.part}'. {choices(outage.part, names)}"
                raise mistake(problem, "outages", place, "part")
        hours = self.battery.capacity_mwh / self.battery.power_mw if self.battery else 1
        if not _FEWEST_HOURS <= hours <= _MOST_HOURS:
            problem = f"would last {hours:,.3g} hours at its power. Check the units of both."
            raise mistake(problem, "battery", "capacity_mwh")
        self._require_sound_trades()
        return self

    def _require_sound_trades(self) -> None:
        taken = self.column_names | {"imbalance"}
        holds_reserve = any(part.holds_reserve for part in self.named().values())
        for place, trade in enumerate(self.trade):
            if trade.series in (other.series for other in self.trade[:place]):
                raise mistake("is listed twice. Keep one entry.", "trade", place, "series")
            if trade.series in taken:
                problem = (
                    f"a plan has a column {trade.series}_mw already. Rename the series or part."
                )
                raise mistake(problem, "trade", place, "series")
            if trade.reserve and not holds_reserve:
                problem = "needs a battery, a generator or a flexible load. Remove the entry."
                raise mistake(problem, "trade", place, "reserve")
            if self.decide == "after_auction" and not trade.reserve and trade.series != "price":
                problem = "is bought ahead, which `decide: after_auction` rules out. Remove one."
                raise mistake(problem, "trade", place, "series")
        is_metered = any(meter.power_mw is None for meter in self.meters.values())
        if self.trade and is_metered and not self.imbalance:
            problem = (
                "a site with a meter deviates from its trades. Name the series that settles those "
                "deviations, such as `imbalance: real_time`."
            )
            raise mistake(problem, "trade")

    @property
    def meters(self) -> dict[str, Meter]:
        """The loads and the solar meters, by their places in the file, such as ``load.1``."""
        return {
            f"{kind}.{place}" if len(meters) > 1 else kind: meter
            for kind, meters in (("load", self.load), ("solar", self.solar))
            for place, meter in enumerate(meters)
        }

    @property
    def has_a_bill(self) -> bool:
        """Whether the site would buy or sell without a plan too."""
        return bool(self.meters or self.flexible or self.charging)

    @property
    def contract(self) -> Contract:
        """The terms that a plan of this asset is made on."""
        curtailment = None
        if self.solar and (self.solar[0].curtail or self.grid.export_mw is not None):
            is_chosen = self.solar[0].curtail
            curtailment = Curtailment(is_chosen=is_chosen, export_mw=self.grid.export_mw)
        terms = {name: getattr(self, name) for name in _Terms.model_fields}
        return Contract(**terms, curtailment=curtailment)

    def among(self, series: Collection[str]) -> Self:
        """Return the asset without its optional trades of series that a market does not have."""
        kept = tuple(trade for trade in self.trade if trade.series in series or not trade.optional)
        if kept == self.trade:
            return self
        return self.model_copy(update={"trade": () if kept == (Trade(series="price"),) else kept})

    def paths(self, file: Path) -> list[Path]:
        """Return the data files that the asset's ``file`` names."""
        readers: dict[str, Any] = dict(self.meters)
        readers |= {f"metered.{key}": meter for key, meter in self.metered}
        readers |= {f"tariff.{key}": rate.column for key, rate in self.tariff.by_key.items()}
        return [path for key, each in readers.items() if each for path in each.paths(file, key)]

    def in_its_units(self, text: str) -> str:
        """Return a message with its keys and their values in kW, if the file has money per kWh."""
        return units.in_kilo_words(text) if self.unit == "kWh" else text


def read_asset(path: Path) -> Asset:
    """Read an asset file. A mistake in it raises an ``InputError`` that names the line."""
    content = read_yaml(path)
    places = list(units.keys_of(content))
    in_kilo = [place for place in places if units.is_in_kilo(place[-1])]
    for place in in_kilo:
        if (*place[:-1], units.field_of(place[-1])) in places:
            raise located(path, place, f"is given as `{units.field_of(place[-1])}` too. Keep one.")
        if "unit" not in content:
            problem = (
                "beside kW, say what the file's money is per. Add the line `unit: kWh`, or "
                "`unit: MWh`."
            )
            raise located(path, place, problem)
    money_factor = 1000 if content.get("unit") == "kWh" else 1
    try:
        return Asset.model_validate(units.in_megawatts(content, money_factor))
    except ValidationError as error:
        place, problem = first_problem(error)
        problem = units.in_kilo_words(problem) if in_kilo else problem
        raise mistake_at(path, place, problem) from None


def mistake_at(path: Path, place: units.Place, problem: str) -> InputError:
    """Return the error for a problem with a field, which names the key as the file has it."""
    written = units.place_as_written(read_yaml(path), place)
    return located(path, written, problem)
