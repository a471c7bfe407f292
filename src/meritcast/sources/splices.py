"""A price that changes its header or its unit, and so may have changed its meaning."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.sources.part import Part
from meritcast.sources.sheet import plain
from meritcast.sources.spec import MarketSpec
from meritcast.sources.units import currency_in, energy_in


def require_one_price(path: Path, spec: MarketSpec, by_source: Sequence[Sequence[Part]]) -> None:
    """Refuse a price that goes on under another header, unless a source says that it continues."""
    priced = [
        (part, number)
        for number, own in enumerate(by_source)
        for part in own
        if "price" in part.frame and part.frame["price"].notna().any()
    ]
    priced.sort(key=lambda each: each[0].frame["price"].first_valid_index())
    for (before, one), (after, other) in pairwise(priced):
        first, second = spec.sources[one], spec.sources[other]
        is_renamed = plain(first.columns["price"]) != plain(second.columns["price"])
        is_scaled = first.scale.get("price") != second.scale.get("price")
        has_new_unit = not is_scaled and _units_differ(before.price_header, after.price_header)
        if (is_renamed or has_new_unit) and not (first.continues or second.continues):
            raise InputError(
                f"{path}: sources.{other}: the price is '{before.price_header}' in {before.name}, "
                f"and goes on as '{after.price_header}' in {after.name}. If both are one price, "
                "set `continues: true` on this source. If they are defined differently, use two "
                "markets."
            )


def unit_in_headers(spec: MarketSpec, by_source: Sequence[Sequence[Part]]) -> str | None:
    """Return what the price's headers say that it is per, unless a `scale` converts the price."""
    if any("price" in source.scale for source in spec.sources):
        return None
    return energy_in(" ".join({part.price_header for own in by_source for part in own}))


def _units_differ(one: str, other: str) -> bool:
    """Say whether two headers name different currencies, or different amounts of energy."""
    pairs = [(named(one), named(other)) for named in (currency_in, energy_in)]
    return any(before and after and before != after for before, after in pairs)
