"""A draft states what its file shows, and is refused until the rest is filled in."""

from pathlib import Path

import pandas as pd
import pytest

from meritcast.sources.assemble import read_market

FLAGS = ["--timezone", "Europe/Berlin", "--known", "after_auction"]


@pytest.fixture
def drafted(cli):
    def run(header, *flags, step="1h", first="2024-06-01", cells="{}"):
        times = pd.date_range(first, periods=96, freq=step)
        rows = [f"{time},{cells.format(k + 0.5)}" for k, time in enumerate(times)]
        Path("f.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        status, out, _ = cli("inspect", "f.csv", *flags)
        assert status == 0
        Path("m.yaml").write_text(out, encoding="utf-8")
        return Path("m.yaml")

    return run


@pytest.mark.parametrize(
    ("header", "cells", "step", "stated", "first"),
    [
        ("time,Price [€/MWh]", "{}", "1h", ("1h", "MWh", "EUR"), 0.5),
        ("time,NOK_per_kWh", "{}", "15min", ("15min", "kWh", "NOK"), 0.5),
        ("time,Price (p/kWh)", "{}", "30min", ("30min", "kWh", ""), 0.005),
        ("Prices in USD/MWh\ntime,LMP", "{}", "5min", ("15min", "MWh", "USD"), 1.5),
        ("time,value,unit", "{},GBP/MWh", "1h", ("1h", "MWh", "GBP"), 0.5),
    ],
)
def test_a_draft_states_what_the_file_shows(drafted, header, cells, step, stated, first):
    market = read_market(drafted(header, *FLAGS, step=step, cells=cells))
    assert (market.rules.resolution, market.rules.unit, market.rules.currency) == stated
    assert market.rules.has_auction and market.table["price"].iloc[0] == first


def test_a_draft_is_refused_until_what_the_file_cannot_show_is_given(drafted, cli):
    status, _, error = cli("read", drafted("time,price", first="2024-06-01 01:00"))
    assert status == 2
    assert "m.yaml, line 5: timezone: is still FILL_IN" in error
    assert "So are: unit, sources.0.stamps, known.price." in error
    flags = [*FLAGS, "--unit", "kWh", "--stamps", "end"]
    market = read_market(drafted("time,price", *flags, first="2024-06-01 01:00"))
    assert (market.rules.unit, market.table.index[0].hour) == ("kWh", 0)


def test_a_draft_leaves_the_choice_among_series_to_the_user(cli):
    rows = [f"30.06.2024 0{h}:00;{z};{h},{ord(z) - 60};1.000,0" for h in range(3) for z in "AB"]
    text = "\n".join(["Title", "Zeit;Zone;Preis [€/MWh];Load", *rows])
    Path("f.csv").write_text(text, encoding="utf-8")
    out = cli("inspect", "f.csv", *FLAGS)[1]
    assert '"Zone": FILL_IN   # one of A, B' in out and "a row per 60 minutes" in out
    Path("m.yaml").write_text(out.replace("FILL_IN", "B"), encoding="utf-8")
    assert read_market(Path("m.yaml")).table.iloc[-1].to_dict() == {"price": 2.6, "load": 1000}
    Path("g.csv").write_text("time,price\n01/02/2024 01:00,1\n")
    assert "date_format" in cli("inspect", "g.csv")[1]
