"""Tomorrow's prices in the report."""

from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.presentation import PricePresentation
from meritcast.products.day_ahead import outlook


class DayAheadPresentation(PricePresentation):
    """Shows tomorrow's average, and its cheapest and dearest hours."""

    place = 2

    def outlook(self, issued: Issued) -> View:
        return outlook.view(issued, self.params.quantiles)


PRESENTATION = DayAheadPresentation
