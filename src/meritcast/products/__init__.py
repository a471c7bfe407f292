"""The questions put to a market, one folder each, and their contracts. Private."""

__all__: list[str] = []
