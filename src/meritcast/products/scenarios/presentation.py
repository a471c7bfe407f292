"""Scenarios in the report."""

from collections.abc import Mapping

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.presentation import Presentation
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.scenarios import charts, outlook


class ScenarioPresentation(Presentation):
    """Shows the fan of the paths, and how like the real days they are in a backtest."""

    place = 6

    def outlook(self, issued: Issued) -> View:
        return outlook.view(issued)

    def charts(self, results: Mapping[str, Rows], rules: Rules) -> list[Chart]:
        return charts.build(results, self.clock, rules)


PRESENTATION = ScenarioPresentation
