"""What is worth a notice: likely prices beyond a threshold, tomorrow's plans, and faults."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from meritcast.common.config import Strict
from meritcast.common.errors import InputError
from meritcast.forecasting.outlook import day_name
from meritcast.forecasting.published import chance_below
from meritcast.market.clock import hours_text, iso
from meritcast.market.table import MarketData
from meritcast.operation.archive import Archive
from meritcast.operation.tables import read_table
from meritcast.operation.timing import present
from meritcast.project.paths import MarketPaths
from meritcast.project.recipients import Topic
from meritcast.project.thresholds import chosen_thresholds
from meritcast.report.bulletin import Bulletin
from meritcast.report.leaderboard import subject

_PRODUCTS = ("week_ahead", "day_ahead")
_MUCH_CHANCE, _MUCH_SHARE, _FEWEST_INTERVALS = 0.25, 0.5, 3


class Event(Strict):
    topic: Topic
    name: str  # the same for as long as it is about the same thing
    text: str
    parts: tuple[str, ...] = ()  # its intervals
    chance: float = 1
    is_news: bool = True  # False if it only takes back an earlier notice

    def differs_much(self, sent: "Event") -> bool:
        if not (self.is_news and sent.is_news):
            return self.is_news != sent.is_news
        changed, every = {*self.parts} ^ {*sent.parts}, {*self.parts, *sent.parts}
        is_moved = len(changed) >= max(_FEWEST_INTERVALS, _MUCH_SHARE * len(every))
        return is_moved or abs(self.chance - sent.chance) >= _MUCH_CHANCE


def faults(lines: Iterable[str]) -> list[Event]:
    """A fault stays the same while its figures and times move on."""
    return [
        Event(topic="faults", name=re.sub(r"(?<![\w.])-?\d[\d,.:T+-]*", "", line), text=line)
        for line in lines
    ]


def plans(bulletin: Bulletin) -> list[Event]:
    label = " (simulated prices)" * bulletin.simulated
    return [
        Event(topic="plans", name=f"{c.name} {c.date}", text=c.line + label, parts=c.actions)
        for c in bulletin.plans
        if c.sentence
    ]


def prices(paths: MarketPaths, bulletin: Bulletin, probability: float) -> list[Event]:
    """Return an event for each day and side. One whose chance is just too low has no text."""
    for product in (name for name in _PRODUCTS if bulletin.of(name)):
        own = paths.of(paths.market, product)
        with suppress(InputError):  # a damaged or missing forecast is a fault of its own
            if archived := Archive(own.forecasts).newest():
                market, table = MarketData.load(paths.table), read_table(own.latest)
                table.index = market.rules.clock.local(table["time"].to_numpy())
                name, classes = subject(paths.market, bulletin.simulated), archived.about.thresholds
                is_stated = market.rules.thresholds != chosen_thresholds(paths)
                return list(_beyond(name, market, table, classes, is_stated, probability))
    return []


def _beyond(
    name: str,
    market: MarketData,
    table: pd.DataFrame,
    classes: tuple[float, ...] | None,
    is_stated: bool,
    probability: float,
) -> Iterator[Event]:
    """The lower threshold counts only if the market file states it: the default is the mean."""
    rules, today = market.rules, present(market).tz_convert(market.rules.timezone).date()
    if not (thresholds := rules.thresholds or classes):
        return
    sides = {"above": thresholds[-1]}
    if is_stated and len(thresholds) > 1:
        sides["below"] = thresholds[0]
    for side, threshold in sides.items():
        below = chance_below(table, classes, np.full((len(table), 1), threshold))[:, 0]
        chances = pd.Series(below if side == "below" else 1 - below, table.index).round(6)
        for date, day in chances.groupby(chances.index.date):
            likely = day.index[day >= probability]
            if date < today:
                continue
            what = f"{name}, {day_name(day.index[0])}: prices {side} {threshold:,.6g}"
            what += f" {rules.currency} per {rules.unit}".replace("  ", " ")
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
