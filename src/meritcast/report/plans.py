"""What the report, `meritcast status`, the server and the notices show of an asset's plan."""

from typing import Any

from meritcast.common.config import Stored, Strict
from meritcast.report.alerts import Alert
from meritcast.report.figures import Figure


class ServedTariff(Strict):
    """An asset's tariff, for the server, which reads no asset file."""

    terms: dict[str, Any]  # The fields of its `Tariff`.
    holidays: str | None
    files: dict[str, dict[str, float]]  # The recent values of each rate from a file, by the time.


class PlanCard(Stored):
    """An asset's newest plan. If a later attempt has failed, ``alerts`` says so."""

    name: str = ""
    market: str = ""
    date: str = ""  # The day that the plan commits.
    title: str = ""  # That day, in words.
    sentence: str = ""
    actions: tuple[str, ...] = ()  # Each names an interval, so a notice can tell how much changed.
    issued: str = ""  # The issue time of the forecast that the plan rests on.
    notes: tuple[str, ...] = ()
    facts: tuple[tuple[str, str, str], ...] = ()  # Each has a label, a value and a detail.
    figures: tuple[Figure, ...] = ()
    money: dict[str, float] = {}  # So far: `earned`, `saved`, `days` and any `cycles`.
    alerts: tuple[Alert, ...] = ()
    tariff: ServedTariff | None = None
    plan_csv: str = ""  # The text of `latest.csv`.
    schedule_csv: str = ""  # The rows of `schedule.csv` from two days before the plan on.

    @property
    def failure(self) -> str:
        """Why the last attempt gave no plan, or nothing if it gave one."""
        return " ".join(alert.words for alert in self.alerts if alert.kind == "failed")

    @property
    def line(self) -> str:
        """The plan as one line of a terminal or a notice."""
        if not self.sentence:
            return f"{self.name}: none. {' '.join(self.notes)}".strip()
        line = f"{self.name}, {self.title}: {self.sentence}"
        return f"{line} This is its last plan: see the alert." if self.failure else line

    def with_alerts(self, *alerts: Alert) -> "PlanCard":
        """Return the card with further alerts, which come first."""
        return self.model_copy(update={"alerts": (*alerts, *self.alerts)})
