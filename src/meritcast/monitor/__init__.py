"""Issued forecasts: how they are kept, and how they and their inputs are faring. Private."""

__all__: list[str] = []
