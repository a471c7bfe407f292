"""The thesis's single least-squares support vector regression."""

from meritcast.products.mid_term.thesis import LssvmSettings, Single


class SingleLssvm(Single):
    Settings = LssvmSettings


MODEL = SingleLssvm
