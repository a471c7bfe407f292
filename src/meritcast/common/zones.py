"""A market file with ``zones`` stands for one per zone: ``nord.yaml`` for ``nord_SE3.yaml``."""

import re
from contextlib import suppress
from pathlib import Path

from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError
from meritcast.common.yaml import read_settings_text

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")  # The name of a market, a zone or an asset.


def zones_of(file: Path) -> list[str]:
    """Return the zones that a market file lists, if it lists any."""
    zones = read_yaml(file).get("zones", []) if "zones" in read_settings_text(file) else []
    if not (isinstance(zones, list) and all(NAME.fullmatch(str(zone)) for zone in zones)):
        raise InputError(f"{file}: zones: list names of letters, digits, _ and -, like [SE3, SE4].")
    return [*dict.fromkeys(map(str, zones))]


def of_zone(file: Path, zone: str) -> Path:
    """Return the path that stands for one zone of a market file."""
    return file.with_stem(f"{file.stem}_{zone}")


def behind(file: Path) -> tuple[Path, str | None]:
    """Return the file on disk that a market file's path stands for, and its zone if it has one."""
    if file.exists():
        return file, None
    for mark in re.finditer("_", file.stem):  # Any underscore may be the one before the zone.
        with suppress(InputError, ValueError):
            real = file.with_stem(file.stem[: mark.start()])
            zone = file.stem[mark.end() :]
            if zone in zones_of(real):
                return real, zone
    return file, None
