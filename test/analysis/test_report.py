"""The report in a real browser."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from support.arms import TWO_LINK
from support.bags import joint_state, write_bag
from support.browser import assert_quiet, chromium

HOSTILE = ["</script><img src=x onerror=alert(1)>", "=SUM(A1)<b>bold</b>"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


def assert_opens_with(browser, sentence, picture):
    """Both are whole on the first screen."""
    lead, image = (browser.find_element("css selector", x) for x in (".lead", picture))
    bottom = browser.execute_script("return arguments[0].getBoundingClientRect().bottom", image)
    assert sentence in lead.text and 300 < bottom < browser.execute_script("return innerHeight")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "sentence"),
    [
        ("paper", "within 0.3 % of the published"),
        ("compare --only rigid --budget 1 --seeds 1 --duration 0.5", "On rigid joints its error"),
    ],
)
def test_the_other_pages_open_with_a_sentence_and_a_picture(hgsmc, browser, words, sentence):
    hgsmc(*words.split(), "--out", "out")
    browser.get(Path("out/report.html").resolve().as_uri())
    assert_opens_with(browser, sentence, "img")
    assert_quiet(browser)


@pytest.mark.parametrize(
    ("words", "sentence"),
    [
        ("--duration 2", "rad RMS, and not within 0.01. 2 findings need your attention"),
        (f"{TWO_LINK} --duration 2", "stayed within 0.01 rad from 0.4"),
        ("--duration 2 --set disturbance.constant:=30", "seconds. The controller latched at t ="),
    ],
    ids=["far", "settles", "fault"],
)
def test_the_sentence_says_how_it_went(hgsmc, words, sentence):
    hgsmc("simulate", *words.split(), "--out", "out")
    assert sentence in re.search('class="lead">(.*?)</p>', Path("out/report.html").read_text())[1]


def test_plots_zoom_together_and_the_arm_plays(hgsmc, browser):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.support.wait import WebDriverWait

    hgsmc("simulate", "--duration", 3, "--out", "out")
    browser.get(Path("out/report.html").resolve().as_uri())
    text = browser.find_element("tag name", "body").text
    for word in (
        "Position",
        "Error",
        "Sliding variable",
        "Torque",
        "Disturbance",
        "at zero, bound",
    ):
        assert word in text
    assert not re.search(r"\bs (?:enters|reaches|stays)|K\(s\)", text)
    assert text.count("Time, seconds") == len(
        browser.find_elements("css selector", "#plots .nsewdrag, #overview .nsewdrag")
    )
    assert_opens_with(browser, "Our controller drove 2 rigid joints along a sine", "#overview .xy")

    panel = browser.find_element("css selector", "#plots .nsewdrag")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", panel)
    ActionChains(browser).click_and_hold(panel).move_by_offset(150, 0).release().perform()
    zoom = "const p = document.getElementById('plots'); return [p.layout.xaxis.range, p._fullData]"
    start, end = browser.execute_script(zoom + "[0]")
    assert 1.4 < start < end < 2.5
    assert browser.execute_script("return plots._fullLayout.xaxis4.range") == [start, end]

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
        e.get_attribute("textContent")
        for e in browser.find_elements("css selector", "#plots .legendtext")
    ]
    assert legend == HOSTILE if count == 1 else legend[0].endswith("<i>one")
    assert_quiet(browser)


def test_names_stay_text_in_csv(hgsmc, tmp_path):
    hgsmc("analyze", *hostile_bags(tmp_path), "--out", "out")
    rows = list(csv.DictReader(Path("out/metrics.csv").read_text().splitlines()))
    assert [row["joint"] for row in rows] == [HOSTILE[0], "'" + HOSTILE[1]] * 2
