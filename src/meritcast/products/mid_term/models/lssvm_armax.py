"""`lssvm`, corrected by an ARMAX module."""

from meritcast.products.mid_term.hybrid import ArmaxSettings, Hybrid
from meritcast.products.mid_term.thesis import LssvmSettings


class HybridSettings(LssvmSettings, ArmaxSettings):
    pass


class LssvmArmax(Hybrid):
    Settings = HybridSettings


MODEL = LssvmArmax
