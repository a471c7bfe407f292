"""The months ahead in the report: daily means, and the monthly ones that contracts trade."""

from dataclasses import replace
from typing import Any

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Issued, View
from meritcast.market.clock import DAY
from meritcast.products.mid_term import contracts

_PAST = 91 * DAY


def view(issued: Issued, params: Any) -> View:
    title = "Daily means of the hours and their bands"
    hourly = issued.with_bands(title, params.quantiles, _PAST, "mean")
    clock, table = issued.terms.clock, issued.table.reset_index()
    days = hourly.frame.groupby(clock.at(clock.days(hourly.frame.index))).mean().iloc[1:]
    months = contracts.by_month(table, params.peak_hours)
    months = months.rename(columns=lambda name: name.replace("_", "-").capitalize())
    months = months.rename(lambda time: f"{time:%B %Y}").rename_axis("Month")
    months["Load and gas"] = months.pop("Inputs")
    cells = months.map(lambda value: value if isinstance(value, str) else issued.price(value))
    charts = [
        replace(hourly, frame=days, kind="lines"),
        Chart("months", "Monthly averages", months, "table", issued.terms.price_unit, cells=cells),
    ]
    return View("The months ahead", charts=charts)
