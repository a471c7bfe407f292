"""What the archive of downloads keeps, and what a project remembers of it."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.common.errors import InputError
from meritcast.sources import parsed
from meritcast.sources.archive import Downloads
from meritcast.sources.assemble import read_market
from meritcast.sources.spec import read_spec
from tests.projects import DAILY, Project
from tests.sources.download_site import DAYS, TODAY, prices


def test_an_edited_address_keeps_the_history_that_is_no_longer_online(site):
    site.read()
    site.pages = {f"v2/{DAYS[6]}": f"time,eur\n{DAYS[6]} 05:00,9\n"}
    with pytest.raises(InputError, match=r"the price was 'price'.*`continues: true`"):
        site.read("v2/{start:%F}", columns={"price": "eur"}, since=DAYS[6])
    shutil.rmtree(Downloads.of(Path("m.yaml"), read_spec(Path("m.yaml")).sources[0]).folder)
    site.pages = {
        f"v2/{day}": f"time,eur\n{day} 01:00,{n}\n" for n, day in enumerate(DAYS) if n > 3
    }
    values, notes = site.read("v2/{start:%F}", columns={"price": "eur"})
    assert (values, "4 values of price come from an earlier address" in notes) == (
        [*range(7)],
        True,
    )


def test_but_not_if_the_new_address_is_another_series(site):
    def day(text, price):
        return "time,price\n" + "".join(f"{text} {hour:02}:00,{price}\n" for hour in range(24))

    site.pages = {text: day(text, 50) for text in DAYS} | {f"fr/{DAYS[6]}": day(DAYS[6], 80)}
    site.read()
    values, notes = site.read("fr/{start:%F}")
    assert (values, "differs from today's" in notes) == ([80] * 24, True)


@pytest.mark.parametrize("edited", [False, True])
def test_a_clone_goes_on_from_dvcs_copies_of_downloads_and_files(site, tmp_path, edited):
    def rows(project):
        status, text = project.run(*DAILY[:3])
        assert (status, "meritcast:" in text) == (0, False), text
        return pd.read_parquet(project.folder / "outputs/tables/small.parquet").count().to_dict()

    original = Project.new(tmp_path / "original")
    market = json.loads(site.write(file=original.folder / "small.yaml").read_text())
    market["sources"].append({"files": "load_*.csv", "columns": {"load": "price"}})
    (original.folder / "small.yaml").write_text(json.dumps(market))
    for number in (1, 2):
        (original.folder / f"load_{number}.csv").write_text(prices(DAYS[number], 5))
    assert (rows(original)["price"], rows(original)["load"]) == (7, 2)

    ignored = shutil.ignore_patterns("archive", "load_*.csv", ".*")
    clone = Project(shutil.copytree(original.folder, tmp_path / "clone", ignore=ignored))
    shutil.copytree(
        original.folder / "outputs/raw/small",
        clone.folder / "outputs/raw/small",
        dirs_exist_ok=True,
    )
    (clone.folder / "load_3.csv").write_text(prices(DAYS[3], 5))
    site.pages = {DAYS[-1]: site.pages[DAYS[-1]]}
    if edited:
        clone.edit("small.yaml", "%d}", "%d}?v=2")
    for _ in range(2):
        assert (rows(clone)["price"], rows(clone)["load"]) == (7, 3)
    (original.folder / "load_2.csv").unlink()  # where it has been, its absence is meant
    assert rows(original)["load"] == 1


def test_a_later_download_does_not_change_what_was_known_before_it(site):
    def publish(load):
        rows = [f"{DAYS[-1]} 00:00,1,{load}", f"{TODAY + pd.Timedelta(days=3)},,{load}"]
        site.pages = {
            "now": "\n".join(
                ["time,price,load", f"{DAYS[0]} 00:00,1,{load}", f"{DAYS[0]} 01:00,1,", *rows]
            )
        }
        file = site.write(
            "now", since=None, vintages=True, columns={"price": "price", "load": "load"}
        )
        market = read_market(file)
        time.sleep(0.01)
        return market, pd.Timestamp.now("UTC")

    def load(market):
        return list(market.table["load"].dropna())

    first, between = publish(10)
    second, _ = publish(20)
    assert (load(second), load(second.as_of(between))) == ([20] * 3, [10] * 3)
    assert load(second.as_of(between)) == load(first)
    # History that was first fetched after its time follows `known`.
    assert load(second.as_of(pd.Timestamp(DAYS[1], tz="UTC"))) == [10]


def as_json(table):
    return json.dumps(table.reset_index().astype({"time": str}).to_dict("list"))


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, as_json])
@pytest.mark.parametrize("vintages", [False, True])
def test_a_changed_reply_is_stored_whole_and_loses_no_vintage(site, vintages, write):
    times = pd.date_range(end=TODAY, periods=200, freq="h")
    table = pd.DataFrame({"price": 50.0, "wind": 7.0}, times.rename("time"))
    source = {
        "url": json.loads(site.write("all").read_text())["sources"][0]["url"],
        "columns": {"price": "price", "wind": "wind"},
        "stamps": "start",
    }
    Path("m.yaml").write_text(
        json.dumps({"timezone": "UTC", "sources": [source | {"vintages": vintages}]})
    )
    seen = {}
    for day, wind in enumerate([7.0, 8.0, 7.0, 9.0]):
        table.loc[times[-80], "wind"] = wind
        site.pages["all"] = write(table[: len(table) - 72 + 24 * day])
        for _ in range(2):
            market = read_market(Path("m.yaml"))
        expected = table["wind"][: len(table) - 72 + 24 * day] if vintages else 7
        assert (market.table["wind"].dropna().to_numpy() == expected).all()
        seen[pd.Timestamp.now("UTC") + pd.Timedelta("2ms")] = wind
        time.sleep(0.01)
    files = sorted(Path("archive").glob("*/[0-9]*"))
    assert (len(files), files[-1].read_text()) == (4, site.pages["all"])
    for then, wind in seen.items() if vintages else ():
        assert market.before_revisions(then).table["wind"][times[-80].tz_localize("UTC")] == wind


def test_the_changed_rows_that_earlier_releases_stored_read_as_a_reply(site):
    def reply(values):
        return "time,price\n" + "".join(f"{DAYS[0]} {h:02}:00,{v}\n" for h, v in values.items())

    site.pages = {"all": reply({0: 1, 1: 2, 2: 3})}
    site.read("all", since=None)
    (whole,) = Path("archive").glob("*/[0-9]*")
    name, moment = whole.stem.split("-r")
    whole.with_name(f"{name}-r{int(moment) + 1}.changes.csv").write_text(reply({2: 30, 3: 4}))
    site.pages = {}
    assert site.read("all", since=None)[0] == [1, 2, 30, 4]
    site.pages = {"all": reply({0: 1, 1: 2, 2: 31, 3: 4})}
    assert site.read("all", since=None)[0] == [1, 2, 31, 4]


def test_a_project_parses_each_download_once_and_again_if_its_memory_is_damaged(site, monkeypatch):
    Path("params.yaml").write_text("{}")
    site.pages |= {day: prices(day, 10 + k) for k, day in enumerate(DAYS)}
    path, names, parse = site.write("{start:%Y-%m-%d}", since=DAYS[0]), [], parsed.read_parts
    monkeypatch.setattr(parsed, "read_parts", lambda *given: names.append(1) or parse(*given))

    def parses():
        names.clear()
        expected = read_market(path).table
        pd.testing.assert_frame_equal(meritcast.ingest(path, meritcast.fetch(path)).table, expected)
        return len(names)

    assert (parses(), parses()) == (7, 0)
    site.pages[DAYS[-1]] = prices(DAYS[-1], 99)
    assert parses() == 1
    next(Path(".meritcast/parsed").glob("*/*")).write_bytes(b"junk")
    assert parses() == 1


def test_what_a_project_remembers_of_a_download_is_what_reading_gives(site):
    times = pd.date_range(DAYS[0], periods=96, freq="15min")
    data = pd.DataFrame({"price": range(96), "w2": 5.5}, times.rename("time")).to_csv().encode()
    for keys in ({}, {"columns": {"price": "price", "wind": "w{days}"}, "published_before": "2d"}):
        spec, read = read_spec(site.write(zone="Europe/Berlin", **keys)), []
        for _ in range(2):
            with parsed.remembering(Path("parsed")) as reading:
                read += reading(data, "a", spec.sources[0], spec.clock)
        first, again = read
        pd.testing.assert_frame_equal(again.frame, first.frame, check_freq=False)
        assert (again.steps, again.period) == (first.steps, first.period)
        assert repr(again.vintages) == repr(first.vintages)
        assert again.closing is None if keys else again.closing.equals(first.closing)
    with np.load(next(Path("parsed").iterdir()), allow_pickle=False) as stored:
        assert {stored[name].dtype.kind for name in stored} == {"u", "M", "f"}
