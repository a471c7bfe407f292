"""The next hours' prices in the report."""

from collections.abc import Mapping

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Fact, Issued, View, day_name
from meritcast.forecasting.presentation import PricePresentation
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import DAY
from meritcast.market.rules import Rules
from meritcast.products.hour_ahead import charts


class HourAheadPresentation(PricePresentation):
    """Shows the coming hour's price. The papers' charts are of lead 1."""

    place = 4

    def outlook(self, issued: Issued) -> View:
        title = "The next hours" if len(issued.table) > 1 else "The next hour"
        start = issued.table.index[0]
        price = issued.price(issued.table["forecast"].iloc[0])
        fact = Fact(f"{day_name(start)}, from {start:%H:%M}", price, issued.rules.unit_label)
        return View(title, [fact], [issued.with_bands(title, self.params.quantiles, DAY)])

    def charts(self, results: Mapping[str, Rows], rules: Rules) -> list[Chart]:
        first_leads = {model: rows.of_lead(1) for model, rows in results.items()}
        of_the_papers = charts.build(first_leads, self.clock, self.params.high_price, rules)
        return super().charts(results, rules) + of_the_papers


PRESENTATION = HourAheadPresentation
