"""The meritcast command. Private."""

__all__: list[str] = []
