"""An SVM classifier of price zones, and an SVM regression per zone."""

from meritcast.products.mid_term.multiple import Multiple, ZoneSettings
from meritcast.products.mid_term.thesis import SvmSettings


class MultiSvmSettings(SvmSettings, ZoneSettings):
    """The settings of `svm`, and those of the zones."""


class MultiSvm(Multiple):
    """An SVM assigns each hour a price zone, and that zone's SVM forecasts the price.

    ``Thesis`` explains the settings of the SVMs, and ``Multiple`` those of the zones.
    """

    Settings = MultiSvmSettings
    is_slow = True


MODEL = MultiSvm
