"""The price of each interval of the next days. Private."""

__all__: list[str] = []
