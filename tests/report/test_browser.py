"""The report in a real browser."""

import json
import shutil

import polars as pl
import pytest

from outside import require, skip_for_lack_of
from quantscore import tables
from sample_tables import wide

HOSTILE = "<img src=x onerror=alert(1)>"
CHOSEN = "rgb(213, 94, 0)"


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        skip_for_lack_of("the programs chromium and chromedriver")
    webdriver = require("selenium.webdriver")

    options = webdriver.ChromeOptions()
    options.binary_location = program
    # The sandbox cannot start for root, as which CI runs.
    for argument in ("--headless", "--no-sandbox", "--disable-background-networking"):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    table = wide(days=12, models=["m10", HOSTILE, "m2", "unscored"])
    table = table.with_columns(pl.when(pl.col("model") != "unscored").then("y"))
    path = tmp_path_factory.mktemp("report") / "a.html"
    tables.evaluate(table, time="date").to_html(path)
    return path


@pytest.fixture
def page(browser, report):
    """Every test also checks that the page logs no error and asks for nothing but itself."""
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(report.as_uri())
    yield browser
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {
        x["params"]["request"]["url"] for x in events if x["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in asked if not url.startswith("data:")} == {report.as_uri()}


def select(page, css):
    return page.find_elements("css selector", css)


def test_sorting(page):
    def models_after_clicking(title):
        next(x for x in select(page, ".leaderboard th") if x.text == title).click()
        return [cell.text for cell in select(page, ".leaderboard td.name")]

    assert models_after_clicking("crps") == ["m10", HOSTILE, "m2", "unscored"]
    assert models_after_clicking("crps") == ["m2", HOSTILE, "m10", "unscored"]
    assert models_after_clicking("model") == [HOSTILE, "m2", "m10", "unscored"]


def test_choosing_a_model(page):
    def orange_lines():
        lines = select(page, 'svg[aria-label="Coverage"] [data-model]')
        return [
            line.get_attribute("textContent").strip()
            for line in lines
            if select(line, "path")[0].value_of_css_property("stroke") == CHOSEN
        ]

    assert orange_lines() == ["m10"]
    for option in select(page, "option")[::-1]:
        option.click()
        assert orange_lines() == [option.text]
        assert len(select(page, ".chosen")) == len(select(page, ".chooser-scope svg"))


def test_a_model_named_with_html_does_nothing(page):
    assert select(page, "img") == []
    assert HOSTILE in [option.text for option in select(page, "option")]


def test_a_phone_needs_no_sideways_scrolling_of_the_page(page):
    size = {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    width = page.execute_script("return document.documentElement.scrollWidth")
    page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width == 360
