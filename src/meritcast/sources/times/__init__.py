"""From dates and times as files spell them to the market's intervals. Private."""

__all__: list[str] = []
