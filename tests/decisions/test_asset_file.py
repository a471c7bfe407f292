"""Asset files: their mistakes, and the cases of the shared data."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.decisions.asset import Contract, read_asset
from meritcast.decisions.site import Site
from tests.decisions.sites import hourly, meter, planned, site, wavy
from tests.support import real

HOME = """
unit: kWh
battery: {power_kw: 5, capacity_kwh: 10, wear: 0.02}
charging: {power_kw: 11, kwh: 30, from: "18:00", by: "07:00"}
tariff:
  import_fee:
    - {value: 0.045, days: weekdays, hours: "07:00-20:00"}
    - {value: 0.02}
  export_price: 0.08
  peaks:
    - {rate: 12, per: month, interval: 15min, min_kw: 2.5}
outages:
  - {part: battery, from: 2025-03-04 14:00, to: 2025-03-04 18:00, power_kw: 0}
"""


def read(text):
    Path("a.yaml").write_text(text)
    return read_asset(Path("a.yaml"))


def test_kilowatts_become_megawatts_and_a_plan_keeps_the_terms():
    contract = read(HOME).contract
    assert (contract.battery.power_mw, contract.battery.wear) == (0.005, 20)
    assert (contract.charging[0].mwh, contract.tariff.peaks[0].rate) == (0.03, 12000)
    assert [rule.value for rule in contract.tariff.import_fee.rules] == [45, 20]
    assert Contract.model_validate(contract.model_dump(mode="json")) == contract


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("market: x", "no part"),
        ("battery: {power_mw: 1, capacity_mwh: 2, stored_mwh: 3}", "line 1: battery.stored_mwh"),
        ("flexible: {power_mw: 1, hours: 20, per: day, allowed: 06:00-22:00}", "16 hours per day"),
        ("load: {files: m.csv, column: a}", "load.unit: this key is required"),
        ("load: {files: m.csv, colum: a, unit: kW}", "Did you mean 'column'"),
        ("battery: {power_kw: 5, capacity_kwh: 10}", "battery.power_kw: .* `unit: kWh`"),
        ("unit: kWh\nbattery: {power_kw: 5, capacity_mwh: 10}", "capacity_mwh: would last"),
        (HOME.replace("5, cap", "5, power_mw: 1, cap"), "power_kw: is given as `power_mw` too"),
        (HOME.replace("10, wear", "10, min_kwh: 11, wear"), r"min_kwh: .* capacity_kwh \(10\)"),
        (HOME.replace("kwh: 30", "kwh: 300"), "line 4: charging.kwh: does not fit"),
        (HOME.replace('from: "18:00", ', ""), "charging.from: this key is required"),
        (HOME.replace("weekdays", "wekdays"), "line 7: tariff.import_fee.0.days: 'wekdays'"),
        (HOME.replace("part: battery", "part: batery"), "outages.0.part: .* 'battery'"),
        ("load: {power_mw: 1}\ntariff: {import_fee: [{value: 1}, {value: 2}]}", "Put it last"),
        ("flexible: [{name: grid, power_mw: 1, hours: 1}]", "flexible.0.name: 'grid' is taken"),
    ],
)
def test_a_mistake_in_the_file_names_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(("unit", "fee"), [("kWh", 15), ("kWh", 150), ("MWh", 0.15)])
def test_a_fee_in_another_unit_is_refused(unit, fee):
    battery = {"power_kw": 5, "capacity_kwh": 10}
    own = site(unit=unit, battery=battery, tariff={"import_fee": fee})
    with pytest.raises(InputError, match=f"tariff.import_fee: is {fee} per {unit}"):
        Site.of(own.file, own.asset, own.rules, wavy(9))


def test_a_typical_year_gives_the_usual_values():
    times = pd.date_range("2023-06-01", "2023-07-01", freq="15min", inclusive="left")
    own = site(load=meter(pd.Series(np.where(times.day_of_week < 5, 2000, 500), times)))
    assert list(planned(own, hourly([50] * 168))["grid_mw"][::24]) == [2] * 5 + [0.5] * 2


def test_only_a_meter_that_is_known_ahead_shows_a_plan_its_coming_day():
    values = hourly([1000] * 168 + [3000] * 48, "2024-05-27")
    for keys, expected in (({}, [1, 1]), ({"known": "day_ahead"}, [3, 1.5])):
        plan = planned(site(load=meter(values, **keys)), hourly([50] * 48))
        assert list(plan["load_mw"][::24]) == expected


@pytest.fixture
def case(cli):
    """Run the command in the comment of a case of the shared data."""

    def run(name):
        file = real(name)
        line = next(line for line in file.read_text().splitlines() if "Run here:" in line)
        words = [file.with_name(w) if w.endswith(".yaml") else w for w in line.split()[4:]]
        status, out, said = cli(*words)
        return (pd.read_csv(io.StringIO(out)) if status == 0 else None), said

    return run


@pytest.mark.parametrize(
    ("name", "earned"),
    [
        ("hours_not_whole", 1.43),
        ("meter_spike", -4.27),
        ("unit_watts", -4.44),
        ("pvgis_hourly", 4.66),
    ],
)
def test_a_shared_case_earns_what_its_comment_says(case, name, earned):
    table, said = case(f"meters/{name}.yaml")
    assert table["earned"].sum() == pytest.approx(earned, abs=0.01), said


def test_the_shared_cases_of_states_and_units(case):
    assert "That is 100.0% of perfect foresight" in case("meters/charge_left_at_end.yaml")[1]
    assert "Add the line `unit: kWh`" in case("meters/fee_per_kwh.yaml")[1]
    table, said = case("meters/stored_below_min.yaml")
    assert table["battery_mw"][0] < 0 and table["stored_mwh"].min() >= 0.0015 and "min_mwh" in said
    table, _ = case("meters/spring_night_min_run.yaml")
    assert list(np.flatnonzero(table["flexible_mw"]) % 24) == [1, 2, 3] * 2


def test_a_site_without_a_grid_gets_a_plan(case):
    table, said = case("site/off_grid/asset.yaml")
    assert len(table) == 96 and table["grid_mw"].abs().max() < 1e-6, said
