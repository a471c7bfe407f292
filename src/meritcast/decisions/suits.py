"""Whether an asset suits a market."""

from pathlib import Path

from meritcast.common.errors import choices
from meritcast.decisions.asset import Asset, mistake_at
from meritcast.decisions.trade import Trade
from meritcast.market.rules import Rules


def require_suits(file: Path, asset: Asset, rules: Rules) -> None:
    """Raise ``InputError`` at the key of an asset file that the market cannot serve."""
    if not rules.is_price or rules.clock.has_blocks:
        kind = rules.of_target.kind
        what = f"`kind: {kind}`" if kind != "price" else f"`resolution: {rules.resolution}`"
        problem = (
            f"a plan buys and sells energy at a price, and the series {rules.target} has {what}. "
            "Plan on `price`."
        )
        raise mistake_at(file, ("market",), problem)
    if rules.unit == "kWh" and not asset.unit:
        problem = (
            "the market's prices are per kWh, so say what this file's money is per. Add the line "
            "`unit: kWh`, or `unit: MWh`."
        )
        raise mistake_at(file, ("unit",), problem)
    if asset.decide == "after_auction" and not rules.has_auction:
        problem = "this market's prices are known only after delivery. Write before_auction."
        raise mistake_at(file, ("decide",), problem)
    for part in asset.named().values():
        if misfit := part.misfit(rules.clock):
            key, problem = misfit
            listed = getattr(asset, part.key)
            place = listed.index(part) if isinstance(listed, tuple) else 0
            raise mistake_at(file, (part.key, place, key), problem)
    if asset.among(rules.targets).is_trading:
        _require_tradable(file, asset, rules)


def _require_tradable(file: Path, asset: Asset, rules: Rules) -> None:
    if rules.target != "price":
        problem = (
            f"an asset that trades belongs to a market's price, and not to its {rules.target}."
        )
        raise mistake_at(file, ("market",), f"{problem} Name that market.")
    if asset.imbalance and (problem := _unknown(asset.imbalance, rules)):
        raise mistake_at(file, ("imbalance",), problem)
    if asset.imbalance and rules.series[asset.imbalance].kind != "price":
        raise mistake_at(file, ("imbalance",), "is no price of energy. Name one that is.")
    for place, trade in enumerate(asset.trade):
        if trade.optional and trade.series not in rules.targets:
            continue
        if problem := _unknown(trade.series, rules) or _untradable(trade, rules):
            raise mistake_at(file, ("trade", place, "series"), problem)


def _unknown(name: str, rules: Rules) -> str:
    if name in rules.targets:
        return ""
    return (
        f"the market has no series '{name}'. {choices(name, rules.targets)} Or add it under "
        "`series:` in the market file."
    )


def _untradable(trade: Trade, rules: Rules) -> str:
    name, series = trade.series, rules.series[trade.series]
    if series.kind == "power":
        return f"{name} is a power, and no price. Remove the entry."
    if series.kind == "reserve" and not trade.reserve:
        return f"{name} is a reserve. Add `reserve`: up, down or both."
    if series.kind == "price" and trade.reserve:
        return f"{name} is a price of energy. Remove `reserve`, or give the series `kind: reserve`."
    if name != "price" and series.known != "after_auction":
        return (
            f"{name} has no auction to give orders to. State its `gate_closure` in the market "
            "file, or name it as `imbalance`."
        )
    return ""
