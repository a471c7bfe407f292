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
from meritcast.market.rules import Terms

COLUMNS = ["price", "grid_mw", "earned", "battery_mw", "stored_mwh", "flexible_mw"]
COLUMNS += ["generator_mw", "load_mw", "solar_mw"]
_NO_PAST = pd.DataFrame()


@dataclass(frozen=True)
class Site:
    """Prices and plans are indexed by the starts of consecutive intervals, on the market's clock.

    A plan's ``past`` is the plan as it was followed until then. It carries the charge, the hours
    that are still owed, and any run that has begun.
    """

    file: Path
    asset: Asset
    terms: Terms
    profiles: dict[str, Profile] = field(default_factory=dict)

    @classmethod
    def of(cls, file: Path, asset: Asset, terms: Terms) -> Self:
        if asset.decide == "after_auction" and not terms.has_auction:
            problem = "this market's prices are known only after delivery. Write before_auction."
            raise located(file, ["decide"], problem)
        if asset.flexible and round(asset.flexible.hours / (terms.clock.step / HOUR), 6) % 1:
            problem = f"must be a whole number of the market's {terms.resolution} intervals."
            raise located(file, ["flexible", "hours"], problem)
        if asset.flexible and asset.flexible.hours > asset.flexible.most_hours(terms.clock) + 1e-6:
            problem = (
                f"is more than the {asset.flexible.most_hours(terms.clock):g} that `allowed` "
                f"({asset.flexible.allowed}) leaves in whole {terms.resolution} intervals of the "
                "market. Lower it, or allow more."
            )
            raise located(file, ["flexible", "hours"], problem)
        meters = asset.meters.items()
        return cls(file, asset, terms, {name: m.read(file, name, terms) for name, m in meters})

    @property
    def accounts(self) -> Accounts:
        return Accounts(self.asset.contract, self.terms)

    def plan(self, prices: pd.Series, past: pd.DataFrame = _NO_PAST) -> pd.DataFrame:
        """Return the plan that earns most at ``prices``, with the ``COLUMNS`` of its parts."""
        try:
            table = self._solved(prices, past)
        except InfeasibleError as error:
            raise InputError(f"{self.file}: {self._conflict(error, prices.index)}") from None
        table = table.iloc[: len(prices)].assign(price=prices)
        return table[[name for name in COLUMNS if name in table]].rename_axis("time")

    def foresight(self, prices: pd.Series, past: pd.DataFrame, rival: pd.DataFrame) -> float:
        """Return the most that any plan could earn in place of ``rival``."""
        return self._program(prices, past, rival, self._is_overnight).most_earned()

    def fixed(self, times: pd.DatetimeIndex) -> dict[str, np.ndarray]:
        """Return the MW of the load and of the sun, as ``load_mw`` and ``solar_mw``."""
        return {f"{name}_mw": profile.at(times) for name, profile in self.profiles.items()}

    def notes(self, times: pd.DatetimeIndex) -> list[str]:
        notes = [note for profile in self.profiles.values() for note in profile.notes(times)]
        mw = self.accounts.unplanned(pd.DataFrame(self.fixed(times), times))[0].max(initial=0)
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
        """A night shift may fit only if its first and last runs are cut at midnight."""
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
        asset, clock, shown = self.asset, self.terms.clock, len(prices)
        if asset.flexible and rival is None:
            prices = self._to_the_periods_end(prices, asset.flexible)
            days = clock.days(prices.index)
            shown = max(shown, (days <= asset.flexible.last_day(days[0])).sum())
        program = Program(prices.index, clock, rival, shown, has_open_ends)
        fixed = self.fixed(prices.index)
        program.fixed_draw += fixed.get("load_mw", 0) - fixed.get("solar_mw", 0)
        if asset.load:
            program.columns["load_mw"] = lambda _: fixed["load_mw"]
        if asset.solar:  # what neither the load nor the grid can take may always be spilt
            sun = fixed["solar_mw"].clip(0)
            surplus = np.clip(-program.fixed_draw - asset.grid.most_export, 0, sun)
            spilt = program.variable(sun if asset.solar.curtail else surplus)
            program.only_for_gain(1, spilt)
            program.draws.append((1, spilt))
            program.columns["solar_mw"] = lambda x: fixed["solar_mw"] - x[spilt]
        for part in asset.planned:
            part.add(program, past)
        asset.grid.add(program, self.terms.per_mwh(prices.to_numpy()), asset.tariff)
        return program

    def _to_the_periods_end(self, prices: pd.Series, flexible: Flexible) -> pd.Series:
        """A flexible load's week must be seen whole. Its further days get the mean day's prices."""
        clock, last = self.terms.clock, prices.index[-1]
        grid = clock.grid(clock.day(last), flexible.last_day(clock.day(last)))
        if (further := grid[grid > last]).empty:
            return prices
        usual = prices.groupby(clock.slots(prices.index)).mean().reindex(clock.slots(further))
        return pd.concat([prices, usual.fillna(prices.mean()).set_axis(further)])

    def _conflict(self, error: InfeasibleError, times: pd.DatetimeIndex) -> str:
        limits, asset = list(error.limits), self.asset
        if any(limit.startswith("grid.import") for limit in limits):
            if asset.load:
                limits.append(f"a load of up to {self.fixed(times)['load_mw'].max():.3g} MW")
            for name in ("battery", "generator"):
                if part := getattr(asset, name):
                    limits.append(f"{name}.power_mw ({part.power_mw:g})")
        return (
            f"no plan from {times[0]:%Y-%m-%d %H:%M} keeps these limits together: "
            f"{'; '.join(limits)}. Loosen one of them."
        )
