"""The forecast in the column that `hour_ahead.vendor` names."""

from meritcast.forecasting.vendor import Vendor
from meritcast.market.rules import Rules


class HourVendor(Vendor):
    """Someone else's forecast, or the latest known price where there is none.

    Settings:
        column: The market's column that holds the forecast. It must be known before its hour.
    """

    otherwise = "price.h1"

    @staticmethod
    def _comes_in_time(rules: Rules, column: str) -> bool:
        return rules.series[column].is_forecast


MODEL = HourVendor
