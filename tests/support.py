"""Small markets and shortcuts that the tests share."""

import os
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from meritcast.cli.output import overrides
from meritcast.market.clock import day_of
from meritcast.market.table import MarketData
from meritcast.market.terms import Terms
from meritcast.project.params import load_params
from meritcast.walk.walker import Walker

ROOT = Path(__file__).parents[1]


def day(text):
    return day_of(date.fromisoformat(text))


def real(name):
    """Return a path in the real market data, or skip the test."""
    if not (folder := os.environ.get("MERITCAST_DATA")):
        pytest.skip("MERITCAST_DATA does not name the folder of real market data")
    return Path(folder, name)


def code_blocks(page, language):
    """Return the code on a page of the manual."""
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def simulated_file(folder, start, end, with_series=False):
    """Write the demo market's file for other dates, with limits that forecasts do reach."""
    text = (ROOT / "markets/demo.yaml").read_text()
    if not with_series:
        text = re.sub(r"(?m)^(series| +fcr| +intraday):.*\n", "", text)
    head, _, rest = text.partition("simulate: {")
    text = f"{head}simulate: {{seed: 7, start: {start}, end: {end}}}{rest.partition('}')[2]}"
    path = folder / "small.yaml"
    path.write_text(text.replace("floor: -500", "floor: 5").replace("cap: 3000", "cap: 150"))
    return path


def counting_market(first="2024-03-01", last="2024-04-10", columns=("price",), **terms):
    """Return a market in which every column counts its intervals from 0."""
    terms = {"timezone": "Europe/Berlin", "resolution": "1h", **terms}
    revised = terms.pop("revised", ())
    periods = dict.fromkeys(columns, terms["resolution"]) | terms.pop("periods", {})
    rules = Terms(**terms).rules(periods, revised)
    grid = rules.clock.grid(day(first), day(last))
    return MarketData(rules, pd.DataFrame(dict.fromkeys(columns, np.arange(len(grid)) * 1.0), grid))


def only(market, *columns):
    """Return a market with only some of its columns."""
    rules = market.rules.model_copy(update={"series": {n: market.rules.series[n] for n in columns}})
    vintages = {name: every for name, every in market.vintages.items() if name in columns}
    return replace(market, rules=rules, table=market.table[list(columns)], vintages=vintages)


def known_of(market):
    """Return the key `known` of a market's file."""
    return {name: series.known for name, series in market.rules.series.items()}


def walker_for(market, *settings, product="day_ahead", last=None, cache=None):
    params = load_params(Path("no such project"), overrides(settings))
    catalog = params.catalog(product, market.rules)
    rows = catalog.product.all_rows(market)
    rows = rows if last is None else rows.until(last)
    return Walker(catalog, rows, params.seed, params.pool, cache)
