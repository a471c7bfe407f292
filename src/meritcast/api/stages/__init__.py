"""The verbs of the stage scripts, each with how its result is saved and loaded. Private."""

__all__: list[str] = []
