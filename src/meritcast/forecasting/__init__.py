"""What the products share: their contracts, rows of features, blends and bands. Private."""

__all__: list[str] = []
