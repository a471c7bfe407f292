"""An asset in a market, and its best plan at given prices."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.config import located
from meritcast.common.errors import InputError
from meritcast.decisions.asset import Asset
from meritcast.decisions.flexible import Flexible
from meritcast.decisions.meter import Profile
from meritcast.decisions.money import Accounts
from meritcast.decisions.program import InfeasibleError, Program
from meritcast.market.clock import HOUR
from meritcast.market.rules import Rules

# The columns that a plan can have, in their order.
COLUMNS = ["price", "grid_mw", "earned", "battery_mw", "stored_mwh", "flexible_mw"]
COLUMNS += ["generator_mw", "load_mw", "solar_mw"]
_NO_PAST = pd.DataFrame()


@dataclass(frozen=True)
class Site:
    """An asset in a market, with its meters read.

    Prices and plans are indexed by the starts of consecutive intervals, on the market's clock.

    Attributes:
        file: The asset file, for messages.
        asset: The content of that file.
        rules: The market's rules.
        profiles: The power of ``load`` and of ``solar``, as far as the asset has them.
    """

    file: Path
    asset: Asset
    rules: Rules
    profiles: dict[str, Profile] = field(default_factory=dict)

    @classmethod
    def of(cls, file: Path, asset: Asset, rules: Rules) -> Self:
        """Check that an asset suits a market, and read the asset's meters."""
        if not rules.is_price or rules.clock.has_blocks:
            kind = rules.of_target.kind
            what = f"`kind: {kind}`" if kind != "price" else f"`resolution: {rules.resolution}`"
            raise located(
                file,
                ["market"],
                f"a plan buys and sells energy at a price, and the series {rules.target} has "
                f"{what}. Plan on `price`.",
            )
        if asset.decide == "after_auction" and not rules.has_auction:
            problem = "this market's prices are known only after delivery. Write before_auction."
            raise located(file, ["decide"], problem)
        if asset.flexible:
            _require_whole_intervals(file, asset.flexible, rules)
        profiles = {name: meter.read(file, name, rules) for name, meter in asset.meters.items()}
        return cls(file, asset, rules, profiles)

    @property
    def accounts(self) -> Accounts:
        """The accounts that turn this site's power into money."""
        return Accounts(self.asset.contract, self.rules)

    def plan(self, prices: pd.Series, past: pd.DataFrame = _NO_PAST) -> pd.DataFrame:
        """Return the plan that earns most, with those of the ``COLUMNS`` that the site has.

        Args:
            prices: The expected price of each interval to plan.
            past: The plan as it was followed until the first interval. It gives the state of
                charge, the hours that are still owed, and any run that has begun.

        Raises:
            InputError: No plan keeps all of the asset's limits.
        """
        try:
            table = self._solved(prices, past)
        except InfeasibleError as error:
            raise InputError(f"{self.file}: {self._conflict(error, prices.index)}") from None
        table = table.iloc[: len(prices)].assign(price=prices)
        return table[[name for name in COLUMNS if name in table]].rename_axis("time")

    def foresight(self, prices: pd.Series, past: pd.DataFrame, rival: pd.DataFrame) -> float:
        """Return the most that any plan could earn at ``prices``, in place of ``rival``."""
        return self._program(prices, past, rival, self._is_overnight).most_earned()

    def fixed(self, times: pd.DatetimeIndex) -> dict[str, np.ndarray]:
        """Return the MW of the meters that the site has, as ``load_mw`` and ``solar_mw``."""
        return {f"{name}_mw": profile.at(times) for name, profile in self.profiles.items()}

    def notes(self, times: pd.DatetimeIndex) -> list[str]:
        """Return what a user should know about the meters and the grid limit in these intervals."""
        notes = []
        for profile in self.profiles.values():
            notes += profile.notes(times)
        unplanned_mw, _ = self.accounts.unplanned(pd.DataFrame(self.fixed(times), times))
        mw = unplanned_mw.max(initial=0)
        if mw > self.asset.grid.most_import + 1e-9:
            notes.append(
                f"Without a plan the site would draw up to {mw:.3g} MW, beyond grid.import_mw "
                f"({self.asset.grid.import_mw:g}). Savings and budgets count as if it could."
            )
        return notes

    @property
    def _is_overnight(self) -> bool:
        return bool(self.asset.flexible and self.asset.flexible.is_overnight)

    def _solved(self, prices: pd.Series, past: pd.DataFrame) -> pd.DataFrame:
        """Return the best plan. A night shift that does not fit is tried again with open ends.

        Such a shift may fit only if its first and last runs are cut at midnight.
        """
        try:
            return self._program(prices, past).solve()
        except InfeasibleError:
            if not self._is_overnight:
                raise
        return self._program(prices, past, has_open_ends=True).solve()

    def _program(
        self,
        prices: pd.Series,
        past: pd.DataFrame,
        rival: pd.DataFrame | None = None,
        has_open_ends: bool = False,
    ) -> Program:
        """Return the program with all of the site's parts. ``Program`` explains the arguments."""
        asset, clock = self.asset, self.rules.clock
        shown = len(prices)
        if asset.flexible and rival is None:
            prices = self._to_the_periods_end(prices, asset.flexible)
            days = clock.days(prices.index)
            # The first period is planned exactly to its end, so that its hours are sure to fit.
            in_first_period = days <= asset.flexible.last_day(days[0])
            shown = max(shown, in_first_period.sum())
        program = Program(prices.index, clock, rival, shown, has_open_ends)
        fixed = self.fixed(prices.index)
        program.fixed_draw += fixed.get("load_mw", 0) - fixed.get("solar_mw", 0)
        if asset.load:
            program.columns["load_mw"] = lambda _: fixed["load_mw"]
        if asset.solar:
            output = fixed["solar_mw"].clip(0)
            # The surplus that neither the load nor the grid can take may always be curtailed.
            surplus = np.clip(-program.fixed_draw - asset.grid.most_export, 0, output)
            curtailed = program.variable(output if asset.solar.curtail else surplus)
            program.only_for_gain(1, curtailed)
            program.draws.append((1, curtailed))
            program.columns["solar_mw"] = lambda x: fixed["solar_mw"] - x[curtailed]
        for part in asset.planned:
            part.add(program, past)
        asset.grid.add(program, self.rules.per_mwh(prices.to_numpy()), asset.tariff)
        return program

    def _to_the_periods_end(self, prices: pd.Series, flexible: Flexible) -> pd.Series:
        """Extend prices to the end of a flexible load's period, which a plan must see whole.

        Each further interval gets the mean of the given prices at its time of day.
        """
        clock = self.rules.clock
        last = prices.index[-1]
        grid = clock.grid(clock.day(last), flexible.last_day(clock.day(last)))
        further = grid[grid > last]
        if further.empty:
            return prices
        usual = prices.groupby(clock.slots(prices.index)).mean().reindex(clock.slots(further))
        return pd.concat([prices, usual.fillna(prices.mean()).set_axis(further)])

    def _conflict(self, error: InfeasibleError, times: pd.DatetimeIndex) -> str:
        """Return the message that names the limits which no plan keeps together."""
        asset = self.asset
        limits = list(error.limits)
        if asset.grid.import_limit in limits:
            # The load and the powers are no named limits, but they are what strains the grid's.
            if asset.load:
                limits.append(f"a load of up to {self.fixed(times)['load_mw'].max():.3g} MW")
            for name in ("battery", "generator"):
                if part := getattr(asset, name):
                    limits.append(f"{name}.power_mw ({part.power_mw:g})")
        return (
            f"no plan from {times[0]:%Y-%m-%d %H:%M} keeps these limits together: "
            f"{'; '.join(limits)}. Loosen one of them."
        )


def _require_whole_intervals(file: Path, flexible: Flexible, rules: Rules) -> None:
    """Refuse a flexible load whose hours cannot be run in whole intervals of the market."""
    count = round(flexible.hours / (rules.clock.step / HOUR), 6)
    if not count.is_integer():
        problem = f"must be a whole number of the market's {rules.resolution} intervals."
        raise located(file, ["flexible", "hours"], problem)
    most_hours = flexible.most_hours(rules.clock)
    if flexible.hours > most_hours + 1e-6:
        problem = (
            f"is more than the {most_hours:g} that `allowed` ({flexible.allowed}) leaves in whole "
            f"{rules.resolution} intervals of the market. Lower it, or allow more."
        )
        raise located(file, ["flexible", "hours"], problem)
