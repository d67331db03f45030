"""The live page, in a real browser."""

import http.client
import re
import signal
import socket
from pathlib import Path

import numpy as np
import pytest

from support.arms import TWO_LINK
from support.browser import chromium, requests
from support.ros import is_running, wait_for

pytest.importorskip("viser", reason="needs the extra [view]")

from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

# The plots are drawn on canvases, so note the numbers that are written along their axes.
_NOTE_TICKS = """
const pen = CanvasRenderingContext2D.prototype, {clearRect, fillText} = pen;
pen.clearRect = function (...where) {
  this.canvas.ticks = [];
  return clearRect.apply(this, where);
};
pen.fillText = function (text, ...where) {
  if (this.textAlign === "right") this.canvas.ticks?.push(Math.abs(parseFloat(text)));
  return fillText.call(this, text, ...where);
};"""


class Page:
    def __init__(self, browser, command):
        self.browser = browser
        self.address = wait_for(lambda: re.search(r"http://127.0.0.1:\d+", command.output), 60)[0]
        browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": _NOTE_TICKS})
        browser.get(self.address)

    @property
    def text(self):
        return self.browser.execute_script("return document.body.innerText")

    def until(self, condition):
        try:
            wait_for(condition, 60)
        except AssertionError:
            raise AssertionError(f"timed out on this page:\n{self.text}") from None

    def says(self, text):
        self.until(lambda: text in self.text)

    def scale(self, plot):
        """The largest number that now stands on a plot's vertical axis."""
        script = "return document.querySelectorAll('.uplot canvas')[arguments[0]]?.ticks ?? []"
        return max(filter(None, self.browser.execute_script(script, plot)), default=0)

    def peak(self, plot):
        """The largest value, as a plot's title gives it."""
        found = re.search(rf"{plot}: up to ([\d.]+) ", self.text)
        return float(found[1]) if found else 0

    def find(self, path):
        return self.browser.find_element("xpath", path)

    def enter(self, label, value):
        box = self.find(f"//label[.='{label}']/following::input[not(@type='hidden')][1]")
        box.send_keys("\ue009a\ue000", str(value), "\n")  # Ctrl-A first.
        # viser sends one change in 50 ms, the newest, so a click just now would replace this one.
        for _ in range(2):
            self.browser.execute_async_script("setTimeout(arguments[0], 100)")

    def choose(self, label, option):
        self.find(f"//label[.='{label}']/following::input[1]").click()
        path = f'//*[@role="option"][.="{option}"]'
        wait_for(lambda: any(x.is_displayed() for x in self.browser.find_elements("xpath", path)))
        self.find(path).click()

    def picture(self):
        """The middle of the window, where the arm is."""
        clip = {"x": 450, "y": 200, "width": 300, "height": 300, "scale": 1}
        return self.browser.execute_cdp_cmd("Page.captureScreenshot", {"clip": clip})["data"]

    def assert_quiet(self):
        errors = [x for x in self.browser.get_log("browser") if x["level"] == "SEVERE"]
        assert errors == [] and {x.split("/")[2] for x in requests(self.browser)} == {
            self.address[7:]
        }


@pytest.mark.slow
def test_the_arm_moves_a_push_shows_and_a_gain_reaches_the_controller(network):
    with chromium("1200,900") as browser:
        demo = network.hgsmc("demo", "--view", "--port", 0, "--set", "period:=0.002")
        page, controller = Page(browser, demo), f"/hgsmc_demo_{demo.process.pid}/hgsmc_controller"
        page.says("Push for half a second")
        page.says("tracking")
        pictures = set()
        page.until(lambda: pictures.add(page.picture()) or len(pictures) > 3)

        page.until(lambda: 0 < page.scale(2) < 2 and 0 < page.peak("disturbance") < 2)
        page.enter("% of k0", 200)
        page.find("//button[.='Push for half a second']").click()
        page.until(lambda: 2 <= page.scale(2) <= 10 and 4 <= page.peak("disturbance") < 7)
        assert re.search(r"disturbance: up to .* N m, on shoulder", page.text)

        page.enter("k0 ×", 2)
        page.says("k0: 5.16, 2.8")
        (k0,) = network.call(
            GetParameters, f"{controller}/get_parameters", names=["gains.k0"]
        ).values
        assert list(k0.double_array_value) == pytest.approx([5.16, 2.8])

        answers = network.tap(JointState, f"{controller}/reference")
        page.enter("elbow", 1)
        page.until(lambda: abs(answers.next().position[1] - 1) < 1e-3)
        for law, chatters in (("the paper's (sign)", True), ("ours (implicit)", False)):
            page.choose("Switching", law)
            page.says(f"switching: {law.partition('(')[2][:-1]}")
            first = len(answers) + 200
            wait_for(lambda: len(answers) > first + 500)  # noqa: B023
            steps = np.abs(np.diff(answers.field("effort", first)[:, 0]))
            assert (steps.mean() > 1) == chatters
        page.assert_quiet()
    nodes = demo.descendants()
    assert demo.end(signal.SIGINT) == 0 and not any(map(is_running, nodes.values()))


@pytest.mark.slow
def test_it_only_watches_unless_the_plant_alone_takes_the_commands(network):
    """A second taker of the commands stands for a robot's driver."""
    driver = network.tap(Float64MultiArray, "effort_controller/commands")
    with chromium("1200,900") as browser:
        name = f"{network.namespace}/hgsmc_controller"
        page = Page(browser, viewer := network.hgsmc("view", "--port", 0, "--node", name))
        page.says("waiting for")
        network.start("plant", urdf=TWO_LINK, period=0.01)
        own = {"lockstep": True, "hardware_compensates_gravity": False, "period": 0.01}
        controller = network.start("controller", urdf=TWO_LINK, **own)
        page.says("is only watched")
        page.says("Torque: up to")
        assert "Push" not in page.text and not network.node.count_publishers(f"{name}/setpoint")

        driver.inbox.close()
        page.says("Push for half a second")
        network.tap(Float64MultiArray, "effort_controller/commands")
        page.says("is only watched")
        wait_for(lambda: not network.node.count_publishers(f"{name}/setpoint"))

        controller.end(signal.SIGINT)
        page.says("waiting for")
        page.assert_quiet()
    assert viewer.end(signal.SIGINT) == 0


def test_it_listens_on_loopback_alone_and_turns_other_sites_away(network):
    viewer = network.hgsmc("view", "--port", 0)
    port = int(wait_for(lambda: re.search(r"127.0.0.1:(\d+)", viewer.output), 60)[1])
    tables = "".join(file.read_text() for file in Path("/proc/net").glob("tcp*"))
    assert re.findall(rf"(\w+):{port:04X} 0+:0000 0A", tables) == ["0100007F"]

    def answer(**headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
        connection.request("GET", "/", headers={n.replace("_", "-"): x for n, x in headers.items()})
        response = connection.getresponse()
        connection.close()
        return response

    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    upgrade |= {"Sec_WebSocket_Key": "A" * 22 + "=="}
    assert "frame-ancestors 'none'" in answer().headers["Content-Security-Policy"]
    assert answer(Origin=f"http://127.0.0.1:{port}", **upgrade).status == 101
    for origin in ("http://example.invalid", f"http://127.0.0.1:{port + 1}", "null"):
        assert answer(Origin=origin, **upgrade).status == 403
    rebound = f"example.invalid:{port}"
    assert answer(Host=rebound).status == 403
    assert answer(Host=rebound, Origin=f"http://{rebound}", **upgrade).status == 403


def test_a_port_that_is_taken_is_refused(hgsmc):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert "already in use" in hgsmc("demo", "--view", "--port", port, status=2)
