"""All that the report and the server show of a market, beside its forecasts' files."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from meritcast.common.config import Stored
from meritcast.market.series import Kind, unit_label
from meritcast.report.health import Health, Outlook
from meritcast.report.plans import PlanCard

_DAY_WORDS = {-1: "Yesterday, ", 0: "Today, ", 1: "Tomorrow, "}


class Bulletin(Stored):
    """A market's terms and last prices, with its products' health and its assets' plans.

    The step `monitor` writes a bulletin of one product. Those of a market are then joined into
    one file, so that each answer of the server is of one run.
    """

    simulated: bool = False
    stands_at: str = ""  # The start of the interval in which a simulated market's clock stands.
    timezone: str = ""
    currency: str = ""
    kind: Kind = "price"  # Of the series that is forecast.
    unit: str = "MWh"
    minutes: int = 60  # The length of an interval of the prices.
    prices: dict[str, float] = {}  # The last days' published prices, by their intervals' starts.
    healths: tuple[Health, ...] = ()
    plans: tuple[PlanCard, ...] = ()
    group: str = ""  # The entry of params.yaml, if that has several zones.
    zone: str = ""
    series: dict[str, "Bulletin"] = {}  # The bulletins of the market's other series, by market.

    @property
    def unit_label(self) -> str:
        """The unit of the forecasts in words, such as "EUR per MWh"."""
        return unit_label(self.kind, self.unit, self.currency)

    def day_word(self, day: str) -> str:
        """Return "Tomorrow, " or the like for an ISO date, as `pages/clock.js` does."""
        if not (day and self.timezone):
            return ""
        now = datetime.fromisoformat(self.stands_at) if self.stands_at else datetime.now()
        days_ahead = (date.fromisoformat(day) - now.astimezone(ZoneInfo(self.timezone)).date()).days
        if days_ahead < -1:
            return f"{-days_ahead:,} days ago, "
        return _DAY_WORDS.get(days_ahead, "")

    def of(self, product: str) -> Health | None:
        """Return a product's health, if the bulletin has it."""
        return next((health for health in self.healths if health.product == product), None)

    @property
    def headlines(self) -> list[Outlook]:
        """The outlooks that sum the market up."""
        outlooks = [health.outlook for health in self.healths if health.outlook.facts]
        outlooks.sort(key=lambda outlook: outlook.place)
        return [outlook for outlook in outlooks if outlook.is_headline] or outlooks[:1]
