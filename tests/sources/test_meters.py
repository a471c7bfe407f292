"""Meters as people export them."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

import meritcast
from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError
from meritcast.market.terms import Terms
from meritcast.sources.meters import ChargeMeter, Column, Meter
from tests.support import real

ZONE = "Europe/Berlin"
RULES = Terms(timezone=ZONE, resolution="1h").rules({"price": "1h"}, ())
HOURS = pd.date_range("2024-06-10", periods=120, freq="h", tz=ZONE, unit="us")
LOAD = 1.0 + np.arange(120) * 7 % 5 / 4
SUN = np.maximum(0, 5 - abs(HOURS.hour.to_numpy() - 13) * 0.7).round(2)


def shared(name, **keys):
    path = real(f"meters/{name}.yaml")
    ((kind, given),) = read_yaml(path).items()
    given = {key: value for key, value in (given | keys).items() if value is not None}
    return Meter(**given).read(path, kind, RULES, kind)


def hourly(readings):
    return readings.mw["2024-06-12":"2024-06-13"].resample("h").mean()


def write(folder, values, times=HOURS, name="m.csv", header="v", **labels):
    pd.DataFrame({"time": times, header: values, **labels}).to_csv(folder / name, index=False)


def read(folder, kind="load", **keys):
    meter = Meter(**{"files": "*.csv", "column": "v", "unit": "kWh", **keys})
    return meter.read(folder / "site.yaml", kind, RULES, kind)


def kw(readings):
    return readings.mw.to_numpy() * 1000


@pytest.mark.parametrize(
    ("name", "keys", "first"),
    [
        ("unit_watts", {}, 0.44),
        ("ha_energy_export", {}, 0.44),
        ("green_button_xml", {}, 0.44),
        ("load_negative", {}, 0.44),
        ("ha_power_history", {}, 0.44),
        ("counter_resets_at_midnight", {"counter": True}, 0.44),
        ("meter_spike", {}, 0.4),
        ("zip_with_gas", {"where": {"UNITS": "kWh"}}, 0.4),
        (
            "two_registers",
            {"where": {"Register": ["Afname Dag", "Afname Nacht"]}, "time": None},
            0.4,
        ),
    ],
)
def test_shared_loads(name, keys, first):
    means = hourly(shared(name, **keys)) * 1000
    assert means.count() == (47 if name == "meter_spike" else 48)
    if name != "ha_power_history":  # That history logs every hour's change some minutes late.
        assert means.iloc[0] == pytest.approx(first)
        assert means.iloc[18] == pytest.approx(first + 3.72)
    assert means.mean() == pytest.approx(1.035 if first == 0.44 else 0.985, rel=0.01)


@pytest.mark.parametrize(
    ("name", "keys"),
    [("header_wh_unit_kwh", {"unit": "Wh"}), ("solar_null_at_night", {}), ("pvgis_hourly", {})],
)
def test_shared_solar(name, keys):
    means = shared(name, **keys).mw.resample("h").mean()
    day = means[(means.index.month == 6) & (means.index.day == 12)].to_numpy()
    assert (day[:6] == 0).all() and (day[21:] == 0).all()
    assert day[13] == pytest.approx(0.005)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("bills_by_date", {}, "30 days apart"),
        ("counter_resets_at_midnight", {}, "counter: true"),
        ("header_wh_unit_kwh", {}, "is kWh.* in Wh"),
        ("solar_daily_totals", {}, "totals of days"),
        ("two_inverters", {}, r"_1.csv and .*_2.csv.*solar: \[\{files"),
        ("zip_with_gas", {}, "electric_usage.csv and .*gas_usage.csv"),
        ("two_registers", {}, r"day after day.*\[Afname Dag, Afname Nacht\]"),
        ("two_registers", {"where": None, "time": None}, r"\[Afname Dag, Afname Nacht\]"),
    ],
)
def test_shared_refusals(name, keys, message):
    with pytest.raises(InputError, match=message):
        shared(name, **keys)


@pytest.mark.parametrize(
    ("file", "column", "unit"),
    [
        ("factories_2024.csv.gz", "steel_kw", "kW"),
        ("factories_2024.csv.gz", "metal_kw", "kW"),
        ("steel_plant_2018.csv.gz", "Usage_kWh", "kWh"),
        ("home_sydney.csv.gz", "load_kw", "kW"),
        ("home_sydney.csv.gz", "solar_kw", "kW"),
        ("off_grid/load.csv", "load", "kW"),
    ],
)
def test_real_sites_are_read_whole(file, column, unit):
    path = real(f"site/{file}")
    rules = Terms(timezone="Australia/Brisbane", resolution="1h").rules({"price": "1h"}, ())
    kind = "solar" if "solar" in column else "load"
    readings = Meter(files=path.name, column=column, unit=unit).read(path, kind, rules, kind)
    values = pd.read_csv(path)[column].to_numpy()
    assert kw(readings) == pytest.approx(values * (4 if unit == "kWh" else 1))
    assert "set aside" not in " ".join(readings.notes)


@pytest.mark.parametrize("wrong", [65535, -9999, 8350, -4e9])
def test_a_spike_is_set_aside_and_named(tmp_path, wrong):
    write(tmp_path, np.where(HOURS[30] == HOURS, wrong, LOAD))
    readings = read(tmp_path)
    assert kw(readings) == pytest.approx(np.delete(LOAD, 30))
    assert f"{wrong:,.0f} kWh at 2024-06-11 06:00" in readings.notes[0]


def test_a_rare_lasting_peak_is_real(tmp_path):
    values = LOAD / 100
    values[40:43] = 11
    write(tmp_path, values)
    assert kw(read(tmp_path)) == pytest.approx(values)


@pytest.mark.parametrize("fault", ["none", "dropout", "jump", "new meter", "daily"])
def test_counters(tmp_path, fault):
    totals = 5000 + np.cumsum(LOAD) - LOAD
    if fault == "dropout":
        totals[50] = 0
    elif fault == "jump":
        totals[50:] += 9000
    elif fault == "new meter":
        totals[50:] -= 4500
    elif fault == "daily":
        totals[1:] = pd.Series(LOAD).groupby(HOURS.day).cumsum()[:-1]
        totals[0] = 0
    write(tmp_path, totals)
    if fault != "new meter":
        with pytest.raises(InputError, match="counter: true"):
            read(tmp_path)
    mw = read(tmp_path, counter=True).mw
    assert len(mw) == (118 if fault in ("jump", "new meter") else 119)
    exact = mw.drop(HOURS[49:51], errors="ignore")
    assert exact.to_numpy() * 1000 == pytest.approx(pd.Series(LOAD, HOURS)[exact.index].to_numpy())


def test_only_a_net_counter_runs_backwards(tmp_path):
    write(tmp_path, 900 + np.cumsum(LOAD - 1.5))
    assert kw(read(tmp_path, "grid", counter=True)) == pytest.approx(LOAD[1:] - 1.5)
    with pytest.raises(InputError, match="no running total"):
        read(tmp_path, counter=True)


def test_stated_units(tmp_path):
    write(tmp_path, LOAD, **dict.fromkeys("abcdefgh", "text"), Einheit="W")
    with pytest.raises(InputError, match=r"load.unit is kWh.* in W\."):
        read(tmp_path)
    write(tmp_path, LOAD, header="energy_wh")
    with pytest.raises(InputError, match="in Wh"):
        read(tmp_path, column="energy_wh")
    assert kw(read(tmp_path, column="energy_wh", scale=0.001)) == pytest.approx(LOAD / 1000)


def test_files_may_correct_but_not_disagree(tmp_path):
    corrected = np.where(HOURS[5] == HOURS, 3, LOAD)
    write(tmp_path, LOAD, name="a.csv", meter="a")
    write(tmp_path, corrected, name="b.csv", meter="b")
    assert kw(read(tmp_path)) == pytest.approx(corrected)
    write(tmp_path, LOAD * 0.9, name="b.csv", meter="b")
    with pytest.raises(InputError, match=r"a.csv and .*b.csv"):
        read(tmp_path)
    assert kw(read(tmp_path, where={"meter": "a"})) == pytest.approx(LOAD)


def test_nights_without_rows_are_dark_but_an_outage_is_a_gap(tmp_path):
    is_kept = (SUN > 0) & (HOURS[36] != HOURS)
    write(tmp_path, -SUN[is_kept], HOURS[is_kept])
    assert kw(read(tmp_path, "solar")) == pytest.approx(np.delete(SUN, 36))
    with pytest.raises(InputError, match="day after day"):
        read(tmp_path)


def test_a_history_is_weighted_by_time(tmp_path):
    times = HOURS[0] + pd.to_timedelta([0, 225, 1000, 1800, 2711, 3600, 3700], unit="s")
    write(tmp_path, [4, 8, 8, "unavailable", 2, 2, 2], times)
    readings = read(tmp_path, unit="kW")
    assert readings.step == pd.Timedelta("15min")
    assert readings.mw.index.minute.tolist()[:3] == [0, 15, 45]
    assert kw(readings)[:3] == pytest.approx([7, 8, 2])
    write(tmp_path, range(7), times, entity_id=list("abababa"))
    with pytest.raises(InputError, match=r"where: \{entity_id: a\}"):
        read(tmp_path, unit="kW")


@pytest.mark.parametrize(
    ("spacing", "step"),
    [("10s", "5min"), ("1min", "5min"), ("10min", "10min"), ("2h", "1h"), ("24h", "1h")],
)
def test_steps(tmp_path, spacing, step):
    times = pd.date_range("2024-06-10", periods=120, freq=spacing)
    write(tmp_path, np.full(120, pd.Timedelta(spacing) / pd.Timedelta("1h")), times)
    readings = read(tmp_path)
    assert (readings.step, readings.period) == (pd.Timedelta(step), pd.Timedelta(spacing))
    assert readings.mw.index.unit == "us"
    assert kw(readings) == pytest.approx(1)


def test_times_across_the_page_and_below_a_record(tmp_path):
    stamps = [time.isoformat() for time in HOURS]
    (tmp_path / "m.csv").write_text(f"id;{';'.join(stamps)}\nv;{';'.join(map(str, LOAD))}\n")
    assert kw(read(tmp_path)) == pytest.approx(LOAD)
    records = "".join(
        f"<r><period><from>{time.timestamp():.0f}</from></period><v>{value}</v></r>"
        for time, value in zip(HOURS, LOAD, strict=True)
    )
    (tmp_path / "m.xml").write_text(f"<all>{records}</all>")
    assert kw(read(tmp_path, files="m.xml", time="from")) == pytest.approx(LOAD)


def test_a_clock_without_summer_time(tmp_path):
    write(tmp_path, np.sqrt(LOAD), pd.date_range("2024-03-29", periods=120, freq="h"))
    readings = read(tmp_path)
    assert len(readings.mw) == 120
    assert "no summer time" in readings.notes[0]


def test_a_monthly_fee_holds(tmp_path):
    write(tmp_path, [30, 40], ["2024-03-01", "2024-04-01"])
    fees = Column(files="m.csv", column="v").values(tmp_path / "site.yaml", "fee", RULES)
    assert fees.value_counts().to_dict() == {30: 743, 40: 720}


def test_a_charge_is_read_at_its_times(tmp_path):
    times = HOURS[:3] + pd.to_timedelta([61, 5, 999], unit="s")
    write(tmp_path, [20, 50, 100], times)
    site = tmp_path / "site.yaml"
    charge = ChargeMeter(files="m.csv", column="v", unit="%").read(site, "soc", RULES, 0.01)
    assert charge.to_dict() == pytest.approx(dict(zip(times, [0.002, 0.005, 0.01], strict=True)))
    with pytest.raises(InputError, match="far beyond"):
        ChargeMeter(files="m.csv", column="v", unit="kWh").read(site, "soc", RULES, 0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"power_mw": 1, "unit": "kW"},
        {"files": "m.csv", "unit": "kW"},
        {"files": "m.csv", "column": "v", "unit": "kW", "counter": True},
        {"files": "m.csv", "column": "v", "unit": "kW", "stamps": "middle"},
    ],
)
def test_wrong_keys(keys):
    with pytest.raises(ValidationError):
        Meter(**keys)


def test_a_subclass_may_add_keys(tmp_path):
    class Solar(Meter):
        curtail: bool = False

    assert Solar(power_mw=1, curtail=True).paths(tmp_path / "site.yaml", "solar") == []
    solar = Solar(files="m.csv", column="v", unit="kW", curtail=True)
    assert Solar(**solar.model_dump()) == solar


def test_a_month_and_a_day_in_two_columns(tmp_path):
    columns = {"month": HOURS.strftime("%Y%m"), "day": HOURS.day, "hour": HOURS.hour, "v": LOAD}
    pd.DataFrame(columns).to_csv(tmp_path / "m.csv", index=False)
    assert read(tmp_path, time=["month", "day", "hour"]).mw.index.tolist() == HOURS.tolist()


def test_the_shared_market_with_months_and_days():
    prices = meritcast.read(real("meters/ccee_year_month.yaml")).table["price"]
    assert len(prices) == 360
    assert prices.index[0].isoformat() == "2024-09-01T00:00:00-03:00"
    assert prices.tolist() == (100 + 3 * prices.index.day + 7 * prices.index.hour).tolist()
