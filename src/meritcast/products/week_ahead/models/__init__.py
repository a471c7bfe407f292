"""One week-ahead model per file, named as in params.yaml. Private."""

__all__: list[str] = []
