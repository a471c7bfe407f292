"""All that a plan needs to know of a site's past."""

from datetime import datetime
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import AfterValidator

from meritcast.common.config import Strict

Instant = Annotated[datetime, AfterValidator(pd.Timestamp)]


class State(Strict):
    """A site at the start of one of its market's intervals.

    Attributes:
        at: The start of that interval.
        stored_mwh: The battery's state of charge. With None, the asset file's counts.
        delivered_mwh: What the battery has delivered on the day that was running just before.
        running_since: For each part that is on, when the part started.
        owed: For each load, the MWh that it still had to get in the period that was running.
        peaks: For each peak charge, the highest MW of the billing period that was running.
    """

    at: Instant
    stored_mwh: float | None = None
    delivered_mwh: float = 0
    running_since: dict[str, Instant] = {}
    owed: dict[str, float] = {}
    peaks: dict[str, float] = {}

    def changed(self, **fields: Any) -> Self:
        """Return the state with other values in some fields."""
        return self.model_copy(update=fields)

    def running(self, name: str, since: datetime | None) -> Self:
        """Return the state with a part on ``since`` a time, or off."""
        others = {part: time for part, time in self.running_since.items() if part != name}
        return self.changed(running_since=others | {name: since} if since else others)
