"""What the report, `meritcast status`, the server and the notices show of an asset's plan."""

from collections.abc import Iterable

from meritcast.common.config import Strict
from meritcast.report.figures import Figure


class PlanCard(Strict):
    name: str
    key: str = ""  # a hash of all that it was made from
    failure: str = ""  # of the last run. The rest is then of the last plan that was issued.
    date: str = ""  # of the day that it commits
    title: str = ""  # that day, in words
    sentence: str = ""
    actions: tuple[str, ...] = ()  # each with the start of an interval, to tell how much changes
    issued: str = ""  # the issue time of its forecast
    notes: tuple[str, ...] = ()
    facts: tuple[tuple[str, str, str], ...] = ()  # label, value and detail
    figures: tuple[Figure, ...] = ()
    money: dict[str, float] = {}  # so far: `earned`, `saved`, `days` and any `cycles`
    damage: tuple[str, ...] = ()  # a message for each earlier plan that cannot be read
    plan_csv: str = ""  # the text of `latest.csv`
    schedule_csv: str = ""  # the rows of `schedule.csv` from two days before the plan on

    @property
    def alerts(self) -> list[str]:
        return [*filter(None, [self.failure]), *self.damage]

    @property
    def line(self) -> str:
        if not self.sentence:
            return f"{self.name}: none. {' '.join(self.notes)}".strip()
        old = " This is its last plan: see the alert." * bool(self.failure)
        return f"{self.name}, {self.title}: {self.sentence}{old}"


def plan_alerts(cards: Iterable[PlanCard]) -> list[str]:
    return [f"{card.name} (plan): {alert}" for card in cards for alert in card.alerts]
