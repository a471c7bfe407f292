"""The settings of scenarios, and the period that an issue simulates."""

from datetime import date
from typing import Any

from pydantic import Field

from meritcast.common.errors import InputError
from meritcast.forecasting.params import MonthlyParams
from meritcast.market.clock import date_of, day_of

MOST_DAYS = 731
MOST_HOURS = 20_000_000  # in all paths together, which take about 1.5 GB


class ScenarioParams(MonthlyParams):
    stage_keys = {
        "features": {"horizon_days"},
        **{stage: {"count", "seed"} for stage in ("tune", "backtest")},
        "train": {"count", "seed", "peak_hours"},
    }
    borrowed = {"peak_hours": "mid_term"}

    models: tuple[str, ...] = ("bootstrap", "arma_moments", "copula")
    calibration_days: int = Field(7, ge=7)  # paths need none
    horizon_days: int = Field(91, ge=31, le=MOST_DAYS)
    count: int = Field(100, ge=1, le=20_000)
    seed: int = Field(0, ge=0)


class Query(ScenarioParams):
    """The settings, and what one request or backtest adds to them."""

    start: int | None = None
    end: int | None = None
    extra_issue: int | None = None  # a day to issue on, beside the firsts of months
    output: str = "hourly"
    is_request: bool = False

    @classmethod
    def of(cls, params: ScenarioParams, **more: Any) -> "Query":
        return cls.model_construct(params.model_fields_set, **(dict(params) | more))

    def last_day(self, issue_day: int) -> int:
        """Return the last day that an issue is asked for, within the limits."""
        start, end = self.start or issue_day, None
        if self.is_request or issue_day == self.extra_issue:
            end = self.end
        end = end or start + self.horizon_days - 1
        if not issue_day <= start <= end < issue_day + MOST_DAYS:
            raise InputError(
                f"The period {date_of(start)} to {date_of(end)} must run forwards, and lie within "
                f"{MOST_DAYS} days from the issue on {date_of(issue_day)}."
            )
        if self.count * (hours := 24 * (end - issue_day + 1)) > MOST_HOURS:
            raise InputError(
                f"{self.count:,} paths of this period would not fit in memory. "
                f"Set the count to {MOST_HOURS // hours:,} or less, and change the seed for more."
            )
        return end


def parse_day(text: str, name: str) -> int | None:
    try:
        return day_of(date.fromisoformat(text)) if text else None
    except ValueError:
        raise InputError(f"`{name}`: {text!r} is no date. Write it like 2024-03-30.") from None
