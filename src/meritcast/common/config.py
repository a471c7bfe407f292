"""YAML settings, checked by pydantic, with errors that name the file, the line and the key."""

import reprlib
from collections.abc import Collection, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError
from ruamel.yaml import YAML

from meritcast.common.errors import InputError, choices
from meritcast.common.files import read_json, write_json
from meritcast.common.yaml import parse_yaml, read_settings_text

PARAMS_FILE = Path("params.yaml")
_Checked = TypeVar("_Checked", bound=BaseModel)
_BRIEFLY = reprlib.Repr()  # This quotes a wrong value briefly, however large the value is.
_BRIEFLY.maxlevel = 2
_BRIEFLY.maxstring = 80


def mistake(message: str, *place: str | int) -> PydanticCustomError:
    """Return the error for a validator to raise about the key ``place`` below its own."""
    return PydanticCustomError("mistake", "{message}", {"place": place, "message": message})


class ReadBy:
    """Marks a setting with the steps that read it: ``Annotated[int, ReadBy("tune", "follow")]``.

    ``ReadBy()`` says that no step does. A setting without the mark is read by every step, so a
    forgotten mark costs time, and never leaves a stale result.
    """

    def __init__(self, *steps: str) -> None:
        self.steps = frozenset(steps)


class Strict(BaseModel):
    """Settings that never change, and in which an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        cls.refuse_others(given, cls.model_fields)
        return given

    def read_by(self, step: str) -> dict[str, Any]:
        """Return the settings that a step reads, as JSON values. See ``ReadBy``."""
        names = set()
        for name, field in type(self).model_fields.items():
            marks = [mark for mark in field.metadata if isinstance(mark, ReadBy)]
            if not marks or any(step in mark.steps for mark in marks):
                names.add(name)
        return self.model_dump(mode="json", include=names)

    @staticmethod
    def refuse_others(given: dict[str, Any], known: Collection[str]) -> None:
        """Raise a validator's error for the first of the given keys that is not ``known``."""
        for key in given:
            if key not in known:
                raise mistake(f"unknown key. {choices(str(key), known)}", key)


class Stored(Strict):
    """A record that is kept as a JSON file, with the number of its format."""

    FORMAT: ClassVar[int] = 1

    def save(self, path: Path) -> None:
        """Write the record to a file, in one step."""
        write_json(path, {"format": self.FORMAT, **self.model_dump(mode="json")})

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read the record. Raise ``InputError`` if its file is missing or damaged."""
        content = read_json(path, cls.FORMAT)
        return check(cls, {key: value for key, value in content.items() if key != "format"}, path)

    @classmethod
    def or_empty(cls, path: Path) -> Self:
        """Read a record that can be rebuilt. If it is missing or damaged, return an empty one."""
        with suppress(InputError):
            return cls.load(path)
        return cls()


def read_yaml(path: Path, zone: str = "zone") -> dict[str, Any]:
    """Read a file of settings, with ``zone`` in place of each ``{zone}``."""
    content = deepcopy(_parsed(_text(path, zone), str(path)))
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must be a YAML file of `key: value` lines.")
    return content or {}


@lru_cache(maxsize=64)
def _parsed(text: str, origin: str) -> Any:
    """Parse a text once. A file of many zones is slow to parse, and is read for every zone."""
    return parse_yaml(text, origin)


def _text(path: Path, zone: str) -> str:
    return read_settings_text(path).replace("{zone}", zone)


def merged(shared: Any, specific: Any) -> Any:
    """Return the ``shared`` settings, overridden at any depth by the ``specific`` ones."""
    if not (isinstance(shared, dict) and isinstance(specific, dict)):
        return specific
    return shared | {key: merged(shared.get(key), value) for key, value in specific.items()}


def check(kind: type[_Checked], content: Any, origin: Path | str) -> _Checked:
    """Validate ``content``, which came from the file or the flag ``origin``."""
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        raise located(origin, *first_problem(error)) from None


def located(origin: Path | str, place: Sequence[str | int], problem: str) -> InputError:
    """Return the error for a problem with a key, which names the file and the line."""
    line = _line_of(origin, place) if isinstance(origin, Path) else None
    where = [f"{origin}, line {line}" if line else str(origin), ".".join(map(str, place))]
    return InputError(": ".join([*filter(None, where), problem]))


def first_problem(error: ValidationError) -> tuple[tuple[str | int, ...], str]:
    """Return the key and a sentence for the first thing that pydantic refused."""
    first = error.errors()[0]
    place = (*first["loc"], *first.get("ctx", {}).get("place", ()))
    if first["type"] == "missing":
        return place, "this key is required. Add it."
    if first["type"] == "mistake":
        return place, first["msg"]
    given = _BRIEFLY.repr(first["input"])
    if first["type"] == "model_type":
        return place, f"expected `key: value` lines here, not {given}."
    return place, f"{first['msg'].replace('Input should', 'should')}, not {given}."


def _line_of(path: Path, place: Sequence[str | int]) -> int | None:
    """Return the line of the key at ``place``, or of the nearest key above it that exists."""
    node = YAML().load(_text(path, "zone"))
    line = None
    for key in place:
        try:
            line, node = node.lc.data[key][0] + 1, node[key]
        except (AttributeError, LookupError, TypeError):
            break
    return line
