"""The months ahead in the report: daily means, and the monthly means that contracts trade."""

from dataclasses import replace

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Issued, View
from meritcast.market.clock import DAY
from meritcast.products.mid_term import contracts
from meritcast.products.mid_term.schedule import MidTermParams

_PAST = 91 * DAY


def view(issued: Issued, params: MidTermParams) -> View:
    """Return a chart of the daily means, and a table of the monthly averages."""
    charts = [_daily_means(issued, params.quantiles), _monthly_averages(issued, params.peak_hours)]
    return View("The months ahead", charts=charts)


def _daily_means(issued: Issued, levels: tuple[float, ...]) -> Chart:
    rules, clock, table = issued.rules, issued.rules.clock, issued.table
    if issued.time:  # The table starts with its month, whose first days were known at the issue.
        days = clock.days(table.index)
        was_known = rules.known_at(rules.target, table.index) <= issued.time.to_datetime64()
        issued = replace(issued, table=table[days > days[was_known].max(initial=0)])
    hourly = issued.with_bands("Daily means of the hours and their bands", levels, _PAST, "mean")
    daily = hourly.frame.groupby(clock.at(clock.days(hourly.frame.index))).mean()
    return replace(hourly, frame=daily.iloc[1:], kind="lines")  # The first day may not be whole.


def _monthly_averages(issued: Issued, peak_hours: tuple[int, int]) -> Chart:
    months = contracts.by_month(issued.table.reset_index(), peak_hours)
    months = months.rename(columns=lambda name: name.replace("_", "-").capitalize())
    months = months.rename(lambda time: f"{time:%B %Y}").rename_axis("Month")
    months["Load and gas"] = months.pop("Inputs")
    cells = months.map(lambda value: value if isinstance(value, str) else issued.price(value))
    unit = f"{issued.rules.unit_label}. A month that had begun at the issue has its known prices."
    return Chart("months", "Monthly averages", months, "table", unit, cells=cells)
