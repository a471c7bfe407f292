"""`lssvm`, corrected by an ARMAX module."""

from meritcast.products.mid_term.hybrid import ArmaxSettings, Hybrid
from meritcast.products.mid_term.thesis import LssvmSettings


class LssvmArmaxSettings(LssvmSettings, ArmaxSettings):
    """The settings of `lssvm`, and those of the ARMAX module."""


class LssvmArmax(Hybrid):
    """A least-squares SVM, plus an ARMAX module that is fitted on its out-of-fold residuals.

    ``Thesis`` explains the settings of the LSSVM, and ``Hybrid`` those of the module.
    """

    Settings = LssvmArmaxSettings


MODEL = LssvmArmax
