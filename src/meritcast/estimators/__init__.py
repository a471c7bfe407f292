"""Numerics that know no market. ``Mars`` and ``Lssvm`` are public, and the modules are private."""

from meritcast.common.lazy import lazy_names

__all__ = ["Lssvm", "Mars"]
__getattr__ = lazy_names(__name__, {"Lssvm": "lssvm", "Mars": "mars"})
