"""Each kind of file, read into cells of text. Private."""

__all__: list[str] = []
