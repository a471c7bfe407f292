"""The copy of a pinned version in the record, from which a new MLflow store gets it back."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from meritcast.common.packs import read_pack, write_pack
from meritcast.forecasting.recipe import Recipe
from meritcast.registry.versions import Version, Versions

# A pack holds the version's tags and card in this file, and its files in this folder.
_ABOUT = "version.json"
_MODEL = "model"


def keep_copy(versions: Versions, version: Version, record: Path) -> None:
    """Pack a version with its tags and its card, unless the record has a sound copy."""
    pack = _pack(versions, version.key, record)
    if _is_sound(pack):
        return
    card = versions.store.client.get_model_version(versions.name, version.number).description
    about = json.dumps({"tags": dict(version.tags), "card": card}, sort_keys=True).encode()
    with versions.downloaded(version) as folder:
        files = (f for f in sorted(folder.rglob("*")) if f.is_file() and f.suffix != ".pyc")
        members = {f"{_MODEL}/{file.relative_to(folder).as_posix()}": file for file in files}
        write_pack(pack, {_ABOUT: about, **members})


def register_copy(
    versions: Versions, key: str, recipe: Recipe, run_id: str, record: Path
) -> Version | None:
    """Register the copy of the version with this content ``key``, if the record has a sound one."""
    pack = _pack(versions, key, record)
    if not _is_sound(pack):
        return None
    with TemporaryDirectory() as scratch, ZipFile(pack) as archive:
        archive.extractall(scratch)
        about = json.loads(archive.read(_ABOUT))
        return versions.add(Path(scratch, _MODEL), recipe, run_id, about["tags"], about["card"])


def _pack(versions: Versions, key: str, record: Path) -> Path:
    return record / f"pinned-{versions.name}-{key}.zip"


def _is_sound(pack: Path) -> bool:
    members = read_pack(pack)
    return bool(members) and all(member.is_sound for member in members)
