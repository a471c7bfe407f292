"""The code behind the public names of ``meritcast``, which are the only ones to import. Private."""

__all__: list[str] = []
