"""An SVM classifier of price zones, and an SVM regression per zone."""

from meritcast.products.mid_term.multiple import Multiple, ZoneSettings
from meritcast.products.mid_term.thesis import SvmSettings


class MultiSvmSettings(SvmSettings, ZoneSettings):
    pass


class MultiSvm(Multiple):
    Settings = MultiSvmSettings
    is_slow = True


MODEL = MultiSvm
