"""`lssvm`, corrected by an ARMAX module."""

from meritcast.products.mid_term.hybrid import ArmaxSettings, Hybrid
from meritcast.products.mid_term.thesis import LssvmSettings


class LssvmArmaxSettings(LssvmSettings, ArmaxSettings):
    pass


class LssvmArmax(Hybrid):
    Settings = LssvmArmaxSettings


MODEL = LssvmArmax
