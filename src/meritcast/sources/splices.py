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
    priced = []
    for number, parts in enumerate(by_source):
        priced += [(part, number) for part in parts if part.has_values_of("price")]
    priced.sort(key=lambda entry: entry[0].frame["price"].first_valid_index())
    for (before, earlier_number), (after, number) in pairwise(priced):
        first, second = spec.sources[earlier_number], spec.sources[number]
        is_renamed = plain(first.columns["price"]) != plain(second.columns["price"])
        is_scaled = first.scale.get("price") != second.scale.get("price")
        has_new_unit = not is_scaled and _units_differ(before.price_header, after.price_header)
        if (is_renamed or has_new_unit) and not (first.continues or second.continues):
            raise InputError(
                f"{path}: sources.{number}: the price is '{before.price_header}' in {before.name}, "
                f"and goes on as '{after.price_header}' in {after.name}. If both are one price, "
                "set `continues: true` on this source. If they are defined differently, use two "
                "markets."
            )


def unit_in_headers(spec: MarketSpec, by_source: Sequence[Sequence[Part]]) -> str | None:
    """Return MWh or kWh, if the price's headers name one and no `scale` converts the price."""
    if any("price" in source.scale for source in spec.sources):
        return None
    headers = {part.price_header for parts in by_source for part in parts}
    return energy_in(" ".join(headers))


def _units_differ(one: str, other: str) -> bool:
    """Say whether two headers name different currencies, or different amounts of energy."""
    currencies = {currency_in(one), currency_in(other)} - {None}
    energies = {energy_in(one), energy_in(other)} - {None}
    return len(currencies) > 1 or len(energies) > 1
