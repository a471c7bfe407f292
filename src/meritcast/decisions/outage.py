"""A time in which a part has less than its full power."""

from pydantic import Field, field_validator

from meritcast.common.config import Strict


class Outage(Strict):
    """An outage. Its times are on the market's clock, unless they have a UTC offset.

    Attributes:
        part: The name of a planned part, the key of several, or ``solar``.
        since: When it starts. The asset file calls this key ``from``.
        to: When it ends. A bare date is the end of that day.
        power_mw: The power that the part has left.
    """

    part: str
    since: str
    to: str
    power_mw: float = Field(0, ge=0)

    @field_validator("since", "to", mode="before")
    @classmethod
    def _as_text(cls, time: object) -> str:
        return str(time)
