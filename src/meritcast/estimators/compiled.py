"""How numeric loops are compiled. Only fitting imports this, so serving starts without numba."""

import numba

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
}

compiled = numba.njit(cache=True, **_OPTIONS)
inlined = numba.njit(inline="always", **_OPTIONS)
