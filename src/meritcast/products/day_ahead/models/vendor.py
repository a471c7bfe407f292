"""The forecast in the column that `day_ahead.vendor` names."""

from meritcast.forecasting.vendor import Vendor

MODEL = Vendor
