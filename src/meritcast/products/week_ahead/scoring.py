"""The coming days' prices get the scores of any price forecast, overall and for each lead."""

from meritcast.forecasting.prices import LeadScoring

SCORING = LeadScoring
