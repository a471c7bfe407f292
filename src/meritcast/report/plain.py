"""Messages as a page shows them: commands as code, and times on the market's clock."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

from markupsafe import Markup, escape

_CODE = re.compile(r"`([^`]*)`")
# A time such as 2025-11-18T11:00:00+01:00, or a date. One inside a file's name is left alone.
_TIME = re.compile(
    r"(?<![\w/-])\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?(?![\w/-]|\.\w)"
)


def plainly(message: str, timezone: str = "") -> Markup:
    """Return a message as HTML. Whatever a user has written in the message stays text."""
    pieces = _CODE.split(message)
    for place, piece in enumerate(pieces):
        if place % 2:
            pieces[place] = Markup("<code>{}</code>").format(piece)
        else:
            pieces[place] = escape(_TIME.sub(lambda found: moment(found[0], timezone), piece))
    return Markup("").join(pieces)


def moment(text: str, timezone: str = "") -> str:
    """Return an ISO time or date like "Tue 18 Nov 2025, 11:00"."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return text
    if time.tzinfo and timezone:
        time = time.astimezone(ZoneInfo(timezone))
    day = f"{time:%a} {time.day} {time:%b %Y}"
    return f"{day}, {time:%H:%M}" if ":" in text else day


def clock_time(text: str) -> str:
    """Return an ISO time like "Tue 11:00", on the clock that the time is written in."""
    return f"{datetime.fromisoformat(text):%a %H:%M}"
