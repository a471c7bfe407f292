"""Bringing a market file of an earlier release to today's keys and to today's ready markets."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from meritcast.common.yaml import parse_yaml
from meritcast.project.ready import zones
from meritcast.sources.sheet import plain
from meritcast.upgrade.yaml_text import Place, with_value

Content = dict[str, Any]
_ZONE = "{zone}"
_ZONE_AS_A_WORD = "ZONE_OF_THE_FILE"  # This stands in for {zone}, which YAML reads as a mapping.
_EUROPEAN = ("energy-charts.info", "energidataservice.dk", "entsoe.eu")
_ENTSOE_DAYS = 27


@dataclass(frozen=True)
class _Edit:
    place: Place
    value: str
    reason: str


def upgraded(text: str) -> tuple[str, list[str]]:
    """Return a market file's new text, with its comments and layout, and a sentence per change.

    No address is changed, so each source keeps its archive.
    """
    text = text.replace(_ZONE, _ZONE_AS_A_WORD)
    reasons = []
    for rule in _RULES:
        # One edit may settle others, as a source passes its keys on to those that merge it.
        while edit := next(rule(parse_yaml(text, "The market file")), None):
            text = with_value(text, edit.place, edit.value)
            reasons.append(edit.reason.replace(_ZONE_AS_A_WORD, _ZONE))
    return text.replace(_ZONE_AS_A_WORD, _ZONE), list(dict.fromkeys(reasons))


def _sources(market: Content, *marks: str) -> Iterator[tuple[Place, Content]]:
    """Yield the sources with their places. If marks are given, an address must hold one."""
    for position, source in enumerate(market.get("sources") or ()):
        if not marks or any(mark in (source.get("url") or "") for mark in marks):
            yield ("sources", position), source


def _priced(market: Content, *marks: str) -> list[tuple[Place, Content]]:
    """Return those of ``_sources`` that give the price."""
    sources = _sources(market, *marks)
    return [(place, source) for place, source in sources if "price" in source.get("columns", ())]


def _joined_prices(market: Content) -> Iterator[_Edit]:
    """Confirm a price that goes on under another header, as earlier releases joined it unasked."""
    priced = [(place, source) for place, source in _priced(market) if not source.get("continues")]
    headers = [str(source["columns"]["price"]) for _, source in priced]
    for (place, _), header in zip(priced, headers, strict=True):
        if plain(header) != plain(headers[0]):
            yield _Edit(
                (*place, "continues"),
                "true",
                f"Set `continues: true`, as the price has been joined from '{headers[0]}' and "
                f"'{header}'. If the two are defined differently, make two markets of them.",
            )


def _price_limits(market: Content) -> Iterator[_Edit]:
    """Give a market the limits of the ready market whose prices it downloads."""
    if market.get("price_floor") == -500 and _priced(market, *_EUROPEAN):
        yield _Edit(("price_floor",), "-600", "Lower `price_floor` to Europe's new floor, -600.")
    is_scaled = any("price" in source.get("scale", ()) for _, source in _priced(market))
    missing = [key for key in ("price_floor", "price_cap") if key not in market]
    if is_scaled or not missing or not _priced(market, "://"):
        return
    zone_of_service = {zone.service: zone for zone in zones().values()}
    for zone in zone_of_service.values():
        ready = parse_yaml(zone.market_file(), zone.name)
        # The start of https://example.org/prices?day={start} is example.org/prices.
        starts = [re.split(r"://|[{?]", source["url"])[1] for _, source in _priced(ready)]
        if _priced(market, *starts) and market.get("currency") == ready["currency"]:
            for key in missing:
                reason = f"State `{key}: {ready[key]}`, by the rules of the market."
                yield _Edit((key,), str(ready[key]), reason)


def _ercot_history(market: Content) -> Iterator[_Edit]:
    for place, source in _sources(market, "ercot.com/content/cdr/html/"):
        if source.get("online_days") == 29:
            yield _Edit((*place, "online_days"), "228", "Fetch the 228 days that ERCOT keeps.")


def _weather(market: Content) -> Iterator[_Edit]:
    for place, source in _sources(market, "/previous-runs-api.open-meteo.com"):
        if "quota" not in source:
            reason = "Keep to Open-Meteo's quotas for an hour and a day."
            yield _Edit((*place, "quota"), "[1200/h, 2400/d]", reason)
        if source.get("ahead_days") == 8:
            reason = "Fetch the weather 9 days ahead, so that it covers a week's last hours."
            yield _Edit((*place, "ahead_days"), "9", reason)


def _entsoe_windows(market: Content) -> Iterator[_Edit]:
    for place, source in _sources(market, "documentType=A65", "documentType=A69"):
        every = str(source.get("every", "day"))
        days = re.fullmatch(r"(\d+)d", every)  # such as 91d
        if every in ("year", "month") or (days and int(days[1]) > _ENTSOE_DAYS):
            reason = f"Ask ENTSO-E for {_ENTSOE_DAYS} days at a time, as it refuses over a month."
            yield _Edit((*place, "every"), f"{_ENTSOE_DAYS}d", reason)


def _aemo_midnight(market: Content) -> Iterator[_Edit]:
    monthly = _priced(market, "PRICE_AND_DEMAND_")
    if not monthly or len(_priced(market)) > 1 or market.get("delays"):
        return
    reason = "Count AEMO's values as known `after_day`, as its file stops at the last midnight."
    _, source = monthly[0]
    if not market.get("known"):
        names = ", ".join(f"{name}: after_day" for name in source["columns"])
        yield _Edit(("known",), f"{{{names}}}", reason)
        return
    for name in source["columns"]:
        if market["known"].get(name, "after_delivery") == "after_delivery":
            yield _Edit(("known", name), "after_day", reason)


def _late_forecasts(market: Content) -> Iterator[_Edit]:
    if not _priced(market, *_EUROPEAN):
        return
    for name, known in (market.get("known") or {}).items():
        is_delayed = name in (market.get("delays") or ())
        if name.endswith("_forecast") and known == "after_auction" and is_delayed:
            reason = "Let forecasts that come after the auction be estimated from the weather."
            yield _Edit(("known", name), "day_ahead", reason)


_RULES: tuple[Callable[[Content], Iterator[_Edit]], ...] = (
    _joined_prices,
    _price_limits,
    _ercot_history,
    _weather,
    _entsoe_windows,
    _aemo_midnight,
    _late_forecasts,
)
