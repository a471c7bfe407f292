"""Fetching from data services, into an archive. Private."""

__all__: list[str] = []
