"""What is worth a notice: likely prices beyond a threshold, tomorrow's plans, and faults."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import pandas as pd

from meritcast.common.config import Strict
from meritcast.common.errors import InputError
from meritcast.common.files import digest
from meritcast.forecasting.forecast import Forecast
from meritcast.forecasting.outlook import day_name
from meritcast.market.clock import hours_text, iso
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.operation import timing
from meritcast.operation.issued import as_it_stands, forecast_archive
from meritcast.operation.timing import present
from meritcast.project.paths import MarketPaths
from meritcast.project.recipients import Topic
from meritcast.project.thresholds import chosen_thresholds
from meritcast.report.bulletin import Bulletin
from meritcast.report.leaderboard import subject
from meritcast.report.status_text import SharedAlert

# Notices of prices rest on the first of these products that has a forecast.
_PRODUCTS = ("week_ahead", "day_ahead")
# An event is sent again if its probability has moved by this much,
_MUCH_CHANCE = 0.25
# or if this share of its intervals has changed, and at least this number of them.
_MUCH_SHARE = 0.5
_FEWEST_INTERVALS = 3


class Event(Strict):
    """One thing that a notice may tell."""

    topic: Topic
    name: str  # The name stays the same for as long as the event is about the same thing.
    text: str
    parts: tuple[str, ...] = ()  # The intervals that the event is about.
    chance: float = 1
    is_news: bool = True  # False if the event only takes back an earlier notice.

    def differs_much(self, sent: "Event") -> bool:
        """Say whether the event has changed enough since it was ``sent`` to be sent again."""
        if not (self.is_news and sent.is_news):
            return self.is_news != sent.is_news
        changed = set(self.parts) ^ set(sent.parts)
        every = set(self.parts) | set(sent.parts)
        is_moved = len(changed) >= max(_FEWEST_INTERVALS, _MUCH_SHARE * len(every))
        return is_moved or abs(self.chance - sent.chance) >= _MUCH_CHANCE


def faults(alerts: Iterable[SharedAlert]) -> list[Event]:
    """Return an event for each alert. A fault stays the same while its figures move on."""
    return [
        Event(topic="faults", name=f"{shared.owner} {shared.alert.identity}", text=shared.line)
        for shared in alerts
    ]


def plans(bulletin: Bulletin) -> list[Event]:
    """Return an event for each asset that has a plan, and for the orders of each open gate."""
    label = " (simulated prices)" if bulletin.simulated else ""
    # Any change to a gate's orders gives the event another name, and so is sent.
    orders = [
        Event(
            topic="plans",
            name=f"{card.name} {gate.closes} {digest(gate.line)}",
            text=f"{card.name}, {gate.line}{label}",
        )
        for card in bulletin.plans
        for gate in card.due_gates(timing.wall_clock())
        if card.is_trading
    ]
    return orders + [
        Event(
            topic="plans",
            name=f"{card.name} {card.date}",
            text=card.line + label,
            parts=card.actions,
        )
        for card in bulletin.plans
        if card.sentence
    ]


def prices(paths: MarketPaths, bulletin: Bulletin, probability: float) -> list[Event]:
    """Return an event for each day and threshold. If it is nearly likely, it has no text."""
    for product in _PRODUCTS:
        with suppress(InputError):  # A damaged or missing forecast is a fault of its own.
            archive = forecast_archive(paths.of(paths.market, product).forecasts)
            entry = archive.newest() if bulletin.of(product) else None
            if entry:
                market = screened(MarketData.load(paths.table))
                name = subject(paths.market, bulletin.simulated)
                sides = _thresholds_to_watch(market, paths)
                return list(_beyond(name, market, as_it_stands(entry, market), sides, probability))
    return []


def _thresholds_to_watch(market: MarketData, paths: MarketPaths) -> dict[str, float]:
    """Return by side the thresholds beyond which a price is worth a notice.

    The lower threshold counts only if the market file states it, as the default is the mean.
    """
    thresholds = market.rules.thresholds
    if not thresholds:
        return {}
    if len(thresholds) == 1 or thresholds == chosen_thresholds(paths):
        return {"above": thresholds[-1]}
    return {"above": thresholds[-1], "below": thresholds[0]}


def _beyond(
    name: str, market: MarketData, forecast: Forecast, sides: dict[str, float], probability: float
) -> Iterator[Event]:
    rules = market.rules
    noun = "prices" if rules.of_target.is_money else "values"
    unit = rules.unit_label.removeprefix("price ")
    today = present(market).tz_convert(rules.timezone).date()
    for side, threshold in sides.items():
        above = forecast.chance_to_reach([threshold])[:, 0]
        chances = pd.Series(above if side == "above" else 1 - above, forecast.table.index).round(6)
        for date, day in chances.groupby(chances.index.date):
            likely = day.index[day >= probability]
            if date < today:
                continue
            what = f"{name}, {day_name(day.index[0])}: {noun} {side} {threshold:,.6g} {unit}"
            text = f"{what} are no longer likely ({day.max():.0%})."
            if len(likely):
                hours = hours_text(likely, rules.clock.step)
                text = f"{what} are likely from {hours} (probability up to {day.max():.0%})."
            yield Event(
                topic="prices",
                name=f"{name} {date} {side}",
                text=text if len(likely) or day.max() < probability / 2 else "",
                parts=iso(likely),
                chance=day.max(),
                is_news=bool(len(likely)),
            )
