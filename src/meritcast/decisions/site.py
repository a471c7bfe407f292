"""An asset in a market."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions.asset import Asset, Contract, mistake_at
from meritcast.decisions.outage import Outage
from meritcast.decisions.parts.part import Part
from meritcast.decisions.suits import require_suits
from meritcast.decisions.tariff import Rates
from meritcast.decisions.trade import Trade, Venue
from meritcast.decisions.when import finer
from meritcast.market.clock import DAY, HOUR, Clock
from meritcast.market.rules import Rules

# A rate of this many times the market's high prices is in cents, or per MWh in a file of kWh.
_ABSURD_RATE = 40
# In a market per kWh, a rate of under this share of its high prices is per kWh in a file of MWh.
_TINY_RATE = 0.004
_LOOKAHEAD_FACTOR = 6  # A site looks ahead for at least so many times its hours of storage.


@dataclass(frozen=True)
class Site:
    """An asset in a market. Its meters are apart, since a plan may know only their past.

    Attributes:
        file: The asset file, for messages.
        asset: The content of that file.
        rules: The market's rules, on a clock of the shortest intervals that the site trades in.
        contract: The terms that the site runs on. They are the asset's, or an earlier plan's.
        rate_files: The values of those of the tariff's rates that come from files.
    """

    file: Path
    asset: Asset
    rules: Rules
    contract: Contract
    rate_files: Mapping[str, pd.Series]

    @classmethod
    def of(cls, file: Path, asset: Asset, rules: Rules, prices: pd.Series | None = None) -> Self:
        """Check that an asset suits a market, and any of that market's ``prices``."""
        require_suits(file, asset, rules)
        asset = asset.among(rules.targets)
        rules = _in_finest_intervals(asset, rules)
        site = cls(file, asset, rules, asset.contract, asset.tariff.read_files(file, rules))
        for place, outage in enumerate(asset.outages):
            start, end = site._span_of(outage, f"{file}: outages.{place}")
            if end <= start:
                raise mistake_at(file, ("outages", place, "to"), "must lie after `from`.")
        if prices is not None:
            site._require_plausible_rates(prices)
        return site

    def on(self, contract: Contract) -> Self:
        """Return the site on the terms of one of its plans."""
        if contract == self.contract:
            return self
        with suppress(InputError):  # If a rate's file is gone, today's tariff stands in.
            files = contract.tariff.read_files(self.file, self.rules)
            return replace(self, contract=contract, rate_files=files)
        return replace(self, contract=contract.model_copy(update={"tariff": self.contract.tariff}))

    def on_the_price_alone(self, rules: Rules) -> Self:
        """Return the same site without its ``trade``. ``rules`` are its market's own."""
        imbalance = self.asset.imbalance if self.asset.meters else None
        asset = self.asset.model_copy(update={"trade": (), "imbalance": imbalance})
        return self.of(self.file, asset, rules)

    @cached_property
    def parts(self) -> dict[str, Part]:
        """The planned parts, by name."""
        return self.contract.named()

    @cached_property
    def venues(self) -> dict[str, Venue]:
        """Where the site trades, by the series, in the order of the gates."""
        rules, orders_ahead = self.rules, self.asset.decide == "before_auction"
        trades = [trade for trade in self.contract.trade if trade.series in rules.targets]
        if not any(part.holds_reserve for part in self.parts.values()):
            trades = [trade for trade in trades if not trade.reserve]
        needs_energy = self.asset.has_a_bill or not (trades and orders_ahead)
        if needs_energy and all(trade.reserve for trade in trades):
            trades.append(Trade(series=rules.target))
        venues = sorted((Venue.of(t, rules, orders_ahead) for t in trades), key=lambda v: v.turn)
        return {venue.trade.series: venue for venue in venues}

    @property
    def energy(self) -> list[str]:
        """The series in which the site trades energy, in the order of their gates."""
        return [name for name, venue in self.venues.items() if not venue.trade.reserve]

    @property
    def series(self) -> list[str]:
        """The series whose prices the site needs, the market's own first."""
        imbalance = [name for name in self.rules.targets if name == self.contract.imbalance]
        return list(dict.fromkeys([self.rules.target, *self.venues, *imbalance]))

    @property
    def bids(self) -> bool:
        """Whether the site commits each day at any auction's gate."""
        return any(venue.has_gate for venue in self.venues.values())

    @property
    def takes_the_price(self) -> bool:
        """Whether the market's price pays for whatever flows, so that no deviation is left."""
        return any(not venue.has_gate for venue in self.venues.values())

    @property
    def power_mw(self) -> float:
        """The power of all planned parts together."""
        return sum(part.power_mw for part in self.parts.values())

    @property
    def lookahead(self) -> pd.Timedelta:
        """How far a site that states its trades looks beyond the day that it trades."""
        battery = self.contract.battery
        hours = battery.capacity_mwh / battery.power_mw if battery else 0
        for_the_battery = np.ceil(_LOOKAHEAD_FACTOR * hours) * HOUR
        return max(for_the_battery, DAY if self.rules.clock.step >= HOUR else DAY / 2)

    def period_end(self, time: pd.Timestamp) -> pd.Timestamp:
        """Return how far a program must look, if it has the interval that starts at ``time``."""
        clock = self.rules.clock
        return max([time + clock.step, *(p.period_end(time, clock) for p in self.parts.values())])

    def on_grid(self, series: str, values: pd.Series, times: pd.DatetimeIndex) -> np.ndarray:
        """Return a series' values in the site's consecutive intervals: held, or else as means."""
        step, own = self.rules.clock.step, pd.Timedelta(self.rules.series[series].resolution)
        if own < step:
            return (
                values.reindex(finer(times, step, own)).to_numpy().reshape(len(times), -1).mean(1)
            )
        return values.reindex(
            times if own == step else self.rules.clock.floor(times, own)
        ).to_numpy()

    def rates(self, times: pd.DatetimeIndex, step: pd.Timedelta) -> Rates:
        """Return the tariff's rates in intervals of length ``step``."""
        try:
            return self.contract.tariff.rates(times, step, self.rules, self.rate_files)
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None

    def most_mw(self, name: str, times: pd.DatetimeIndex) -> np.ndarray:
        """Return the power that outages leave a part, or ``solar``, at each of the meter's steps.

        An outage counts for each of the market's intervals that it touches.
        """
        part = self.parts.get(name)
        most = np.full(len(times), part.power_mw if part else np.inf)
        for outage in self.contract.outages:
            if outage.part in (name, part and part.key):
                clock = self.rules.clock
                start, end = self._span_of(outage, "an outage")
                starts = clock.floor(times, clock.step)
                is_out = (start < starts + clock.step) & (starts < end)
                most[is_out] = np.minimum(most[is_out], outage.power_mw)
        return most

    def unplanned(self, times: pd.DatetimeIndex, clock: Clock) -> dict[str, np.ndarray]:
        """Return each part's column where there is no plan."""
        return {
            f"{name}_mw": part.unplanned(times, clock, self.most_mw(name, times))
            for name, part in self.parts.items()
        }

    def position(self, table: pd.DataFrame) -> pd.Series:
        """Return the MW that the planned parts deliver together, in a table with their columns."""
        mw = pd.Series(0.0, table.index)
        for name, part in self.parts.items():
            mw += part.sign * table.get(f"{name}_mw", 0)
        return mw

    @property
    def power_unit(self) -> tuple[str, int]:
        """The unit of power that the asset file suggests, and how many of it make a MW."""
        return ("kW", 1000) if self.asset.unit == "kWh" else ("MW", 1)

    def power_text(self, mw: float) -> str:
        """Return a power in words, in the unit that suits its size."""
        if self.asset.unit == "kWh" or abs(mw) < 1:
            return f"{1000 * mw:z,.0f} kW" if abs(mw) >= 0.1 else f"{1000 * mw:z.3g} kW"
        return f"{mw:,.3g} MW" if abs(mw) < 100 else f"{mw:,.0f} MW"

    def _span_of(self, outage: Outage, what: str) -> tuple[pd.Timestamp, pd.Timestamp]:
        clock = self.rules.clock
        end = clock.parse(outage.to, f"{what}.to")
        if ":" not in outage.to:
            end = clock.at(np.array([clock.day(end)]), DAY)[0]
        return clock.parse(outage.since, f"{what}.from"), end

    def _require_plausible_rates(self, prices: pd.Series) -> None:
        """Refuse money whose size shows a slip of its unit."""
        high = self.rules.per_mwh(prices.abs().quantile(0.9))
        asset, amounts = self.asset, {}
        for key, rate in asset.tariff.by_key.items():
            values = self.rate_files[key] if rate.file else [rule.value for rule in rate.rules]
            amounts["tariff", key] = float(np.nanmax(np.abs(values)))
        if asset.battery:
            amounts["battery", "wear"] = asset.battery.wear
        unit = asset.unit or "MWh"
        shown = 1000 if unit == "kWh" else 1
        is_small_site = max((part.power_mw for part in self.parts.values()), default=1) < 0.05
        for place, amount in amounts.items():
            is_tiny = is_small_site and unit == "MWh" and 0 < amount < _TINY_RATE * high
            if high > 0 and (is_tiny or amount > _ABSURD_RATE * high):
                problem = (
                    f"is {amount / shown:g} per {unit}, where the market's prices are mostly under "
                    f"{high / shown:.3g} per {unit}. Check `unit`, and write no cents."
                )
                raise mistake_at(self.file, place, problem)


def _in_finest_intervals(asset: Asset, rules: Rules) -> Rules:
    """Return a market's rules on the clock that an asset is planned by."""
    rules = rules.changed(rules.target, resolution=rules.resolution)
    names = [rules.target, *(trade.series for trade in asset.trade)]
    if asset.imbalance and asset.meters:
        names.append(asset.imbalance)
    finest = min((rules.series[name].resolution for name in names), key=pd.Timedelta)
    return rules.model_copy(update={"resolution": finest})
