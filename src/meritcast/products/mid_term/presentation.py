"""The coming months' prices in the report."""

from collections.abc import Mapping

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.presentation import Presentation
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.mid_term import charts, outlook


class MidTermPresentation(Presentation):
    """Shows daily means and monthly averages, and the thesis's charts of a backtest."""

    place = 5

    def outlook(self, issued: Issued) -> View:
        return outlook.view(issued, self.params)

    def charts(self, results: Mapping[str, Rows], rules: Rules) -> list[Chart]:
        return charts.build(results, self.clock, self.params.peak_hours, rules)


PRESENTATION = MidTermPresentation
