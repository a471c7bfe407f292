"""What the step `monitor` has found of one market and product. `status.py` judges it."""

from meritcast.common.config import Strict
from meritcast.report.alerts import Alert
from meritcast.report.figures import Figure
from meritcast.report.limits import Limits


class Skill(Strict):
    """Issued forecasts against the prices that came, and against a baseline's forecasts."""

    metric: str
    values: int  # How many were scored.
    loss: float
    baseline: float
    coverage: float | None  # The percentage of prices inside the widest band.
    width: float | None  # The percentage that this band is meant to hold.
    daily: dict[str, tuple[float, float]]  # The loss and the baseline's loss, by date.
    replayed: int = 0  # How many of the values were not issued, but forecast afterwards.
    leads: dict[int, tuple[float, float, float | None]] = {}  # Loss, baseline's loss and coverage.
    # The last days' issued forecasts and prices, by time. Either may be lacking.
    recent: dict[str, tuple[float | None, float | None]] = {}
    recently_replayed: dict[str, float] = {}  # The forecasts that were made afterwards, by time.

    @property
    def gain(self) -> float | None:
        """The percentage of the baseline's loss that was saved."""
        return 100 * (1 - self.loss / self.baseline) if self.baseline else None


class Feed(Strict):
    """How one column of the market is arriving."""

    last: str  # The start of its last value.
    due: str  # When its next value was due.
    drift: float | None
    # Prices spike and plants rest for days on end, so their drift raises no alert.
    is_steady: bool = True


class Outlook(Strict):
    """What the report shows of the latest forecast. It has no title while there is no forecast."""

    title: str = ""
    place: int = 0  # Its position among the report's forecasts.
    is_headline: bool = False
    date: str = ""  # The date of the one day that the title names.
    issued: str = ""
    revision: str = ""  # The name of the folder.
    level: float | None = None  # The mean of the forecast's first day.
    origin: str = ""  # A sentence on when it was issued, and by which model.
    facts: tuple[tuple[str, str, str], ...] = ()  # Each has a label, a value and a detail.
    figures: tuple[Figure, ...] = ()
    reasons: tuple[Figure, ...] = ()  # Each input's contribution.

    @property
    def lines(self) -> list[str]:
        """The facts, as a terminal shows them."""
        return [f"{label}: {value} ({detail})" for label, value, detail in self.facts]


class Health(Strict):
    """The facts about one product. Nothing here changes with the time at which it is read."""

    market: str
    product: str
    simulated: bool = False
    stands_at: str = ""  # The present of a simulated market, whose clock stands still.
    skipped: bool = False  # The product makes no sense in this market, or waits for history.

    # The champion.
    version: str | None = None
    model: str = ""
    pinned: bool = False
    trained_at: str = ""

    # The latest issue time, and its forecast.
    issued: str | None = None
    source: str | None = None  # None if that forecast was not issued.
    reason: str = ""  # Why the forecast is a fallback.
    reduced: bool = False  # The fallback is the champion's own answer, from fewer inputs.
    missing: tuple[str, ...] = ()  # The inputs that it lacked.
    outlook: Outlook = Outlook()

    # The earlier forecasts, and the data.
    skill: Skill | None = None
    skill_after_auction: Skill | None = None  # Its baseline is the issue before the auction.
    restart: str = ""  # Why the live scores leave out earlier forecasts.
    feeds: dict[str, Feed] = {}  # The target comes first.
    faults: tuple[Alert, ...] = ()  # Failed jobs, suspect values and damaged files.
    limits: Limits = Limits()

    def with_faults(self, *faults: Alert) -> "Health":
        """Return the health with further faults, which come first."""
        others = [fault for fault in self.faults if fault not in faults]
        return self.model_copy(update={"faults": (*faults, *others)})
