"""What the report, `meritcast status`, the server and the notices show of an asset's plan."""

from datetime import datetime
from typing import Any

from meritcast.common.config import Stored, Strict
from meritcast.report.alerts import Alert
from meritcast.report.figures import Figure


class ServedTariff(Strict):
    """An asset's tariff, for the server, which reads no asset file."""

    terms: dict[str, Any]  # The fields of its `Tariff`.
    holidays: str | None
    files: dict[str, dict[str, float]]  # The recent values of each rate from a file, by the time.


class GateCard(Strict):
    """One open gate of one series."""

    series: str
    due: str  # When its orders should be decided.
    closes: str
    day: str  # The day of delivery, in words.
    unit: str  # That of the limits.
    # The hours, the side, the power and any limit of its orders. It has none until they are due.
    orders: tuple[tuple[str, str, str, str], ...] | None

    @property
    def closing(self) -> str:
        """When the gate closes, in words."""
        return f"{datetime.fromisoformat(self.closes):%H:%M on %A}"

    @property
    def line(self) -> str:
        """The gate's orders as one line of a terminal or a notice."""
        orders = [
            f"{side} {power} {hours}" + (f" at {limit} or more" if limit else "")
            for hours, side, power, limit in self.orders or ()
        ]
        unit = f" Limits are in {self.unit}." if any(row[-1] for row in self.orders or ()) else ""
        listed = ", ".join(orders) or "no order"
        return f"{self.series} for {self.day}, by {self.closing}: {listed}.{unit}"


class Instruction(Strict):
    """What a site is to do from ``start`` to ``end``, in words."""

    start: str
    end: str
    text: str


class PlanCard(Stored):
    """An asset's newest plan. If a later attempt has failed, ``alerts`` says so."""

    name: str = ""
    market: str = ""
    date: str = ""  # The day that the plan commits.
    title: str = ""  # That day, in words.
    sentence: str = ""
    actions: tuple[str, ...] = ()  # Each names an interval, so a notice can tell how much changed.
    issued: str = ""  # The issue time of the forecast that the plan rests on.
    made: str = ""  # The time that the plan was made for.
    is_live: bool = False  # Whether that time was the wall clock's.
    is_trading: bool = False  # Whether the asset states its trades.
    minutes: int = 0  # The length of the plan's intervals.
    instructions: tuple[Instruction, ...] = ()  # From that time on.
    gates: tuple[GateCard, ...] = ()
    notes: tuple[str, ...] = ()
    facts: tuple[tuple[str, str, str], ...] = ()  # Each has a label, a value and a detail.
    figures: tuple[Figure, ...] = ()
    money: dict[str, float] = {}  # So far: `earned`, `saved`, `days` and any `cycles`.
    alerts: tuple[Alert, ...] = ()
    tariff: ServedTariff | None = None
    plan_csv: str = ""  # The text of `latest.csv`.
    schedule_csv: str = ""  # The rows of `schedule.csv` from two days before the plan on.
    orders_csv: str = ""  # The text of `orders.csv`.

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

    def due_gates(self, now: datetime) -> list[GateCard]:
        """Return the gates that have their orders, and that are still open at a time."""
        return [
            gate
            for gate in self.gates
            if gate.orders is not None
            and not (self.is_live and datetime.fromisoformat(gate.closes) < now)
        ]

    def with_alerts(self, *alerts: Alert) -> "PlanCard":
        """Return the card with further alerts, which come first."""
        return self.model_copy(update={"alerts": (*alerts, *self.alerts)})
