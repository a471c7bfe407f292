"""Headless Chromium, for the tests of the report."""

import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver.support.ui import WebDriverWait

OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
PHONE = 360, 740


@pytest.fixture(scope="module")
def browser():
    if not (driver := shutil.which("chromedriver")):
        pytest.skip("Chromium is not installed: Debian's packages are chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    for flag in ("--headless=new", "--no-sandbox", "--disable-dev-shm-usage", OFFLINE):
        options.add_argument(flag)
    options.accept_insecure_certs = True  # The tests' proxy signs its own certificate.
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        yield chromium


def visit(browser, file, width=1200, height=900):
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": height == PHONE[1]})
    browser.get_log("performance")
    browser.get(file if isinstance(file, str) else file.absolute().as_uri())


def unfold(browser):
    browser.execute_script("document.querySelectorAll('details').forEach(d => d.open = true)")
    drawn = "return [...document.querySelectorAll('.plot')].every(plot => plot.data)"
    WebDriverWait(browser, 60).until(lambda _: browser.execute_script(drawn))


def find(browser, selector):
    return browser.find_elements("css selector", selector)


def first_screen(browser):
    """Return the text that can be read without scrolling."""
    script = """
        const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
        let text = "";
        while (walker.nextNode()) {
            const range = document.createRange();
            range.selectNode(walker.currentNode);
            const box = range.getBoundingClientRect();
            const isIn = box.width && box.bottom <= innerHeight && box.right <= innerWidth;
            const isShown = walker.currentNode.parentElement.checkVisibility();
            if (isIn && isShown) text += walker.currentNode.data + " ";
        }
        return text.replace(/\\s+/g, " ").replace(/ ([,:])/g, "$1");
    """
    return browser.execute_script(script)


@contextmanager
def viewed_at(browser, now):
    """Set the viewer's clock. ``now`` is JavaScript, in which ``real()`` is the true time."""
    script = {"source": f"{{ const real = Date.now; Date.now = () => {now}; }}"}
    added = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", script)
    try:
        yield
    finally:
        browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", added)
