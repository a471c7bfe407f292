"""Which side of the user's thresholds each of tomorrow's hours falls on. Private."""

__all__: list[str] = []
