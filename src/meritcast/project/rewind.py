"""Time only moves on: data that end before the issued forecasts are refused, unless on purpose."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.common.files import read_json
from meritcast.project.paths import MarketPaths
from meritcast.report.bulletin import Bulletin

REWOUND = "rewound"
_RETRACTED = timedelta(hours=23)  # of the newest prices, which a feed may take back for a while


def require_progress(paths: MarketPaths, last_price: datetime) -> None:
    if (had := _last_seen(paths) or last_price) - last_price > _RETRACTED:
        raise InputError(
            f"The data shrank: its prices end at {last_price.isoformat()}, and reached "
            f"{had.isoformat()} before. The last table and forecasts are kept. Restore its files; "
            f"or, to go back on purpose, run `meritcast rewind {paths.market}`."
        )


def has_later(paths: MarketPaths, last_price: datetime) -> bool:
    return (_last_seen(paths) or last_price) > last_price


def rewind(paths: MarketPaths, last_price: datetime) -> int:
    """Move aside the forecasts that knew later prices, and the plans on them. Return how many."""
    issues = [folder for own in _products(paths) for folder in own.glob("[0-9]*Z*")]
    later = [folder for folder in issues if (_priced_until(folder) or last_price) > last_price]
    names = {folder.name.partition("Z")[0] for folder in later}
    for folder in paths.plan_folder.glob("*/[0-9]*Z*"):
        with suppress(InputError):
            is_ours = read_json(folder / "about.json", 1)["market"] == paths.market
            later += [folder] * (is_ours and folder.name.partition("Z")[0] in names)
    for folder in later:
        (aside := folder.parent / REWOUND).mkdir(exist_ok=True)
        folder.rename(aside / f"{folder.name}.{len([*aside.glob(f'{folder.name}.*')]) + 1}")
    Bulletin.or_empty(paths.bulletin).model_copy(update={"prices": {}}).save(paths.bulletin)
    return len(later)


def _last_seen(paths: MarketPaths) -> datetime | None:
    """Return the start of the last price that a forecast knew, or that has been served since."""
    newest = filter(None, (max(own.glob("[0-9]*Z*"), default=None) for own in _products(paths)))
    if not (known := [*filter(None, map(_priced_until, newest))]):
        return None
    served = map(datetime.fromisoformat, Bulletin.or_empty(paths.bulletin).prices)
    return max([*known, *served])


def _products(paths: MarketPaths) -> Iterator[Path]:
    return (paths.forecast_folder / paths.market).glob("*/")


def _priced_until(issue: Path) -> datetime | None:
    with suppress(InputError, LookupError, TypeError, ValueError):  # which monitoring reports
        return datetime.fromisoformat(read_json(issue / "about.json", 1)["priced_until"])
    return None
