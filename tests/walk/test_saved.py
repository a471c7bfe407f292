"""A saved model's bytes depend only on what it has learnt."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from meritcast.cli.output import overrides
from meritcast.common.errors import InputError
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.state import pack, unpack
from meritcast.market.table import MarketData
from meritcast.products import product_names
from meritcast.project.params import load_params
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.walker import Walker

QUICK = [
    *(f"{name}.calibration_days=7" for name in product_names()),
    "day_ahead.settings={ensemble: {members: [lightgbm, naive]}, lightgbm: {trees: 5}}",
    "week_ahead.settings.ensemble.members=[naive]",
    "price_class.settings.ensemble.members=[yesterday]",
    "hour_ahead.settings.ensemble.members=[operator, persistence]",
    "mid_term.settings.ensemble.members=[naive, recent]",
    "mid_term.months=1",
    "scenarios.count=3",
    "scenarios.horizon_days=31",
]


def catalog_of(market, product):
    return load_params(Path("no such project"), overrides(QUICK)).catalog(product, market.rules)


def as_stored(rows):
    """Return the rows as the stage `train` reads them from the snapshot's features."""
    market = MarketData.of_frames(rows.market.rules, rows.market.frames())
    return Rows(
        Rows.from_frame(rows.to_frame()).columns, rows.base and as_stored(rows.base), market
    )


def saved_files(catalog, rows, folder):
    walker = Walker(catalog, rows, 0, cache=folder.parent / "cache" / catalog.product.name)
    TrainedModel.train(walker, catalog.recipe(catalog.product.recommended)).save(folder)
    files = [file for file in folder.rglob("*") if file.is_file()]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


@pytest.mark.parametrize("product", product_names())
def test_a_refit_for_the_same_issue_saves_the_same_bytes(long_market, product, tmp_path):
    catalog = catalog_of(long_market, product)
    start = "2024-02-15" if catalog.product.schedule.days_per_issue == 1 else "2023-02-01"
    market = replace(long_market, table=long_market.table[start:])
    rows = catalog.product.all_rows(market)
    issued = catalog.product.clock.local(rows["issued"])[-1]
    first = saved_files(catalog, as_stored(rows), tmp_path / "first")
    assert saved_files(catalog, catalog.product.rows_until(market, issued), tmp_path / "b") == first


def test_a_fit_keeps_its_file_until_it_learns_again(market, tmp_path):
    catalog = catalog_of(market, "day_ahead")
    market = replace(market, table=market.table["2024-02-15":])
    days = []
    for date in ("2024-04-01", "2024-04-02"):
        rows = catalog.product.rows_until(
            market, pd.Timestamp(f"{date}T11:00", tz="Europe/Amsterdam")
        )
        days.append(saved_files(catalog, rows, tmp_path / date))
    trees = max((name for name in days[0] if "fits/" in name), key=lambda name: len(days[0][name]))
    assert days[1][trees] == days[0][trees]
    assert days[1]["arrays.npz"] != days[0]["arrays.npz"]

    (tmp_path / date / trees).write_bytes(days[0][trees][:100])
    with pytest.raises(InputError, match=f"{trees} is missing or damaged"):
        TrainedModel.load(tmp_path / date)


def test_a_users_estimator_is_saved_alike_every_time():
    x = np.arange(12.0).reshape(6, 2) ** 2
    ridges = [Ridge().fit(x, np.arange(6.0)) for _ in range(2)]
    first, second = {}, {}
    packed = pack(ridges[0], first)
    pack(ridges[1], second)
    assert first["0"].tobytes() == second["0"].tobytes()
    np.testing.assert_array_equal(unpack(packed, first).predict(x), ridges[0].predict(x))
