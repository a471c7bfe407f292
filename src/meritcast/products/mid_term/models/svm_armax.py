"""`svm`, corrected by an ARMAX module."""

from meritcast.products.mid_term.hybrid import ArmaxSettings, Hybrid
from meritcast.products.mid_term.thesis import SvmSettings


class SvmArmaxSettings(SvmSettings, ArmaxSettings):
    """The settings of `svm`, and those of the ARMAX module."""


class SvmArmax(Hybrid):
    """A support vector regression, plus an ARMAX module fitted on its out-of-fold residuals.

    ``Thesis`` explains the settings of the SVM, and ``Hybrid`` those of the module.
    """

    Settings = SvmArmaxSettings
    is_slow = True


MODEL = SvmArmax
