"""From a step of the loop of plans to what users are shown."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from meritcast.decisions.forecasts import Forecasts
from meritcast.decisions.plan import Plan
from meritcast.decisions.site import Site
from meritcast.decisions.trading.tickets import Gate
from meritcast.decisions.words import money, sentence
from meritcast.forecasting.forecast import Forecast
from meritcast.market.clock import DAY, HOUR


@dataclass(frozen=True)
class Shown:
    """A plan as users get it.

    Attributes:
        site: The site.
        plan: The plan.
        forecast: The forecast that the plan rests on.
        forecasts: All that the plan went by.
        gates: The gates that are open.
    """

    site: Site
    plan: Plan
    forecast: Forecast
    forecasts: Forecasts
    gates: list[Gate]

    @cached_property
    def table(self) -> pd.DataFrame:
        """The plan from now on. A bidder's starts with the forecast, unless its charge is known."""
        forecasts, meters = self.forecasts, self.forecasts.meters
        charges = forecasts.stored_mwh, meters.stored, meters.reported
        if (
            self.site.bids
            and not self.site.contract.is_trading
            and all(charge is None for charge in charges)
        ):
            return self.plan.table[forecasts.first :]
        return self.plan.table

    @cached_property
    def day(self) -> pd.DataFrame:
        """The rows of the day that the plan commits: its first whole day, if it has one."""
        table, clock = self.plan.table, self.site.rules.clock
        times = table.index
        days = clock.days(times)
        is_begun = clock.at(days[:1])[0] < times[0] and times[-1] - times[0] >= DAY
        is_begun |= self.site.contract.is_trading and self.site.bids and days[-1] > days[0]
        return table[days == (days[0] + 1 if is_begun else days[0])]

    def in_words(self) -> str:
        """Say what to do from now on, and what the day brings. The price's paths give the risk."""
        site, day, table = self.site, self.day, self.plan.table
        is_open = day.index >= self.forecasts.published_until
        paths = self.forecast.paths()
        outcomes = None
        if is_open.any() and paths is not None and not site.contract.is_trading:
            step, per_mwh = site.rules.clock.step, site.rules.per_mwh
            drawn = pd.DataFrame(paths, self.forecast.table.index).reindex(day.index).to_numpy().T
            surprises = np.nan_to_num(drawn - drawn.mean(axis=0)) * is_open
            rates, mwh = site.rates(day.index, step), day["grid_mw"].to_numpy() * (step / HOUR)
            prices = day["price"].to_numpy()
            dearer = rates.bill(mwh, per_mwh(prices + surprises)) - rates.bill(mwh, per_mwh(prices))
            outcomes = day["earned"].sum() - dearer.sum(axis=1)
        is_missed = any(last >= day.index[0] for last in self.plan.missed.values())
        return sentence(site, table[table.index < day.index[0]], day, outcomes, is_missed)

    @property
    def notes(self) -> list[str]:
        """What a user should know about the plan and the meters."""
        meters = self.forecasts.meters
        notes = [*self._notes_on_gates(), *self.plan.notes, *meters.notes]
        if self.plan.gap:
            notes.append(gap_note(self.plan.gap, self.site.rules.currency, "The plan is"))
        for key, profile in meters.profiles.items():
            if profile.constant is not None or profile.forecast is not None:
                continue
            if profile.mw.empty:
                notes.append(
                    f"{key} has no reading before now, so the plan takes it as 0. If its file is "
                    "your own forecast or schedule, add `known: day_ahead`."
                )
            elif profile.mw.index[-1] < self.day.index[-1]:
                notes.append(
                    f"{key} is planned at its usual values for the season, the kind of day and "
                    "the time. A forecast needs four weeks of readings, up to the last two days."
                )
        return notes

    def _notes_on_gates(self) -> list[str]:
        site, notes = self.site, []
        for series, last in self.plan.missed.items():
            if not site.contract.is_trading:  # A site that states its trades gets an alert.
                closed = site.venues[series].gate_of(last)
                notes.append(
                    f"No plan was made for {last:%A %Y-%m-%d} before its gate closed, at "
                    f"{closed:%H:%M} on {closed:%A}, so nothing is traded for that day. The "
                    "market's `gate_closure` sets that time."
                )
        for gate in self.gates:
            first = self.forecasts.of(gate.series).first
            if gate.orders is not None and (first is None or first + DAY / 2 < gate.start):
                notes.append(
                    f"{gate.series} has no new forecast for {gate.start + DAY / 2:%A}, so its "
                    "orders rest on earlier forecasts and prices."
                )
        return notes


def gap_note(gap: float, currency: str, subject: str) -> str:
    """Return the note on a plan that the search could not prove optimal."""
    amount = f"{money(gap)} {currency}".strip()
    return f"{subject} not proved optimal: another may be up to {amount} better, over all its days."
