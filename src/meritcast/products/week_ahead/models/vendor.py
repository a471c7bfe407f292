"""The forecast in the column that `week_ahead.vendor` names."""

from meritcast.forecasting.vendor import Vendor

MODEL = Vendor
