"""Time only moves on: data that end before the issued forecasts are refused, unless on purpose."""

from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.common.files import read_json
from meritcast.project.issue_folders import (
    ABOUT,
    REWOUND,
    forecast_archives,
    issue_folders,
    issue_stamp,
)
from meritcast.project.paths import SETTLED, MarketPaths

# A feed may take back this much of its newest prices for a while.
_RETRACTED = timedelta(hours=23)


def require_progress(paths: MarketPaths, last_price: datetime) -> None:
    """Refuse prices that end a day or more before those that the market has had."""
    reached = _last_price_used(paths) or last_price
    if reached - last_price > _RETRACTED:
        raise InputError(
            f"The data shrank: its prices end at {last_price.isoformat()}, and reached "
            f"{reached.isoformat()} before. The last table and forecasts are kept. Restore its "
            f"files; or, to go back on purpose, run `meritcast rewind {paths.market}`."
        )


def has_later(paths: MarketPaths, last_price: datetime) -> bool:
    """Say whether a forecast or a table has known prices after ``last_price``."""
    return (_last_price_used(paths) or last_price) > last_price


def rewind(paths: MarketPaths, last_price: datetime) -> int:
    """Move aside the forecasts that knew later prices, the plans on them, and their money.

    Return how many there are.
    """
    issues = [folder for archive in forecast_archives(paths) for folder in issue_folders(archive)]
    later = [folder for folder in issues if (_priced_until(folder) or last_price) > last_price]
    stamps = {issue_stamp(folder) for folder in later}
    for archive in paths.plan_folder.glob("*/"):
        for folder in issue_folders(archive):
            with suppress(InputError):
                is_ours = read_json(folder / ABOUT, 1)["market"] == paths.market
                if is_ours and issue_stamp(folder) in stamps:
                    later.append(folder)
        for folder in issue_folders(archive / SETTLED):
            with suppress(InputError):
                about = read_json(folder / ABOUT, 1)
                is_later = datetime.fromisoformat(about["until"]) > last_price
                if about["market"] == paths.market and is_later:
                    later.append(folder)
    for folder in later:
        aside = folder.parent / REWOUND
        aside.mkdir(exist_ok=True)
        number = len(list(aside.glob(f"{folder.name}.*"))) + 1
        folder.rename(aside / f"{folder.name}.{number}")
    paths.quality.unlink(missing_ok=True)  # It says how far the last table reached.
    return len(later)


def _last_price_used(paths: MarketPaths) -> datetime | None:
    """Return the start of the last price that a forecast knew, or that a table has had since."""
    newest = [
        folder for archive in forecast_archives(paths) for folder in issue_folders(archive)[-1:]
    ]
    times = [time for time in map(_priced_until, newest) if time]
    if not times:
        return None
    with suppress(InputError):
        target, *_ = read_json(paths.quality, 1)["columns"].values()
        times.append(datetime.fromisoformat(target["last"]))
    return max(times)


def _priced_until(issue: Path) -> datetime | None:
    with suppress(InputError, LookupError, TypeError, ValueError):  # Monitoring tells of damage.
        return datetime.fromisoformat(read_json(issue / ABOUT, 1)["priced_until"])
    return None
