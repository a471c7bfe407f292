"""An LSSVM classifier of price zones, and an LSSVM regression per zone."""

from meritcast.products.mid_term.multiple import Multiple, ZoneSettings
from meritcast.products.mid_term.thesis import LssvmSettings


class MultiLssvmSettings(LssvmSettings, ZoneSettings):
    pass


class MultiLssvm(Multiple):
    Settings = MultiLssvmSettings


MODEL = MultiLssvm
