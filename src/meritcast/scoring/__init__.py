"""Metrics and tests, as pure functions of arrays. Private."""

__all__: list[str] = []
