"""All that the report, `meritcast status` and the server show of a market, beside its forecasts."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from meritcast.common.config import Stored
from meritcast.report.alerts import as_of_now
from meritcast.report.health import Health, Outlook, alert_lines
from meritcast.report.plans import PlanCard, plan_alerts


class Bulletin(Stored):
    simulated: bool = False
    stands_at: str = ""  # the moment at which a simulated market's clock stands
    timezone: str = ""
    currency: str = ""
    unit: str = "MWh"
    minutes: int = 60  # in an interval of the prices
    prices: dict[str, float] = {}  # of the last days, by their intervals' starts
    healths: tuple[Health, ...] = ()  # of its products
    plans: tuple[PlanCard, ...] = ()  # of its assets

    def day_word(self, day: str) -> str:
        """Return "Tomorrow, " or the like for an ISO date, as `pages/clock.js` does."""
        if not (day and self.timezone):
            return ""
        now = datetime.fromisoformat(self.stands_at) if self.stands_at else datetime.now()
        ahead = (date.fromisoformat(day) - now.astimezone(ZoneInfo(self.timezone)).date()).days
        near = {-1: "Yesterday, ", 0: "Today, ", 1: "Tomorrow, "}
        return near.get(ahead, f"{-ahead:,} days ago, " * (ahead < 0))

    def of(self, product: str) -> Health | None:
        return next((health for health in self.healths if health.product == product), None)

    @property
    def current_healths(self) -> tuple[Health, ...]:
        """With the alerts of this moment, as data grows overdue between runs."""
        return as_of_now(self.healths)

    @property
    def alert_lines(self) -> list[str]:
        return alert_lines(self.current_healths) + plan_alerts(self.plans)

    @property
    def headlines(self) -> list[Outlook]:
        """The outlooks that sum the market up."""
        issued = sorted((h.outlook for h in self.healths if h.outlook.facts), key=lambda o: o.place)
        return [outlook for outlook in issued if outlook.is_headline] or issued[:1]


def status_json(healths: Sequence[Health], plans: Sequence[PlanCard]) -> dict[str, Any]:
    """Return what `/status` and `meritcast status --json` answer."""
    alerts = alert_lines(healths) + plan_alerts(plans)
    shown = {"name", "date", "sentence", "issued", "money", "failure"}
    return {
        "status": [health.row for health in healths],
        "alerts": alerts if healths else ["There is no status yet. Run `dvc repro`."],
        "plans": [card.model_dump(mode="json", include=shown) for card in plans],
    }
