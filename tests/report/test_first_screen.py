"""What a trader, a site and a portfolio see on a phone, without scrolling."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from meritcast.report.alerts import Alert
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Health, Outlook
from meritcast.report.page import render, render_index
from meritcast.report.plain import plainly
from meritcast.report.plans import PlanCard
from tests.decisions.sites import hourly, meter
from tests.decisions.trading import (
    FCR,
    INTRADAY,
    PRICE,
    ZONE,
    at,
    live_run,
    market_rules,
    noisy,
    noisy_market,
    past,
    trader,
)
from tests.report.browser import PHONE, find, first_screen, viewed_at, visit

pytestmark = pytest.mark.xdist_group("all products")
QUALITY = {"first": "2024-01-01", "last": "2024-06-05", "columns": {}, "findings": []}
TERMS = {"timezone": ZONE, "currency": "EUR"}


def shown(browser, page, now):
    Path("page.html").write_text(page)
    with viewed_at(browser, at(now).timestamp() * 1000):
        visit(browser, Path("page.html"), *PHONE)
    assert browser.execute_script("return document.documentElement.scrollWidth") == PHONE[0]
    return first_screen(browser)


def page_of(card):
    return render("m", Bulletin(**TERMS, plans=[card]), QUALITY, [])


def test_a_trader_sees_the_next_gate_its_orders_and_each_markets_money(browser):
    site = trader(
        [FCR | {"lot_mw": 1}, PRICE | {"lot_mw": 0.1}, INTRADAY],
        battery={"power_mw": 5, "capacity_mwh": 10},
    )
    days = past(site, "2024-06-03", 4, **noisy_market(0) | {"fcr": [40, 45]})
    for day in range(2, 5):
        for time in ("07:05", "11:05", "14:05"):
            live_run(site, days, at(f"2024-06-0{day} {time}"))
    card = live_run(site, days, at("2024-06-05 07:05"))
    text = shown(browser, page_of(card), "2024-06-05 07:18")
    assert "Next gate: fcr, Wed 08:00, in 42 minutes Orders for Thu 6 Jun" in text
    for hours, side, power, limit in card.gates[0].orders:
        assert f"{hours} {side} {power} at {limit} or more" in text
    for series in ("fcr", "price", "intraday"):
        assert f"{series} {card.money[f'{series}_earned']:,.0f} EUR" in text
    text = shown(browser, page_of(card), "2024-06-05 09:30")
    assert "Next gate: price, Wed 12:00, in 2 h 30 min Its orders for Thu 6 Jun come with" in text
    assert "or more" not in text


def test_a_home_sees_what_to_do_its_limit_its_peak_and_its_bill(browser):
    load = hourly(np.random.default_rng(0).gamma(6, 0.2, 24 * 45), "2024-05-01")
    tariff = {"import_fee": 0.15, "peaks": [{"rate": 9, "interval": "1h"}]}
    keys = {"unit": "kWh", "decide": "after_auction", "tariff": tariff, "load": meter(load)}
    site = trader([], market_rules(), battery={"power_kw": 3, "capacity_kwh": 8}, **keys)
    days = past(site, "2024-06-03", 4, price=noisy(200, 30, 0))
    for day in range(2, 6):
        card = live_run(site, days, at(f"2024-06-0{day} 14:05"))
    text = shown(browser, page_of(card), "2024-06-05 19:10")
    rows = pd.read_csv("plans/site/schedule.csv", index_col="time")
    row = rows.loc["2024-06-05T19:00:00+02:00"]
    assert (
        f"keep the import under {1000 * row['grid_limit_mw']:.3g} kW. Next, from Wed"
        in text.replace("Keep", "keep")
    )
    assert "Now, until Wed" in text and "Peak in June" in text and "MW" not in text
    total = -rows.dropna(subset="saved")["earned"].sum()
    assert "With the plans Without a plan Energy" in text and f"Total {total:.2f}" in text
    plan, load_chart = (
        find(browser, f"[data-name=site-{key}] .plot")[0] for key in ("plan", "load")
    )
    layout = "return [arguments[0].layout.xaxis.range, arguments[0].layout.yaxis.title.text]"
    assert browser.execute_script(layout, plan) == [
        ["2024-06-05T14:00:00", "2024-06-07T00:00:00"],
        "EUR per kWh",
    ]
    figure = json.loads(
        find(browser, "[data-name=site-load] script")[0].get_attribute("textContent")
    )
    values = pd.DataFrame(figure["series"], figure["across"]).dropna()
    assert load_chart.is_displayed() and len(values) > 48
    assert values["metered"]["2024-06-04T10:00:00+02:00"] == pytest.approx(
        load["2024-06-04 10:00"], rel=1e-5
    )


def market(name, level, **fields):
    outlook = Outlook(
        title="Thursday",
        is_headline=True,
        date="2024-06-06",
        level=level,
        facts=[("Average", f"{level}", "")],
    )
    health = Health(
        market=name, product="day_ahead", version="1", source="champion", outlook=outlook
    )
    return Bulletin(**TERMS, healths=[health], **fields)


def test_a_portfolio_sees_alerts_first_then_its_money_and_its_zones(browser):
    cause = (
        "assets/mill.yaml: no plan from 2024-06-05T09:00:00Z keeps `grid.import_mw`. "
        + "Loosen it. " * 9
    )
    failed = PlanCard(name="mill", alerts=[Alert(kind="failed", values={"cause": cause})])
    earning = PlanCard(name="store", sentence="Sell.", facts=[("Earned so far", "1,234 EUR", "")])
    bulletins = {f"m{number}": market(f"m{number}", 50 + number) for number in range(38)}
    bulletins |= {"m30": market("m30", 1, plans=[failed]), "m3": market("m3", 1, plans=[earning])}
    bulletins |= {
        zone: market(zone, level, group="nordic", zone=zone)
        for zone, level in (("SE1", 20.5), ("DK1", 82.0))
    }
    text = shown(browser, render_index(bulletins), "2024-06-05 12:00")
    assert text.strip().startswith(
        "Markets m30, mill: assets/mill.yaml: no plan from Wed 5 Jun 2024, 11:00 keeps grid."
    )
    assert "store in m3 · Earned so far: 1,234 EUR" in text
    assert text.index("DK1 82.0") < text.index("SE1 20.5") and "Tomorrow" in text
    assert [mark.text for mark in find(browser, ".mark") if mark.text] == ["1 alert"]
    assert "m30 1 alert" in find(browser, ".markets")[0].text


def test_a_message_is_plain_and_stays_text():
    message = (
        "<b> ends at 2024-06-05T22:00:00+00:00. Run `x <y>` on "
        "forecasts/a/2024-06-05T1000Z, 2024-06-05.csv"
    )
    assert plainly(message, ZONE) == (
        "&lt;b&gt; ends at Thu 6 Jun 2024, 00:00. Run <code>x &lt;y&gt;</code> on "
        "forecasts/a/2024-06-05T1000Z, 2024-06-05.csv"
    )
