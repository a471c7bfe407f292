"""Tomorrow's price for each interval of the local day. Private."""

__all__: list[str] = []
