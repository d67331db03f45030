"""Films the live page for the README. It needs the extra `test`, and Chromium."""

import io
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

from PIL import Image
from selenium.webdriver import ActionChains
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

from support.arms import urdf_of
from support.browser import chromium
from support.ros import isolate, wait_for

PACE, STEP, FRAMES = 0.1, 0.1, 40
"""Simulated seconds in a real one, slow enough for screenshots; and between two frames."""
POSE = "[0.6, -1.2, 1.3, -1.6, -1.5, 0]"
VALUES = {"drives": "geared", "period": 0.002, "initial_position": POSE, "reference.center": POSE}
VALUES |= {"reference.amplitude": 0.45, "reference.frequency": 1 / (STEP * FRAMES)}


def frames_of(address: str) -> list[Image.Image]:
    """One swing of the arm, with a push in it."""
    with chromium("1300,900") as browser:
        browser.get(address)
        body = browser.find_element("tag name", "body")
        wait_for(lambda: "Error: up to" in body.text, 120)
        for notice in browser.find_elements("css selector", "[role=alert] button"):
            notice.click()
        for _ in range(3):
            ActionChains(browser).scroll_from_origin(ScrollOrigin(body, 0, 0), 0, -100).perform()
        time.sleep(12 / PACE)  # The plots fill, and the start leaves them.
        frames, began = [], time.monotonic()
        for i in range(FRAMES):
            time.sleep(max(began + i * STEP / PACE - time.monotonic(), 0))
            frames.append(Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB"))
            if i == FRAMES // 4:
                browser.find_element("xpath", "//button[starts-with(., 'Push')]").click()
    return frames


def main() -> None:
    """A geared UR5, which the controller knows by its kind of drives alone."""
    isolate()
    words = ["demo", "--view", "--port", "0", urdf_of("ur5"), f"--real-time-factor={PACE}"]
    words += [f"--set={name}:={value}" for name, value in VALUES.items()]
    command = [sys.executable, "-m", "hgsmc_ros", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            frames = frames_of(re.search(r"http://\S+", demo.stdout.readline())[0])
        finally:
            demo.send_signal(signal.SIGINT)
    frames = [x.resize((900, 900 * x.height // x.width), Image.LANCZOS) for x in frames]
    colours = frames[0].quantize(64, Image.Quantize.FASTOCTREE)
    first, *rest = (x.quantize(palette=colours, dither=Image.Dither.NONE) for x in frames)
    film = Path(__file__).with_name("view.gif")
    first.save(film, save_all=True, append_images=rest, duration=1e3 * STEP, loop=0)


if __name__ == "__main__":
    main()
