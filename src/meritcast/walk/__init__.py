"""The one road to a forecast: walking a product's issue times. Private."""

__all__: list[str] = []
