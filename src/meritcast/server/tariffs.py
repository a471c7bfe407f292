"""An asset's tariff on the prices that evcc and EMHASS get."""

import pandas as pd

from meritcast.decisions.tariff import Tariff
from meritcast.market.rules import Rules
from meritcast.report.bulletin import Bulletin
from meritcast.report.plans import ServedTariff
from meritcast.server.shapes import Slot


def under_tariff(
    slots: list[Slot], served: ServedTariff, bulletin: Bulletin
) -> tuple[list[Slot], list[Slot]]:
    """Return what a kWh costs to buy in each of some slots, and what it earns when sold."""
    resolution = f"{bulletin.minutes}min"
    rules = Rules(
        timezone=bulletin.timezone, resolution=resolution, holidays=served.holidays, series={}
    )

    def local(times: list) -> pd.DatetimeIndex:
        return pd.to_datetime(times, utc=True).tz_convert(bulletin.timezone).as_unit("us")

    files = {key: pd.Series(list(v.values()), local(list(v))) for key, v in served.files.items()}
    times = local([slot.start for slot in slots])
    rates = Tariff.model_validate(served.terms).rates(times, rules.clock.step, rules, files)
    per_mwh = 1000 * pd.Series([slot.price for slot in slots]).to_numpy()
    buying, selling = (
        [slot._replace(price=round(p / 1000, 9)) for slot, p in zip(slots, prices, strict=True)]
        for prices in (rates.buying(per_mwh).tolist(), rates.selling(per_mwh).tolist())
    )
    return buying, selling
