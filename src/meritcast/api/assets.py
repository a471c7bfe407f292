"""An asset's plan and budget."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from meritcast.api.champion import Question, ingested, question
from meritcast.api.choice import params_for
from meritcast.api.market import read, require_market
from meritcast.api.one_off import one_off_question
from meritcast.api.request import QuotesFile, Time, options_for, with_times
from meritcast.common.errors import HindsightError, InputError
from meritcast.decisions.asset import Asset, read_asset
from meritcast.decisions.budget import month_budget
from meritcast.decisions.site import Site
from meritcast.forecasting.forecast import Forecast
from meritcast.forecasting.outlook import long_day_name
from meritcast.market.clock import DAY, HOUR, date_of, first_day_of, month_of
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.operation.plan_record import PlanRecord
from meritcast.operation.planning import PRODUCTS, Planning
from meritcast.operation.tables import with_mean
from meritcast.operation.timing import due_issue
from meritcast.products import product_class
from meritcast.project.assets import assets_of, market_of
from meritcast.project.params import market_params
from meritcast.project.paths import MarketPaths, ProjectPaths
from meritcast.walk.request import as_known, late_inputs

File: TypeAlias = str | PathLike[str]
_MOST_MONTHS, _BUDGET_PATHS = 23, 500


def plan(
    asset: File, market: MarketData | File | None = None, *, stored: float | None = None
) -> pd.DataFrame:
    """Return the coming days' plan: a row per interval, with the power of each part and ``earned``.

    Nothing is stored. Notes, such as on a meter's gaps, come as warnings.

    Args:
        asset: The path of its file.
        market: A market or its file, on which a model is trained now. By default the champion of
            the project in the working folder answers, and the project's plans carry on.
        stored: The battery's MWh at the plan's start, in place of the file's or the last plan's.

    Example::

        meritcast.plan("assets/battery.yaml", stored=12)
    """
    return _warning(*plan_with_notes(asset, market, stored)[:2])


def budget(
    asset: File,
    months: int = 3,
    *,
    market: MarketData | File | None = None,
    issued: Time = None,
    quotes: QuotesFile = None,
) -> pd.DataFrame:
    """Return a row per month: the site's ``mwh``, its expected ``cost``, the 90% band of that from
    ``q05`` to ``q95``, and the baseload purchase ``hedge_mw`` that most narrows the band.

    Args:
        asset: The path of its file.
        months: How many, from the month of the issue on.
        market: As for ``plan``.
        issued: Answer from what was known then. By default, from all that is known.
        quotes: Forward prices as a file or a frame, in place of the market's.

    Example::

        meritcast.budget("assets/factory.yaml", 6)
    """
    return _warning(*budget_with_notes(asset, months, market, issued, quotes))


def plan_with_notes(
    asset: File, market: MarketData | File | None, stored: float | None
) -> tuple[pd.DataFrame, list[str], str]:
    """Return the plan, its notes, and its first day in a sentence."""
    file, own = Path(asset), _with_charge(read_asset(Path(asset)), stored)
    source = _Forecasts.of(file, market)
    data, site = source.market, Site.of(file, own, source.market.rules)
    product = next((name for name in PRODUCTS if name in source.products), PRODUCTS[0])
    kind = product_class(product)
    asked, notes = source.ask(product, due_issue(kind(data.rules, kind.Params()), data), {})
    table, distribution = asked.champion.issue(asked.request)
    table = with_times(with_mean(table), data.rules).set_index("time")
    forecast = Forecast.stored(table, asked.request.get("thresholds"), distribution)
    planning = Planning(site, screened(data), forecast, source.followed(file))
    if stored is not None and own.battery:
        planning, note = planning.from_charge(own.battery, stored)
        notes.append(note)
    if late := late_inputs(table):
        notes.append(f"The forecast was made without {', '.join(late)}.")
    words = planning.in_words()
    notes += site.notes(planning.table.index)
    return planning.table.reset_index(), notes, f"{long_day_name(planning.day.index[0])}: {words}"


def budget_with_notes(
    asset: File, months: int, market: MarketData | File | None, issued: Time, quotes: QuotesFile
) -> tuple[pd.DataFrame, list[str]]:
    if isinstance(months, bool) or not (isinstance(months, int) and 1 <= months <= _MOST_MONTHS):
        raise InputError(f"`months` is {months!r}. Ask for 1 to {_MOST_MONTHS}.")
    file, own = Path(asset), read_asset(Path(asset))
    if not (own.meters or own.flexible):
        raise InputError(f"{file} has no load to budget for. Add `load`, `flexible` or `solar`.")
    source = _Forecasts.of(file, market)
    rules, options = source.market.rules, {"quotes": quotes}
    site = Site.of(file, own, rules)
    drawing, notes = source.ask("scenarios", issued, options | {"count": _BUDGET_PATHS})
    now = pd.Timestamp(drawing.request["params"]["issued"]).tz_convert(rules.timezone)
    level, more = source.ask("mid_term", now, options | {"months": months})
    table = with_times(with_mean(level.answer()), rules).set_index("time")
    known = source.market.as_of(now).table["price"]
    bands = _month_bands(source, level, now, options | {"months": months})
    rows, clock = [], rules.clock
    for month in month_of(clock.day(now)) + np.arange(months):
        first, after = first_day_of(month + np.arange(2)).tolist()
        grid = clock.grid(first, after - 1)
        hours = clock.floor(grid, HOUR)
        mean = table["mean"].reindex(hours).set_axis(grid)
        days = {"start": date_of(max(first, clock.day(now))), "end": date_of(after - 1)}
        drawn = source.asked_again(drawing, now, options | days | {"count": _BUDGET_PATHS})
        paths = with_times(drawn, rules).pivot(index="time", columns="scenario", values="price")
        is_open = known.reindex(grid).isna().to_numpy() & hours.isin(paths.index)
        paths = paths.reindex(hours[is_open]).set_axis(grid[is_open])
        expected = known.reindex(grid).fillna(mean).interpolate(limit_direction="both")
        period = f"{date_of(first):%Y-%m}"
        rows.append({"period": period, **month_budget(site, expected, paths, bands.get(period))})
    notes += more + site.notes(clock.grid(clock.day(now), after - 1))
    if own.battery or own.generator or own.flexible:
        notes.append("This is the cost without a plan: a backtest says what planning saves.")
    return pd.DataFrame(rows), list(dict.fromkeys(notes))


def _month_bands(
    source: "_Forecasts", level: Question, now: pd.Timestamp, options: Mapping[str, Any]
) -> dict[str, np.ndarray]:
    """Return how far `mid_term`'s band of each month's average lies from its mean.

    That of the running month is left out if more of its prices have come since it was issued.
    """
    table = source.asked_again(level, now, {**options, "output": "monthly"})
    if "base_q05" not in table:
        return {}
    edges = table[["base_q05", "base_q95"]].sub(table["base"], axis=0).to_numpy()
    bands = dict(zip(table["time"].astype(str).str[:7], edges, strict=True))
    if now - pd.Timestamp(level.request["params"]["issued"]) >= DAY:
        bands.pop(f"{now:%Y-%m}", None)
    return bands


@dataclass(frozen=True)
class _Forecasts:
    """Who answers: a project's champions, or where there is none a model that is trained now."""

    market: MarketData
    paths: MarketPaths | None
    products: tuple[str, ...]

    @classmethod
    def of(cls, file: Path, market: MarketData | File | None) -> "_Forecasts":
        if market is not None:
            data = require_market(read(market) if isinstance(market, str | PathLike) else market)
            return cls(data, None, tuple(p for p in params_for(data).products if p in PRODUCTS))
        if not (project := ProjectPaths(Path())).params.exists():
            raise InputError(
                "There is no project here. Go to one, or give a market file with --market."
            )
        paths = market_of(project, file)
        return cls(ingested(paths), paths, market_params(paths).products)

    @property
    def name(self) -> str:
        return self.paths.market if self.paths else "the market"

    def ask(
        self, product: str, issued: Time, options: Mapping[str, Any]
    ) -> tuple[Question, list[str]]:
        if self.paths and product in self.products:
            with suppress(HindsightError):  # A model is then trained on what was known.
                return question(self.paths.of(self.name, product), issued, options, "reduce"), []
        params: dict[str, Any] = {"late_inputs": "reduce", "mid_term.issue": "daily"}
        asked, _, notes = one_off_question(
            screened(self.market), product, None, params, issued, options
        )
        return asked, notes

    def asked_again(
        self, asked: Question, issued: Time, options: Mapping[str, Any]
    ) -> pd.DataFrame:
        options = options_for(asked.product, self.market, issued, options)
        return asked.champion.answer(as_known(asked.champion.request, self.market, options))

    def followed(self, file: Path) -> pd.DataFrame:
        """Return what the daily run's plans have said, if it plans for this asset."""
        for name, listed in assets_of(self.paths).items() if self.paths else ():
            if self.paths and listed.resolve() == file.resolve():
                return PlanRecord(self.paths.plan(name), self.name, self.market).schedule()
        return pd.DataFrame(index=self.market.table.index[:0])


def _with_charge(asset: Asset, stored: float | None) -> Asset:
    if stored is None:
        return asset
    if not asset.battery:
        raise InputError("`stored` is for an asset with a battery. Leave it out.")
    if not (isinstance(stored, int | float) and asset.battery.holds(stored)):
        raise InputError(f"`stored` is {stored!r}. It must lie {asset.battery.span}.")
    battery = asset.battery.model_copy(update={"stored_mwh": stored})
    return asset.model_copy(update={"battery": battery})


def _warning(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return table
