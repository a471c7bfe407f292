"""The daily work: promote, refit, issue and monitor. Private."""

__all__: list[str] = []
