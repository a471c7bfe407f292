"""A project's folder: its paths, params, stamps, failures and reports. Private."""

__all__: list[str] = []
