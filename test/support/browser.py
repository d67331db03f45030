"""A real browser, and what it logs."""

import json
import os
import shutil

import pytest


def chromium(size="1400,900"):
    """A context with a headless Chromium. Skips the test without one."""
    webdriver = pytest.importorskip("selenium.webdriver")
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (binary and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    quiet = "disable-background-networking", "disable-component-update", "disable-sync"
    for flag in ("headless", "enable-unsafe-swiftshader", f"window-size={size}", *quiet):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def requests(browser):
    """Every address that the page has asked for since the last call."""
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = {
        event["params"].get("request", event["params"])["url"]
        for event in events
        if event["method"] in ("Network.requestWillBeSent", "Network.webSocketCreated")
    }
    return {url for url in urls if not url.startswith(("data:", "blob:", "chrome"))}


def assert_quiet(browser):
    """No console message, and no request but for the page itself."""
    assert browser.get_log("browser") == []
    assert requests(browser) == {browser.current_url}
