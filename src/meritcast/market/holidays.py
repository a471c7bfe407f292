"""The public holidays of a region."""

from datetime import date
from functools import cache


@cache
def holidays_in(region: str | None, year: int) -> list[date]:
    """Return the dates of a year's holidays, in a region such as DE or CA-ON.

    Raises:
        NotImplementedError: The holidays package does not know the region.
    """
    if region is None:
        return []
    import holidays

    country, _, subdivision = region.partition("-")
    return list(holidays.country_holidays(country, subdiv=subdivision or None, years=year))
