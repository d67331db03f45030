"""The report in a real browser."""

import csv
from pathlib import Path

import numpy as np
import pytest

from support.bags import joint_state, write_bag
from support.browser import assert_quiet, chromium

HOSTILE = ["</script><img src=x onerror=alert(1)>", "=SUM(A1)<b>bold</b>"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


def test_plots_zoom_together_and_the_arm_plays(hgsmc, browser):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.support.wait import WebDriverWait

    hgsmc("simulate", "--duration", 3, "--out", "out")
    browser.get(Path("out/report.html").resolve().as_uri())
    text = browser.find_element("tag name", "body").text
    for word in ("Tracking", "Error", "Sliding variable", "Torque", "Disturbance", "reach, bound"):
        assert word in text

    panel = browser.find_element("css selector", "#plots .nsewdrag")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", panel)
    ActionChains(browser).click_and_hold(panel).move_by_offset(150, 0).release().perform()
    zoom = "const p = document.getElementById('plots'); return [p.layout.xaxis.range, p._fullData]"
    start, end = browser.execute_script(zoom + "[0]")
    assert 1.4 < start < end < 2.5
    assert browser.execute_script("return plots._fullData.every((trace) => trace.xaxis === 'x')")

    picture = "return document.querySelector('#replay canvas').toDataURL()"
    before = browser.execute_script(picture)
    browser.find_element("css selector", "#replay button").click()
    WebDriverWait(browser, 10).until(lambda b: b.execute_script(picture) != before)
    assert_quiet(browser)


def hostile_bags(folder):
    rows = [
        ("/joint_states", t, joint_state(t, HOSTILE, [t, 0], [], [1, t]))
        for t in np.arange(99) / 50
    ]
    return [write_bag(folder / name, rows) for name in ("<i>one", "two")]


@pytest.mark.parametrize("count", [1, 2])
def test_names_stay_text_in_html(hgsmc, browser, tmp_path, count):
    hgsmc("analyze", *hostile_bags(tmp_path)[:count], "--out", "out")
    browser.get(Path("out/report.html").resolve().as_uri())
    assert not browser.find_elements("css selector", "img, b, i")
    assert HOSTILE[0] in browser.find_element("tag name", "table").text
    legend = [
        e.get_attribute("textContent") for e in browser.find_elements("css selector", ".legendtext")
    ]
    assert legend == HOSTILE if count == 1 else legend[0].endswith("<i>one")
    assert_quiet(browser)


def test_names_stay_text_in_csv(hgsmc, tmp_path):
    hgsmc("analyze", *hostile_bags(tmp_path), "--out", "out")
    rows = list(csv.DictReader(Path("out/metrics.csv").read_text().splitlines()))
    assert [row["joint"] for row in rows] == [HOSTILE[0], "'" + HOSTILE[1]] * 2
