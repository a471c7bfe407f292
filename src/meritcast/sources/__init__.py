"""Files and the simulator, read into a market. Private."""

__all__: list[str] = []
