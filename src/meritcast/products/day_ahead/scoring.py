"""Tomorrow's prices get the scores of any price forecast."""

from meritcast.forecasting.prices import PriceScoring

SCORING = PriceScoring
