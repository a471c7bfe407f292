"""`svm`, corrected by an ARMAX module."""

from meritcast.products.mid_term.hybrid import ArmaxSettings, Hybrid
from meritcast.products.mid_term.thesis import SvmSettings


class SvmArmaxSettings(SvmSettings, ArmaxSettings):
    pass


class SvmArmax(Hybrid):
    Settings = SvmArmaxSettings
    is_slow = True


MODEL = SvmArmax
