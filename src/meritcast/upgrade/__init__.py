"""``meritcast upgrade``: bringing a project of an earlier release to today's format. Private."""

__all__: list[str] = []
