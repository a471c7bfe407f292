"""The real EMHASS, in an environment of its own, optimising on our answer."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.live import ZONE
from tests.services import LOOPBACK, file_server, serving

pytestmark = pytest.mark.xdist_group("all products")


def test_emhass_buys_and_sells_at_our_prices(mornings, tmp_path):
    if not (python := os.environ.get("EMHASS_PYTHON")):
        pytest.skip("EMHASS_PYTHON does not name the Python of an environment with emhass")
    with serving(mornings) as get:
        path = "/forecasts/small/week_ahead?format=emhass"
        wholesale = pd.Series(json.loads(get(path).text)["load_cost_forecast"])
        body = json.loads(get(f"{path}&fee=0.15&tax=0.19&export_fee=0.01").text)
    body |= {"load_power_forecast": [500] * 48, "pv_power_forecast": [0, 2000] * 24}
    Path("config.json").write_text(json.dumps({"set_use_pv": True}))
    Path("api").mkdir()  # of Home Assistant, which EMHASS asks for its settings
    Path("api/config").write_text(json.dumps({"time_zone": ZONE, "currency": "EUR"}))
    with file_server(tmp_path) as address:
        env = {"EMHASS_URL": f"{address}/", "TIME_ZONE": ZONE, "no_proxy": LOOPBACK}
        script = Path(__file__).with_name("emhass_optimise.py")
        subprocess.run([python, script, json.dumps(body)], env=env, check=True)

    result = pd.read_csv("opt_res_latest.csv")
    hours = pd.to_datetime(result["timestamp"], utc=True).dt.floor("h")
    prices = wholesale.set_axis(pd.to_datetime(wholesale.index))[hours].to_numpy()
    assert (len(result), {*result["optim_status"]}) == (48, {"Optimal"})
    np.testing.assert_allclose(result["unit_load_cost"], (prices + 0.15) * 1.19, atol=1e-6)
    np.testing.assert_allclose(result["unit_prod_price"], prices - 0.01, atol=1e-6)
