"""The thresholds of a market whose file states none: chosen once, so a class keeps its meaning."""

from dataclasses import replace
from typing import TypeVar

from meritcast.common.config import Stored
from meritcast.market.table import MarketData
from meritcast.market.thresholds import default_thresholds
from meritcast.project.paths import MarketPaths

_Market = TypeVar("_Market", bound=MarketData)


class ChosenThresholds(Stored):
    """The thresholds that a run has chosen for a market."""

    thresholds: tuple[float, ...]


def chosen_thresholds(paths: MarketPaths) -> tuple[float, ...] | None:
    """Return the thresholds that a run has chosen for the market, if any run has."""
    return ChosenThresholds.load(paths.thresholds).thresholds if paths.thresholds.exists() else None


def with_thresholds(market: _Market, paths: MarketPaths) -> _Market:
    """Return the market with thresholds: those that it states, or else the chosen ones.

    The first run chooses them. They are chosen again only if every price is then in one outer
    class, which takes a change of unit.
    """
    if market.rules.thresholds:
        return market
    thresholds = chosen_thresholds(paths)
    prices = market.actual.abs()
    if not thresholds or thresholds[0] > prices.max() or thresholds[-1] < prices.min():
        thresholds = default_thresholds(market)
        ChosenThresholds(thresholds=thresholds).save(paths.thresholds)
    return replace(market, rules=market.rules.with_thresholds(thresholds))
