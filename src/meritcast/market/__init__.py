"""The market table, its clock, and what is known when. Private."""

__all__: list[str] = []
