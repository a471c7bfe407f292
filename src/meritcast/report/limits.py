"""The section `monitor` of params.yaml."""

from pydantic import Field

from meritcast.common.config import Strict


class Limits(Strict):
    """What live forecasts are scored over, and when that is an alert. ``None`` sets no limit."""

    window_days: int = Field(28, ge=1)
    min_days: int = Field(14, ge=1)  # Skill and coverage alert only once this many days are scored.
    min_skill: float | None = -10  # The percentage of the baseline's loss that must be saved.
    # Coverage may lie this many percentage points under the band's width.
    coverage_slack: float | None = Field(20, ge=0)
    max_drift: float | None = Field(4, gt=0)  # In standard deviations.
    max_overdue_hours: float | None = Field(36, ge=0)
