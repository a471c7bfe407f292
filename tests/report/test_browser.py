"""The report in headless Chromium, as a reader meets it."""

import json
import re
import time

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.common import WebDriverException
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import WebDriverWait

from tests.live import DAY, TODAY, write
from tests.projects import DAILY, PARAMS, TUNING, Project
from tests.report.browser import PHONE, find, first_screen, unfold, viewed_at, visit
from tests.services import LOOPBACK, behind_tls, serving

pytestmark = pytest.mark.xdist_group("all products")
MARKUP = "<img src=x onerror=alert(1)><b>EUR</b></script>"


def test_it_leads_with_the_forecast_and_asks_nothing_of_the_network(browser, all_products):
    visit(browser, page := all_products.folder / "reports/small.html")
    assert [heading.text.split(":")[0] for heading in find(browser, "h2")] == [
        "The coming week",
        "Tomorrow, Saturday 27 April 2024",
        "Chance of reaching each threshold",
        "The next hour",
        "The months ahead",
        "What the season could look like",
        "Why",
        "How earlier forecasts did",
        "Models and data",
    ]
    shown = find(browser, "body")[0].text
    assert ("small (simulated)" in shown, "Leaderboard" in shown) == (True, False)
    unfold(browser)
    assert "Battery profit" in find(browser, "#day_ahead")[0].text
    assert browser.get_log("browser") == []
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    asked = {e["params"]["request"]["url"] for e in events if e["method"].endswith("WillBeSent")}
    assert {url for url in asked if not url.startswith(("data:", "chrome"))} == {page.as_uri()}


def test_the_cheapest_hours_are_those_of_the_issued_forecast(browser, all_products):
    visit(browser, all_products.folder / "reports/index.html")
    prices = pd.read_csv(all_products.folder / "forecasts/small/day_ahead/latest.csv")["mean"]
    start = np.convolve(prices, np.ones(3), "valid").argmin()
    assert f"Cheapest 3 hours\n{start:02}:00 to {start + 3:02}:00" in find(browser, "dl")[0].text
    find(browser, "h2 a")[0].click()
    assert browser.title.startswith("small (simulated)")


def test_a_chart_has_hover_zoom_and_a_download(browser, all_products, tmp_path):
    visit(browser, all_products.folder / "reports/small.html")
    plot, mouse = find(browser, ".plot")[0], webdriver.ActionChains(browser)
    mouse.move_to_element_with_offset(plot, 100, -40).move_by_offset(5, 0).perform()
    WebDriverWait(browser, 10).until(lambda _: "forecast" in find(plot, ".hoverlayer")[0].text)
    span = "return arguments[0].layout.xaxis.range"
    whole = browser.execute_script(span, plot)
    mouse.click_and_hold().move_by_offset(60, 0).move_by_offset(60, 0).release().perform()
    WebDriverWait(browser, 10).until(lambda _: browser.execute_script(span, plot)[0] > whole[0])

    folder = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", folder)
    find(browser, "figcaption button")[0].click()
    file = tmp_path / "week_ahead-outlook.csv"
    WebDriverWait(browser, 10).until(lambda _: file.exists() and file.stat().st_size)
    issued = pd.read_csv(all_products.folder / "forecasts/small/week_ahead/latest.csv")
    saved = pd.read_csv(file).dropna(subset="forecast")
    assert list(saved["time"]) == list(issued["time"])
    np.testing.assert_allclose(saved[["forecast", "q95"]], issued[["forecast", "q95"]], rtol=1e-5)


def test_it_fits_a_phone(browser, all_products):
    visit(browser, all_products.folder / "reports/small.html", 360)
    unfold(browser)
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360


def test_a_users_text_stays_text(browser, tmp_path):
    project = Project.new(tmp_path / "project", PARAMS.replace("[lightgbm]", "[]"))
    project.edit("small.yaml", "currency: EUR", f"currency: {json.dumps(MARKUP)}")
    project.ran(*DAILY[:3], *TUNING, "publish", "report", "summary")
    for page in ("index", "small"):
        visit(browser, project.folder / f"reports/{page}.html")
        unfold(browser)
        assert MARKUP in find(browser, ".facts")[0].text
        assert (find(browser, "img"), browser.get_log("browser")) == ([], [])
    assert find(browser, ".ytitle")[0].get_attribute("textContent") == f"{MARKUP} per MWh"


@pytest.mark.parametrize("page", ["small", "index"])
def test_day_words_and_alerts_follow_the_viewers_clock(browser, mornings, page):
    def read(days):
        with viewed_at(browser, f"real() + {days} * 86400e3"):
            visit(browser, mornings.folder / f"reports/{page}.html")
        return find(browser, "body")[0].text

    name = f"{TODAY + DAY:%A} {(TODAY + DAY).day}"
    assert f"Tomorrow, {name}" in (now := read(0)) and "overdue" not in now
    assert f"Today, {name}" in read(1)
    later = read(5)
    assert f"4 days ago, {name}" in later and "Tomorrow" not in later
    assert re.search(r"price is 12[3-6] hours overdue", later), later[:600]
    assert ("The forecast is 5 days old." in later and " 5.2 d " in later) == (page == "small")
    assert "this is history" in read(40)
    assert browser.get_log("browser") == []


def test_on_an_auctions_evening_each_card_has_its_day(browser, mornings, values, tmp_path):
    project = write(mornings.copy(tmp_path / "project"), values, TODAY + 2 * DAY, TODAY + 2 * DAY)
    status, printed = project.cli("issue")
    day = f"{TODAY + DAY:%a} {(TODAY + DAY).day} {TODAY + DAY:%b}"
    assert status == 0 and printed.count(f"on {day}") == 5, printed
    visit(browser, project.folder / "reports/small.html")
    titles = [heading.text for heading in find(browser, "#forecast h2")]
    assert titles[1].startswith("Tomorrow") and all("as published" in t for t in titles[1:])
    cards = [card.text for card in find(browser, "#forecast .facts div")[3:]]
    assert len(cards) == 5 and all(day in card for card in cards)
    assert f"{values['price'][-24:].mean():.1f}" in cards[0]
    plot = find(browser, "[data-name=price_class-outlook] .plot")[0]
    assert browser.execute_script("return arguments[0].layout.yaxis.range", plot) == [0, 100]


def test_either_half_of_an_hour_shows_that_hour(browser, all_products):
    visit(browser, all_products.folder / "reports/small.html")
    plot = find(browser, "[data-name=price_class-outlook] .plot")[0]
    browser.execute_script("arguments[0].scrollIntoView()", plot)
    area = find(plot, ".nsewdrag")[0]
    for minute in (10, 50):
        script = "x = arguments[0]._fullLayout.xaxis; return x.d2p(arguments[1]) - x._length / 2"
        across = browser.execute_script(script, plot, f"2024-04-27 19:{minute}")
        webdriver.ActionChains(browser).move_to_element_with_offset(area, across, 0).perform()
        time.sleep(0.2)  # Plotly redraws its label at most every 50 ms
        assert "19:00 to 20:00" in find(plot, ".hoverlayer")[0].get_attribute("textContent")


def test_a_phone_shows_the_record_and_zooms_in_on_the_forecast(browser, all_products):
    visit(browser, all_products.folder / "reports/small.html", 360)
    assert all(c.rect["x"] + c.rect["width"] <= 360 for c in find(browser, ".record td"))
    assert "MAE is the mean absolute error" in find(browser, "body")[0].text
    assert find(browser, "[data-name=day_ahead-live_prices] .plot")
    figure = find(browser, "[data-name=hour_ahead-outlook]")[0]
    zoom_in = find(figure, "[title='Zoom in']")[0]
    assert min(zoom_in.size.values()) >= 44
    for _ in range(6):
        zoom_in.click()
    span = browser.execute_script(
        "return arguments[0].layout.xaxis.range", find(figure, ".plot")[0]
    )
    start = pd.read_csv(all_products.folder / "forecasts/small/hour_ahead/latest.csv")["time"][0]
    first, last = map(pd.Timestamp, span)
    assert first <= pd.Timestamp(start[:19]) < last < first + DAY / 4


def test_a_tables_file_has_six_digits(browser, all_products, tmp_path):
    visit(browser, all_products.folder / "reports/small.html")
    folder = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", folder)
    find(browser, "[data-name=day_ahead-parts] button")[0].click()
    file = tmp_path / "day_ahead-parts.csv"
    WebDriverWait(browser, 10).until(lambda _: file.exists() and file.stat().st_size)
    issued = pd.read_csv(all_products.folder / "forecasts/small/day_ahead/latest.csv")["forecast"]
    assert pd.read_csv(file)["Daily average"].iloc[-1] == pytest.approx(issued.mean(), rel=1e-5)


def test_a_browser_signs_in_with_the_token(browser, all_products):
    with serving(all_products, MERITCAST_TOKEN="s3cret") as get:
        browser.get(f"http://anyone:s3cret@{LOOPBACK}:{get.port}/")
        find(browser, "h2 a")[0].click()
        assert browser.title.startswith("small (simulated)")
        browser.get(f"http://{LOOPBACK}:{get.port}/nothing")
        assert find(browser, "h1")[0].text == "Not Found"
    browser.get_log("browser")  # which now holds that 404


def test_a_zoom_outlasts_a_tap_and_works_by_keyboard(browser, all_products):
    visit(browser, all_products.folder / "reports/small.html", *PHONE)
    figure = find(browser, "figure")[0]
    plot, span = find(figure, ".plot")[0], "return arguments[0].layout.xaxis.range"
    whole = browser.execute_script(span, plot)
    for _ in range(2):
        find(figure, "[title='Zoom in']")[0].send_keys(Keys.ENTER)
    zoomed = browser.execute_script(span, plot)
    browser.execute_script("arguments[0].scrollIntoView()", plot)
    for _ in range(3):
        for kind, points in (("touchStart", [{"x": 200, "y": 120}]), ("touchEnd", [])):
            browser.execute_cdp_cmd(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": points}
            )
    WebDriverWait(browser, 10).until(lambda _: " to " in find(plot, ".hoverlayer")[0].text)
    time.sleep(0.5)  # Plotly would take a double click within this time.
    assert browser.execute_script(span, plot) == zoomed != whole


def test_the_months_ahead_start_at_their_issue(browser, all_products):
    visit(browser, all_products.folder / "reports/small.html")
    script = find(browser, "[data-name=mid_term-outlook] script")[0].get_attribute("textContent")
    figure = json.loads(script)
    days = pd.Series(figure["series"]["mean"], pd.to_datetime(figure["across"], utc=True), float)
    issued = pd.read_csv(all_products.folder / "forecasts/small/mid_term/latest.csv")["issued"][0]
    assert pd.Timestamp(issued).day > 2
    assert abs(days.first_valid_index() - pd.Timestamp(issued)) <= DAY


def test_behind_a_tls_proxy_a_page_tells_of_a_newer_run_and_of_a_damaged_file(
    browser, mornings, values, tmp_path
):
    project = mornings.copy(tmp_path / "project")
    look_again = "document.dispatchEvent(new Event('visibilitychange'))"

    def wait_for(text):
        """Wait until a page has loaded and shows a text. No script runs between two pages."""
        shown = "return document.readyState === 'complete' ? document.body.innerText : ''"
        waiting = WebDriverWait(browser, 90, ignored_exceptions=[WebDriverException])
        waiting.until(lambda _: text in browser.execute_script(shown))

    with serving(project, MERITCAST_TOKEN="s3cret") as get, behind_tls(get.port, tmp_path) as port:
        visit(browser, f"https://anyone:s3cret@{LOOPBACK}:{port}/prices/", *PHONE)
        visit(browser, f"https://{LOOPBACK}:{port}/prices/", *PHONE)
        browser.get_log(
            "browser"
        )  # A page with a password in its address cannot ask for its stamp.
        stamp = find(browser, "#newer")[0].get_attribute("data-stamp")
        assert stamp in get("/reports/index.stamp.js", Authorization="Bearer s3cret").text
        find(browser, "h2 a")[0].send_keys(Keys.ENTER)
        wait_for("Plan for bid")
        browser.execute_script(look_again)
        write(project, values, TODAY + 2 * DAY, TODAY + 2 * DAY)
        assert "newer" not in first_screen(browser) and project.cli("issue")[0] == 0
        browser.execute_script(look_again)
        wait_for("There is a newer report")
        find(browser, "#newer button")[0].click()
        wait_for("as published")
        assert not find(browser, "#newer button")

        (project.folder / "plans/home/latest.csv").write_text("time,pri")
        visit(browser, f"https://{LOOPBACK}:{port}/prices/", *PHONE)
        assert "small, home: plans/home/latest.csv is damaged" in first_screen(browser)
        browser.get("about:blank")  # An open page would go on asking the server.
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
