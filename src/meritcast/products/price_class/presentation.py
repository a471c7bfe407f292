"""Tomorrow's classes in the report."""

from collections.abc import Mapping

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.presentation import Presentation
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.price_class import charts, outlook


class PriceClassPresentation(Presentation):
    """Shows each hour's chance of reaching each threshold, and the paper's charts of a backtest."""

    place = 3

    def outlook(self, issued: Issued) -> View:
        return outlook.view(issued)

    def charts(self, results: Mapping[str, Rows], rules: Rules) -> list[Chart]:
        return charts.build(results, self.rules.thresholds or (), self.clock, rules)


PRESENTATION = PriceClassPresentation
