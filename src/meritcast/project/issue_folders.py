"""How an archive of forecasts or plans is laid out: a folder for each issue and revision.

A folder is named by its issue time in UTC, such as ``2025-11-18T1000Z``. A revision adds its
number, as in ``2025-11-18T1000Z-02``.
"""

from datetime import UTC, datetime
from pathlib import Path

from meritcast.project.paths import AFTER_AUCTION, BESIDE_PLANS, MarketPaths

ABOUT = "about.json"
REWOUND = "rewound"  # The folder in an archive that `meritcast rewind` moves issues to.
_PATTERN = "[0-9]*Z*"


def issue_folders(archive: Path) -> list[Path]:
    """Return an archive's folders by issue time, and then by revision."""
    return sorted(
        archive.glob(_PATTERN), key=lambda folder: (issue_stamp(folder), revision(folder))
    )


def issue_stamp(folder: Path) -> str:
    """Return the part of a folder's name that is its issue time."""
    return folder.name.partition("Z")[0] + "Z"


def revision(folder: Path) -> int:
    """Return which revision of its issue a folder holds. The first is 1."""
    number = folder.name.partition("Z-")[2]
    return int(number) if number.isdecimal() else 1


def stamp_of(issued: datetime) -> str:
    """Return an issue time as it stands in a folder's name."""
    return issued.astimezone(UTC).strftime("%Y-%m-%dT%H%MZ")


def forecast_archives(paths: MarketPaths) -> list[Path]:
    """Return the folders that hold a market's issued forecasts."""
    products = sorted((paths.forecast_folder / paths.market).glob("*/"))
    return [archive for product in products for archive in (product, product / AFTER_AUCTION)]


def all_archives(root: Path) -> list[Path]:
    """Return every folder of a project that holds issued forecasts or plans."""
    patterns = ["forecasts/*/*/", f"forecasts/*/*/{AFTER_AUCTION}/"]
    patterns += ["plans/*/", *(f"plans/*/{name}/" for name in BESIDE_PLANS)]
    return [archive for pattern in patterns for archive in sorted(root.glob(pattern))]
