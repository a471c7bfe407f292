"""Wholesale electricity price forecasts, from a market's files to a served model.

The public interfaces are the ``meritcast`` command, its files and the served model. Every module
and subpackage here is private, and may change in any release.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
