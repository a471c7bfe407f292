"""The market file."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from meritcast.common.config import Strict, first_problem, located, merged, mistake, read_yaml
from meritcast.common.errors import InputError, choices
from meritcast.common.zones import GROUP_KEYS, behind, of_zone, own_keys, zones_of
from meritcast.market.fields import Duration, Timezone
from meritcast.market.rules import MARKET_PRICE
from meritcast.market.terms import Terms
from meritcast.sources.address import check_address

_PUBLISHING = ("published", "published_before", "published_by_name", "vintages")
_KEYS_BY_COLUMN = ("series", "known", "delays", "roles", "screen")
UNFILLED = "FILL_IN"  # `meritcast inspect` writes this for a value that a file does not show.
COLUMN_NAME = re.compile(r"(?!time$)[A-Za-z][A-Za-z0-9_]*")  # such as wind_2, but not time


def _listed(value: Any) -> list[str]:
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]


Text = Annotated[str, BeforeValidator(str)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]
# A rate such as 2/min, 1/6s or 2400/d.
_Rate = Annotated[str, Field(pattern=r"^[1-9]\d{0,4}/([1-9]\d{0,3})?(s|min|h|d)$")]

# A header such as wind_previous_day2 counts from the start of a weather model's run, and a run is
# released up to this long after its start.
_OF_A_RUN = "_previous_day"
_RELEASE_OF_A_RUN = "8h"
# The simulated inputs that are also forecast more than a day ahead.
_FORECAST_FURTHER = ("load_forecast", "wind_forecast")


class Simulation(Strict):
    """Simulated prices from ``start`` to ``end``, and day-ahead inputs for one day more.

    Load and wind are also forecast up to ``forecast_days`` ahead, and worse with every further day.
    """

    seed: int = Field(0, ge=0)
    start: date
    end: date
    forecast_days: int = Field(1, ge=1, le=14)

    @property
    def leads(self) -> range:
        """How many days before its interval each earlier forecast is published."""
        return range(2, self.forecast_days + 2) if self.forecast_days > 1 else range(0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 <= (self.end - self.start).days <= 50 * 366:
            raise mistake("must be on or after start, by at most 50 years.", "end")
        return self


class Source(Strict):
    """One entry of a market file's `sources`: where some columns come from, and how to read them.

    docs/your-market.md explains the keys for reading, and docs/downloads.md those for `url`.
    """

    files: Texts = ()
    url: str | None = None
    simulate: Simulation | None = None
    columns: dict[str, Text] = Field(min_length=1)
    scale: dict[str, float] = {}
    where: dict[Text, Texts] = {}
    unless: dict[Text, Texts] = {}
    sum_over: Text | None = None  # Rows of one time are added up, if they differ in this column.
    continues: bool = False  # This source's price is an earlier one under another header.
    # These keys are needed only where a file leaves a doubt:
    sheet: Texts = ()
    encoding: str | None = None
    time: Texts = Field((), max_length=5)
    stamps: Literal["start", "end"] | None = None
    period: (
        Literal["12h", "8h", "6h", "4h", "3h", "2h", "1h", "30min", "15min", "10min", "5min"] | None
    ) = None
    hour_25: Literal["last", "repeated"] | None = None
    timezone: Timezone | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    # At most one of the next four keys says when values were published:
    published: Text | None = None
    published_before: Annotated[tuple[Duration, ...], BeforeValidator(_listed)] = ()
    published_by_name: str | None = Field(None, pattern=r"^[+-]?\d{1,4}(min|h)$")  # such as -13h
    vintages: bool = False
    release_delay: Duration | None = None  # This is added to the time of `published_before`.
    # These keys are for a source with `url`:
    headers: dict[str, Text] = {}
    since: date | None = Field(None, ge=date(1990, 1, 1))
    until: date | None = None
    every: str = Field("day", pattern=r"^(year|month|day|hour|[1-9]\d{0,2}d)$")
    ahead_days: int | None = Field(None, ge=0, le=366)
    revised_days: int = Field(3, ge=0, le=3660)
    online_days: int | None = Field(None, ge=1, le=36_600)
    incremental: bool = False
    refetch_after: Duration | None = None
    page_size: int | None = Field(None, ge=1)
    rate_limit: _Rate = "10/s"
    quota: Annotated[tuple[_Rate, ...], BeforeValidator(_listed)] = ()
    burst: int = Field(1, ge=1)
    optional: bool = False
    on_request: bool = False  # The source counts only where one of its series is asked for.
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

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise mistake(f"'{name}' is no encoding. Write it like cp1250 or shift_jis.") from None
        return name

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if sum(map(bool, (self.files, self.url, self.simulate))) != 1:
            raise mistake("give either `files`, a path or glob relative to this file, or `url`.")
        for name in self.scale:
            if name not in self.columns:
                hint = choices(name, self.columns)
                raise mistake(f"is not among `columns`. {hint}", "scale", name)
        publishing = [key for key in _PUBLISHING if getattr(self, key)]
        if len(publishing) > 1:
            raise mistake(f"give either this or `{publishing[0]}`.", publishing[1])
        if self.sum_over and self.published:
            raise mistake("give either this or `published`.", "sum_over")
        for key in ("vintages", "headers", "on_request"):
            if getattr(self, key) and not self.url:
                raise mistake("is for a source with `url`. Remove it.", key)
        headers_have_days = all("{days}" in header for header in self.columns.values())
        if len(self.published_before) > 1 and not headers_have_days:
            raise mistake("several need {days} in each header of `columns`.", "published_before")
        if self.release_delay and not self.published_before:
            raise mistake("goes with `published_before`. Use `delays`.", "release_delay")
        if self.url:
            check_address(self.url, self.headers, bool(self.since), bool(self.page_size))
        return self

    def key_of(self, column: str) -> str:
        """Return the key under which the user names a column's header, for messages."""
        return f"columns.{column}"

    @property
    def is_meter(self) -> bool:
        """Whether the files are a meter's, whose rows may have any spacing."""
        return False

    @property
    def has_instants(self) -> bool:
        """Whether a value is a state at its time, such as a counter's, and no interval's mean."""
        return False

    @property
    def leads(self) -> dict[str | None, dict[str, str]]:
        """The header of every column, for each lead in ``published_before``.

        A source without that key has its headers under the one lead ``None``.
        """
        if not self.published_before:
            return {None: self.columns}
        by_lead: dict[str | None, dict[str, str]] = {}
        for lead in self.published_before:
            days = str(pd.Timedelta(lead).days)
            by_lead[lead] = {
                name: header.replace("{days}", days) for name, header in self.columns.items()
            }
        return by_lead

    @property
    def delay_of_release(self) -> pd.Timedelta:
        """How long after the time that ``published_before`` gives a value is really out."""
        is_of_a_run = any(_OF_A_RUN in header for header in self.columns.values())
        return pd.Timedelta(self.release_delay or (_RELEASE_OF_A_RUN if is_of_a_run else 0))

    @property
    def simulated_forecasts(self) -> "Source | None":
        """The source that reads a simulation's earlier forecasts, as vintages."""
        columns = {
            name: header + "_{days}d"
            for name, header in self.columns.items()
            if header in _FORECAST_FURTHER
        }
        if not (self.simulate and self.simulate.leads and columns):
            return None
        leads = tuple(f"{days}D" for days in self.simulate.leads)
        return self.model_copy(update={"columns": columns, "published_before": leads})

    @property
    def value_headers(self) -> list[str]:
        """The distinct headers that hold the values of the source's columns."""
        headers = [header for columns in self.leads.values() for header in columns.values()]
        return list(dict.fromkeys(headers))

    @property
    def wanted(self) -> list[str]:
        """Every header that the source names."""
        headers = [*self.value_headers, *self.where, *self.unless, *self.time]
        if self.published:
            headers.append(self.published)
        if self.sum_over:
            headers.append(self.sum_over)
        return headers

    @property
    def day_first(self) -> bool | None:
        """Whether ``date_format`` has the day before the month, if the source states a format."""
        first = re.search("[dm]", (self.date_format or "").lower())
        return first[0] == "d" if first else None


class MarketSpec(Terms):
    """The content of a market file: the market's terms, and where its data comes from."""

    sources: tuple[Source, ...] = Field(min_length=1)
    quotes: Text | None = None  # The path of a file of forward prices, from the market file.
    _idle_urls: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        names = self.columns
        if not self.targets:
            raise mistake("no source gives `price`. Add it under `columns`.", "sources")
        for key in _KEYS_BY_COLUMN:
            columns = getattr(self, key)
            if isinstance(columns, bool):  # `screen` may be just true or false.
                continue
            for name in columns:
                if name not in names:
                    raise mistake(f"no source gives this column. {choices(name, names)}", key, name)
        for number, source in enumerate(self.sources):
            place = "sources", number
            if self.series and MARKET_PRICE in source.columns:
                problem = "beside `series:`, this name stands for `price`. Choose another."
                raise mistake(problem, *place, "columns", MARKET_PRICE)
            if source.on_request and not source.columns.keys() <= self.series.keys():
                problem = "is for a source whose columns are all under `series:`. Remove it."
                raise mistake(problem, *place, "on_request")
        return self

    @property
    def columns(self) -> list[str]:
        """The table's columns: ``price``, then the others as the sources list them."""
        names = dict.fromkeys(name for source in self.sources for name in source.columns)
        return sorted(names, key=lambda name: name != "price")

    @property
    def targets(self) -> list[str]:
        """The columns that can be forecast."""
        return ["price", *self.series] if "price" in self.columns else list(self.series)

    @property
    def idle_urls(self) -> tuple[str, ...]:
        """The addresses that ``asking_for`` has left out."""
        return self._idle_urls

    def asking_for(self, asked: Collection[str]) -> Self:
        """Return the spec without the columns that come on request and are not ``asked`` for."""
        sources = []
        for source in self.sources:
            if source.on_request:
                columns = {name: header for name, header in source.columns.items() if name in asked}
                source = source.model_copy(update={"columns": columns})
            if source.columns:
                sources.append(source)
        given = {name for source in sources for name in source.columns}
        series = {name: terms for name, terms in self.series.items() if name in given}
        spec = self.model_copy(update={"sources": tuple(sources), "series": series})
        spec._idle_urls = tuple(source.url or "" for source in self.sources if source.on_request)
        return spec

    @property
    def is_simulated(self) -> bool:
        """Whether any source is the simulator."""
        return any(source.simulate for source in self.sources)


def read_spec(path: Path, asked: Collection[str] = ()) -> MarketSpec:
    """Read and check a market file.

    Args:
        path: The market file. If the file has `zones`, the path must name one zone.
        asked: The series that are asked for, which brings in any sources with ``on_request``.
    """
    file, zone = behind(path)
    zones = zones_of(file) if zone is None else []
    if zones:
        raise InputError(
            f"{path} stands for a market per zone. Name one, like {of_zone(path, zones[0])}."
        )
    content = read_yaml(file, zone or "{zone}")
    if places := list(_unfilled(content, ())):
        keys = ", ".join(".".join(map(str, place)) for place in places[1:])
        others = f" So are: {keys}." if keys else ""
        problem = f"is still {UNFILLED}. Write its value, as the comment beside it says.{others}"
        raise located(file, places[0], problem)
    shared = {key: value for key, value in content.items() if key not in GROUP_KEYS}
    own = own_keys(content, zone, file)
    try:
        spec = MarketSpec.model_validate(merged(shared, own))
    except ValidationError as error:
        place, problem = first_problem(error)
        is_own = bool(place) and place[0] in own
        raise located(file, ("zones", zone or "", *place) if is_own else place, problem) from None
    for name in asked:
        if name not in spec.targets:
            remedy = choices(name, spec.targets)
            if name in spec.columns:
                remedy = "To forecast this input, add it there."
            raise located(file, ["series"], f"there is no series '{name}'. {remedy}")
    return spec.asking_for(asked)


def _unfilled(node: Any, place: tuple[str | int, ...]) -> Iterator[tuple[str | int, ...]]:
    """Yield the place of every value that a draft has left to the user."""
    if node == UNFILLED:
        yield place
    elif isinstance(node, dict | list):
        items = node.items() if isinstance(node, dict) else enumerate(node)
        for key, item in items:
            yield from _unfilled(item, (*place, key))
