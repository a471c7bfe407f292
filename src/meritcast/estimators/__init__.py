"""Numerics that know nothing of markets. Private."""

__all__: list[str] = []
