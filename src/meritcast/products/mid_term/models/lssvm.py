"""The thesis's single least-squares support vector regression."""

from meritcast.products.mid_term.thesis import LssvmSettings, Single


class SingleLssvm(Single):
    """One least-squares SVM from an hour's load, gas and calendar to its price.

    ``Thesis`` explains its settings, of which ``gamma`` and ``rank`` are for an LSSVM.
    """

    Settings = LssvmSettings


MODEL = SingleLssvm
