"""The price of the hour that is just starting. Private."""

__all__: list[str] = []
