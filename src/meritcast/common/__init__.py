"""Errors, settings, files and progress bars, for every layer. Private."""

__all__: list[str] = []
