"""Keeping the live page up to date with a controller, which may come and go."""

import os
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node

from hgsmc_ros.errors import InputError
from hgsmc_ros.files import locate
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.settings import ArmSettings, Payload
from hgsmc_ros.nodes.clients.remote import DISCOVERY, Remote, client, find_controller
from hgsmc_ros.nodes.clients.steering import Steering, simulated_plant
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.supervision.health import Level
from hgsmc_ros.supervision.supervisor import Mode
from hgsmc_ros.view.pace import Pace
from hgsmc_ros.view.page import ArmPage, Page
from hgsmc_ros.view.server import LocalServer

_FRAME, _FRAMES_A_PLOT, _FRAMES_A_CHECK = 0.04, 3, 12
_WATCHING = "is only watched. This page commands nothing but our own simulated plant."


def serve(port: int | None, name: str | None, meshes: Sequence[Path]) -> None:
    """Serve the page until this process is told to stop."""
    os.nice(10)  # The control loop comes first.
    server = LocalServer(port)
    with ExitStack() as stack:
        stack.callback(server.stop)
        process, node = stack.enter_context(client("hgsmc_view"))
        print(f"The page is at {server.address}", flush=True)
        sure = time.monotonic() + (0 if name else DISCOVERY)  # Another may yet turn up.
        while not process.stopping:
            Page(server).say(f"waiting for {name or 'a controller'}", Level.WARN)
            found = None
            while not (process.stopping or (found and time.monotonic() > sure)):
                time.sleep(0.1)
                found = find_controller(node, name)
            if found and not process.stopping:
                _show(process, node, server, Remote(node, found), meshes)


def _show(
    process: Process, node: Node, server: LocalServer, remote: Remote, meshes: Sequence[Path]
) -> None:
    """Until the controller goes, or comes back as another."""

    def is_there() -> bool:
        return not process.stopping and bool(node.count_publishers(f"{remote.name}/settings"))

    with ExitStack() as stack:
        stack.callback(remote.close)
        process.wait_until(lambda: remote.listen() or remote.settings or not is_there())
        if not (settings := remote.settings):
            return
        places = [*meshes, *_folder_of_urdf(node, remote.name)]
        follower = _Follower(
            node, remote, ArmPage(server, Arm(settings.arm), settings.gains, places)
        )
        stack.callback(follower.let_go)
        for frame in count():
            if not is_there() or _bare(remote.settings.arm) != _bare(settings.arm):
                return
            follower.step(frame)
            time.sleep(_FRAME)


class _Follower:
    """Carries a controller's news to the page, and wishes the other way if that is allowed."""

    def __init__(self, node: Node, remote: Remote, page: ArmPage) -> None:
        self._node, self._remote, self._page = node, remote, page
        self._steering: Steering | None = None
        self._shown, self._pace, self._plotted = remote.settings, Pace(), 0

    def step(self, frame: int) -> None:
        remote, page = self._remote, self._page
        for snapshot in remote.listen():
            page.plots.add(snapshot)
        self._steer(frame)
        if remote.settings and remote.settings is not self._shown:
            self._shown = remote.settings
            page.controls.show_gains(remote.settings.gains)
        waits = remote.settings and remote.settings.node.lockstep  # Such a plant minds no pause.
        if not (page.server.get_clients() and (waits or self._pace.is_due())):
            return
        if remote.snapshot:
            page.scene.show(remote.snapshot.q, remote.snapshot.q_ref)
        if frame >= self._plotted + _FRAMES_A_PLOT:
            self._plotted = frame
            page.plots.draw()
            self._say()

    def let_go(self) -> None:
        if self._steering:
            self._steering.close()
        self._steering = None
        self._page.controls.offer(False)

    def _steer(self, frame: int) -> None:
        controls, steering, remote = self._page.controls, self._steering, self._remote
        wishes = [controls.wishes.get() for _ in range(controls.wishes.qsize())]
        sending = steering and (wishes or steering.is_busy or steering.target is not None)
        if sending or frame % _FRAMES_A_CHECK == 0:
            plant = simulated_plant(self._node, remote)
            if steering and steering.plant != plant:
                self.let_go()
            if plant and not self._steering:
                self._steering = Steering(self._node, remote, plant)
                controls.offer(True)
        if steering := self._steering:
            for wish in wishes:
                steering.grant(wish)
            steering.step()
            if not sending and frame % _FRAMES_A_CHECK == 0 and remote.snapshot and remote.report:
                guiding = remote.report.values.get("mode") == Mode.GUIDING.value
                pose = remote.snapshot.q if guiding else remote.snapshot.q_ref
                controls.show_state(pose, guiding=guiding)

    def _say(self) -> None:
        remote, steering = self._remote, self._steering
        note = f"{remote.name} {steering.refusal if steering else _WATCHING}"
        note += " (Drawn less often, since this computer is busy.)" * self._pace.is_slow
        if remote.is_silent:
            self._page.say("the controller is silent", Level.ERROR, note)
        elif remote.report:
            mode, message = remote.report.values.get("mode", ""), remote.report.message
            text = message if message.startswith(mode) else f"{mode}: {message}"
            self._page.say(text, remote.report.level, note)


def _bare(arm: ArmSettings) -> ArmSettings:
    return replace(arm, payload=Payload())


def _folder_of_urdf(node: Node, controller: str) -> list[Path]:
    """Where the controller read its URDF, if it says so within a moment."""
    service = node.create_client(GetParameters, f"{controller}/get_parameters")
    try:
        if service.wait_for_service(DISCOVERY):
            answer = service.call_async(GetParameters.Request(names=["urdf"]))
            deadline = time.monotonic() + DISCOVERY
            while not answer.done() and time.monotonic() < deadline:
                time.sleep(0.02)
            with suppress(InputError):
                values = answer.result().values if answer.done() else []
                return [locate(x.string_value).parent for x in values if x.string_value]
        return []
    finally:
        node.destroy_client(service)
