"""The market file."""

import glob
import re
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from meritcast.common.config import Strict, check, mistake, read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.common.files import digest
from meritcast.market.rules import Terms, Timezone

_PROBES = (datetime(2001, 2, 3, 4), datetime(2005, 6, 7, 8))
COLUMN_NAME = re.compile(r"(?!time$)[A-Za-z][A-Za-z0-9_]*")


def _listed(value: Any) -> list[str]:
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]


_Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Simulation(Strict):
    """Simulated prices from ``start`` to ``end``, and day-ahead inputs for one day more."""

    seed: int = Field(0, ge=0)
    start: date
    end: date

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 <= (self.end - self.start).days <= 50 * 366:
            raise mistake("must be on or after start, by at most 50 years.", "end")
        return self


class Source(Strict):
    files: _Texts = ()
    url: str | None = None
    simulate: Simulation | None = None
    columns: dict[str, Annotated[str, BeforeValidator(str)]] = Field(min_length=1)
    where: dict[str, _Texts] = {}
    time: _Texts = Field((), max_length=2)
    stamps: Literal["start", "end"] | None = None
    timezone: Timezone | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    # With `url`:
    since: date | None = Field(None, ge=date(1990, 1, 1))
    until: date | None = None
    every: str = Field("day", pattern=r"^(year|month|day|hour|[1-9]\d{0,2}d)$")
    revised_days: int = Field(3, ge=0, le=3660)
    online_days: int | None = Field(None, ge=1, le=36_600)
    timeout: float = Field(30, gt=0)

    @field_validator("columns")
    @classmethod
    def _plain_names(cls, columns: dict[str, str]) -> dict[str, str]:
        for name in columns:
            if not COLUMN_NAME.fullmatch(name):
                raise mistake("name it with letters, digits and _, and not 'time'.", name)
        return columns

    @field_validator("date_format")
    @classmethod
    def _has_an_order(cls, text: str | None) -> str | None:
        if text is not None and not re.search("[dm]", text.lower()):
            raise mistake(f"{text!r} gives no date order. Write DD/MM/YYYY or MM/DD/YYYY.")
        return text

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(map(bool, (self.files, self.url, self.simulate))) != 1:
            raise mistake("give either `files`, a path or glob relative to this file, or `url`.")
        if self.url:
            try:
                one, other = (self.address(t, t + timedelta(1), 1) for t in _PROBES)
            except (LookupError, ValueError, AttributeError, TypeError) as error:
                hint = "Its fields are start, end, last, hour_ending and page"
                raise mistake(
                    f"bad field ({error}). {hint}, as in {{start:%Y%m%d}}.", "url"
                ) from None
            if not one.startswith(("http://", "https://")):
                raise mistake("must start with http:// or https://.", "url")
            if (one != other) != bool(self.since):
                raise mistake("give both a date field in `url` and `since`, or neither.", "url")
        return self

    def address(self, start: datetime, end: datetime, page: int) -> str:
        """Return the address of a window's page. ``end`` is excluded, and ``last`` is not."""
        last, hour = end - timedelta(seconds=1), start.hour + 1
        return str(self.url).format(start=start, end=end, last=last, hour_ending=hour, page=page)

    @property
    def day_first(self) -> bool | None:
        first = re.search("[dm]", (self.date_format or "").lower())
        return first[0] == "d" if first else None


class MarketSpec(Terms):
    sources: tuple[Source, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        names = self.columns
        if "price" not in names:
            raise mistake("no source gives `price`. Add it under `columns`.", "sources")
        for key in ("known", "delays"):
            for name in getattr(self, key):
                if name not in names:
                    raise mistake(f"no source gives this column. {choices(name, names)}", key, name)
        if self.known.get("price") in ("day_ahead", "hour_ahead"):
            raise mistake(
                "a price known at its own issue time leaves nothing to forecast. "
                "Use after_auction or after_delivery.",
                "known",
                "price",
            )
        return self

    @property
    def columns(self) -> list[str]:
        """The table's columns: ``price``, then the others as the sources list them."""
        names = dict.fromkeys(name for source in self.sources for name in source.columns)
        return sorted(names, key=lambda name: name != "price")


def read_spec(path: Path) -> MarketSpec:
    return check(MarketSpec, read_yaml(path), path)


def find_files(path: Path, spec: MarketSpec) -> list[list[Path]]:
    """Return the files of each source of the market file at ``path``, in order of name."""
    found: list[list[Path]] = []
    for number, source in enumerate(spec.sources):
        found.append(archived(archive_of(path, source)) if source.url else [])
        for pattern in source.files:
            exact = path.parent / Path(pattern).expanduser()
            names = glob.glob(str(Path(pattern).expanduser()), root_dir=path.parent, recursive=True)  # noqa: PTH207
            matches = (
                [exact]
                if exact.is_file()
                else [path.parent / name for name in sorted(names, key=_natural)]
            )
            if not (matches := [match for match in matches if match.is_file()]):
                raise InputError(
                    f"{path}: sources.{number}.files: no file matches '{pattern}'. "
                    f"Paths are relative to the market file, so this one is {exact}."
                )
            found[-1] += matches
    return found


def archive_of(path: Path, source: Source) -> Path:
    return path.parent / "archive" / f"{path.stem}-{digest(source.url)[:8]}"


def archived(folder: Path, pattern: str = "[0-9]*") -> list[Path]:
    return sorted(folder.glob(pattern), key=lambda file: _natural(file.name))


def _natural(name: str) -> list[str]:
    """Sort numbers by value, so that revision 10 follows revision 9."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
