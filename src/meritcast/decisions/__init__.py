"""Plans and budgets for an asset, from prices. Nothing here knows a model. Private."""

__all__: list[str] = []
