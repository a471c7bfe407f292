"""Many possible price paths over a season. Private."""

__all__: list[str] = []
