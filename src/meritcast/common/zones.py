"""A market file with ``zones`` stands for one per zone: ``nord.yaml`` for ``nord_SE3.yaml``."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from meritcast.common.config import located, read_yaml
from meritcast.common.errors import InputError
from meritcast.common.yaml import read_settings_text

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")  # The name of a market, a zone or an asset.
GROUP_KEYS = ("zones", "coupled", "neighbours")  # These keys are about zones, and of none.


def zones_of(file: Path) -> list[str]:
    """Return the zones that a market file lists, if it lists any."""
    zones = read_yaml(file).get("zones", []) if "zones" in read_settings_text(file) else []
    if not (isinstance(zones, list | dict) and all(NAME.fullmatch(str(zone)) for zone in zones)):
        raise InputError(f"{file}: zones: list names of letters, digits, _ and -, like [SE3, SE4].")
    return [*dict.fromkeys(map(str, zones))]


def own_keys(content: dict[str, Any], zone: str | None, file: Path) -> dict[str, Any]:
    """Return the keys that a market file's mapping of `zones` gives one zone."""
    zones = content.get("zones")
    keys = (
        {str(name): keys for name, keys in zones.items()}.get(zone or "")
        if isinstance(zones, dict)
        else None
    )
    if not isinstance(keys, dict | None):
        raise located(file, ("zones", zone or ""), "expected `key: value` lines here.")
    return keys or {}


def group_of(path: Path) -> tuple[str, dict[str, Path]]:
    """Return a market's zone, and the path of each zone of its coupled group, if it has a group.

    A group is the `zones` of a file with `coupled: true`, or else a market with the zones of the
    file that it names as its `neighbours`. That market's zone is named after its own file.
    """
    file, zone = behind(path)
    text = read_settings_text(file)
    content = read_yaml(file) if "coupled" in text or "neighbours" in text else {}
    is_coupled, neighbours = content.get("coupled", False), content.get("neighbours")
    if not isinstance(is_coupled, bool) or (is_coupled and len(zones_of(file)) < 2):
        raise located(file, ["coupled"], "write true or false, beside two or more `zones`.")
    if neighbours is None:
        zones = zones_of(file) if is_coupled else []
        return zone or "", {name: of_zone(file, name) for name in zones}
    other = file.parent / str(neighbours)
    zones = zones_of(other) if other.is_file() else []
    if zone or not zones or file.stem in zones:
        problem = "name a market file with other `zones`, from a file that has none itself."
        raise located(file, ["neighbours"], problem)
    return file.stem, {file.stem: file} | {name: of_zone(other, name) for name in zones}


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
