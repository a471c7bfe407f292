"""Asking for downloads: windows, pages, faults and pauses."""

import shutil
import time
from email.utils import formatdate
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.sources.downloads import client
from meritcast.sources.spec import read_spec
from tests.sources.download_site import DAYS, prices
from tests.support import ROOT


def test_a_rerun_fetches_only_what_is_open_and_the_archive_only_grows(site):
    assert site.read() == ([0, 1, 2, 3, 4, 5, 6], "")
    before = {file: file.read_bytes() for file in Path("archive").glob("*/2*")}
    site.pages = {DAYS[-1]: prices(DAYS[-1], 60)}
    values, notes = site.read()
    assert (values, "revised" in notes) == ([0, 1, 2, 3, 4, 5, 60], True)
    assert min(site.asked) == DAYS[3]
    assert {file: file.read_bytes() for file in before} == before


@pytest.mark.parametrize("fault", [503, "slow", "time,price\ncut"])
def test_a_passing_fault_is_retried(site, fault):
    site.pages[DAYS[0]] = [fault, fault, prices(DAYS[0], 9)]
    assert site.read()[0][0] == 9


def test_offline_it_goes_on_and_says_how_stale(site):
    site.read()
    site.pages = dict.fromkeys(DAYS, 500)
    values, notes = site.read()
    assert (len(values), len(site.asked)) == (7, 10)  # tomorrow, and three tries at three days
    assert "stale: last added to at" in notes
    shutil.rmtree("archive")
    with pytest.raises(InputError, match=r"nothing could be fetched.*status 500"):
        site.read()


@pytest.mark.parametrize(
    "page", ["<html><body>Sorry</body></html>", "Error, try later", '{"a":1,"b":2}']
)
def test_an_error_page_is_never_stored_and_is_asked_for_again(site, page):
    site.pages[DAYS[0]] = [page, prices(DAYS[0], 9)]
    values, notes = site.read()
    assert (len(values), "not stored" in notes, len(list(Path("archive").glob("*/2*")))) == (
        6,
        True,
        6,
    )
    assert site.read()[0][0] == 9


def test_windows_and_pages(site):
    site.pages = {f"{DAYS[0]}/{DAYS[5]}/{n}": prices(DAYS[0], n, n) for n in (1, 2)}
    site.pages[f"{DAYS[0]}/{DAYS[5]}/3"] = "time,price\n"
    assert site.read("{start:%Y-%m-%d}/{end:%Y-%m-%d}/{page}", every="5d", until=DAYS[2])[0] == [
        1,
        2,
    ]
    assert len(site.asked) == 3


@pytest.mark.parametrize(("path", "message"), [("{when}", "bad field"), ("fixed", "date field")])
def test_a_bad_template_is_named(site, path, message):
    with pytest.raises(InputError, match=message):
        site.read(path)


def test_the_shipped_market_files_are_valid():
    assert all("price" in read_spec(file).columns for file in (ROOT / "markets").glob("*.yaml"))


def test_utc_and_epoch_fields_and_paging_by_offset(site):
    start = pd.Timestamp("2024-10-27", tz="Europe/Berlin")
    window = f"202410262200/{start.timestamp() + 25 * 3600:.0f}/{start.timestamp():.0f}000"
    site.pages = {f"{window}/{100 * n}": prices("2024-10-27", n, 5 + n) for n in range(2)}
    path = "{start_utc:%Y%m%d%H%M}/{end_epoch}/{start_epoch_ms}/{offset}"
    dates = {"since": "2024-10-27", "until": "2024-10-27"}
    assert site.read(path, "Europe/Berlin", page_size=100, **dates)[0] == [0, 1]
    with pytest.raises(InputError, match="needs `page_size`"):
        site.read(path)


@pytest.mark.parametrize("nothing", [404, 204, "", "time,price\n", '{"records": []}'])
def test_a_gap_is_reported_and_asked_for_less_and_less_often(site, nothing):
    site.pages[DAYS[1]], runs = nothing, []
    for run in range(1, 9):
        assert f"gap for {DAYS[1]}" in site.read(until=DAYS[1])[1]
        runs += [run] * (DAYS[1] in site.asked)
    assert runs == [1, 2, 4, 8]
    site.pages[DAYS[1]] = prices(DAYS[1], 1)
    assert [site.read(until=DAYS[1]) for _ in range(8)][-1] == ([0, 1], "")


def test_a_closed_window_whose_file_is_lost_is_asked_for_again(site):
    site.read()
    next(Path("archive").glob(f"*/{DAYS[1].replace('-', '')}*")).unlink()
    assert (site.read()[0][:3], DAYS[0] in site.asked) == ([0, 1, 2], False)


@pytest.mark.parametrize("status", [400, 403, 500])
@pytest.mark.parametrize("refused", [DAYS[:5], DAYS[1:5]])
def test_refused_windows_block_no_others_and_their_reason_is_told(site, status, refused):
    site.pages |= dict.fromkeys(refused, (status, '{"error": true, "reason": "Out of range"}', {}))
    values, notes = site.read()
    assert values == [n for n, day in enumerate(DAYS) if day not in refused]
    assert f"gap for {refused[0]} to {refused[-1]} (status {status}: Out of range)" in notes


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(client.time, "sleep", (made := []).append)
    return made


@pytest.mark.parametrize("after", [lambda: 40, lambda: formatdate(time.time() + 40, usegmt=True)])
def test_retry_after_is_waited_for(site, pauses, after):
    site.pages[DAYS[0]] = [(429, "", {"Retry-After": after()}), prices(DAYS[0], 9)]
    assert site.read()[0][0] == 9
    assert 30 < max(pauses) <= 40


def test_a_long_retry_after_holds_for_later_runs_and_the_download_then_resumes(site, monkeypatch):
    site.pages[DAYS[1]] = [(429, "", {"Retry-After": 3600}), site.pages[DAYS[1]]]
    assert "asks for a pause of 3600 s" in site.read()[1]
    assert (site.read()[0], site.asked) == ([2, 3, 4, 5, 6], [])
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + 3601)
    assert (len(site.read()[0]), DAYS[2] in site.asked) == (7, False)


def test_requests_keep_to_the_rate_limit_after_a_burst(site, pauses, capsys):
    site.read(rate_limit="2/min", burst=3)
    assert [round(pause, -1) for pause in pauses] == [0, 0, 0, 30, 60, 90, 120, 150]  # none slept
    assert "8 requests, about 3 minutes" in capsys.readouterr().err
    site.read(rate_limit="10/s")
    assert all(after > before for before, after in pairwise(site.times))


def test_an_incremental_source_asks_only_from_where_it_may_be_revised(site):
    whole = "time,price\n" + "".join(
        f"{day} 01:00,{n}\n{day} 02:00,{n}\n" for n, day in enumerate(DAYS)
    )
    site.pages = {DAYS[0]: whole, DAYS[3]: prices(DAYS[6], 60)}
    keys = {"every": "99d", "incremental": True, "stamps": "start"}
    site.read(**keys)
    assert (site.read(**keys)[0][-4:], site.asked) == ([5, 5, 60, 6], [DAYS[3]])


def test_a_refusal_without_a_valid_retry_after_gets_growing_pauses_and_five_tries(site, pauses):
    site.pages[DAYS[0]] = (429, "", {"Retry-After": "soon"})
    assert "asks for a pause" in site.read()[1]
    assert site.asked.count(DAYS[0]) == 5
    assert [pause for pause in pauses if pause >= 0.02] == [0.02, 0.04, 0.08, 0.16]
