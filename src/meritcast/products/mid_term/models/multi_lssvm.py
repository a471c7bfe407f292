"""An LSSVM classifier of price zones, and an LSSVM regression per zone."""

from meritcast.products.mid_term.multiple import Multiple, ZoneSettings
from meritcast.products.mid_term.thesis import LssvmSettings


class MultiLssvmSettings(LssvmSettings, ZoneSettings):
    """The settings of `lssvm`, and those of the zones."""


class MultiLssvm(Multiple):
    """An LSSVM assigns each hour a price zone, and that zone's LSSVM forecasts the price.

    ``Thesis`` explains the settings of the LSSVMs, and ``Multiple`` those of the zones.
    """

    Settings = MultiLssvmSettings


MODEL = MultiLssvm
