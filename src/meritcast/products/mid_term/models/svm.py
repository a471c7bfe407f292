"""The thesis's single support vector regression."""

from meritcast.products.mid_term.thesis import Single, SvmSettings


class SingleSvm(Single):
    """One support vector regression from an hour's load, gas and calendar to its price.

    ``Thesis`` explains its settings, of which ``penalty``, ``epsilon`` and ``most_rows`` are for
    an SVM.
    """

    Settings = SvmSettings
    is_slow = True


MODEL = SingleSvm
