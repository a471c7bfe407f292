"""Hourly prices up to six months ahead, under assumptions on load and gas. Private."""

__all__: list[str] = []
