"""What to change in a market file that an earlier `meritcast init --market` wrote."""

from collections.abc import Iterator

from meritcast.sources.spec import MarketSpec

_EUROPEAN = ("energy-charts.info", "energidataservice.dk", "entsoe.eu")
_FLOOR, _ENTSOE_DAYS = -600, 27
_WITHOUT_QUARTER_HOURS = ("bzn=CH", "10YCH-", "10YCS-", "10YMK-", "10Y1001A1001A59C")


def outdated(spec: MarketSpec) -> list[str]:
    return [f"Warning: {change}" for change in _changes(spec)]


def _changes(spec: MarketSpec) -> Iterator[str]:
    urls = " ".join(source.url or "" for source in spec.sources)
    is_monthly = "PRICE_AND_DEMAND_" in urls and spec.known.get("price") != "after_day"
    if is_monthly and sum("price" in s.columns for s in spec.sources) == 1 and not spec.delays:
        yield (
            "AEMO's monthly file stops at the last midnight, so this forecasts a day that is under "
            "way. In the market file, write `known: {price: after_day, load: after_day}`."
        )
    for source in (s for s in spec.sources if "documentType=A65" in (s.url or "")):
        days = {"year": 365, "month": 31, "day": 1, "hour": 0}.get(source.every)
        if (int(source.every[:-1]) if days is None else days) > _ENTSOE_DAYS:
            yield (
                "ENTSO-E refuses a request for over a month of load. In the market file, set "
                f"`every: {_ENTSOE_DAYS}d` on the source of {', '.join(source.columns)}."
            )
    if not any(host in urls for host in _EUROPEAN):
        return
    if spec.price_floor == -500:
        finer = spec.resolution == "1h" and not any(code in urls for code in _WITHOUT_QUARTER_HOURS)
        yield (
            f"Europe's auction now goes down to {_FLOOR}. In the market file, write "
            f"`price_floor: {_FLOOR}`."
            + " It also has quarter-hours: to forecast those, write `resolution: 15min`."
            * finer
        )
    late = [
        n for n, known in spec.known.items() if known == "after_auction" and n.endswith("_forecast")
    ]
    if late := [name for name in late if name in spec.delays]:
        yield (
            f"tomorrow's {', '.join(late)} can be estimated from the weather. For that, write "
            "`day_ahead` for each under `known` in the market file, and keep their `delays`."
        )
