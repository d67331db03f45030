"""Handing the arm over to the forward controller last of all, and back again."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node

from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.nodes.shared.receiver import Receiver, manager_services
from hgsmc_ros.supervision.supervisor import Mode, Supervisor

_PATIENCE = 10.0
_PARAMETER_FILE = (
    ". If it lacks parameters: from ros2_control 6.5 on, params_file must name their file"
)
_SERVICES = {
    "list_controllers": "ListControllers",
    "load_controller": "LoadController",
    "configure_controller": "ConfigureController",
    "switch_controller": "SwitchController",
}


class Switching:
    """Talks to the controller manager. Its calls block, so they are not for the executor."""

    def __init__(self, node: Node, receiver: Receiver) -> None:
        self._log, self._name, self._manager = node.get_logger(), receiver.name, receiver.manager
        self._clients = {
            name: node.create_client(getattr(manager_services, kind), f"{self._manager}/{name}")
            for name, kind in _SERVICES.items()
        }
        self._replaced: list[str] | None = None
        self._thread: threading.Thread | None = None

    def start(self, process: Process, supervisor: Callable[[], Supervisor | None]) -> None:
        """In the background: load the receiver, and activate it once our commands flow."""
        self._thread = threading.Thread(
            target=self._report, args=(lambda: self._take_over(process, supervisor),), daemon=True
        )
        self._thread.start()

    def undo(self) -> None:
        """Give the arm back to the controllers that had it."""
        if self._thread:
            self._thread.join(2)
        if replaced := self._replaced:
            self._report(lambda: self._switch(replaced, [self._name]))

    def _take_over(self, process: Process, supervisor: Callable[[], Supervisor | None]) -> None:
        self._log.info(f"waiting for {self._manager}, to switch to {self._name}")
        clients = self._clients.values()
        if not process.wait_until(
            lambda: supervisor() and all(c.service_is_ready() for c in clients)
        ):
            return
        state = next((each.state for each in self._listed() if each.name == self._name), None)
        if state is None:
            self._call("load_controller", name=self._name)
        if state in (None, "unconfigured"):
            self._call("configure_controller", name=self._name)

        def flowing() -> bool:
            ours = supervisor()
            if not (ours and ours.mode is Mode.STANDBY):
                return False
            return (
                ours.has_commanded or ours.settings.node.route == "plugin"
            )  # That holds by itself.

        if state != "active" and process.wait_until(flowing) and (ours := supervisor()):
            joints = set(ours.arm.joints)
            rivals = [
                each.name
                for each in self._listed()
                if joints & {claim.rpartition("/")[0] for claim in each.claimed_interfaces}
            ]
            self._switch([self._name], rivals)
            self._replaced = rivals

    def _switch(self, on: Sequence[str], off: Sequence[str]) -> None:
        strict = manager_services.SwitchController.Request.STRICT
        self._call(
            "switch_controller",
            activate_controllers=list(on),
            deactivate_controllers=list(off),
            strictness=strict,
            activate_asap=True,
        )
        self._log.info(f"switched to {', '.join(on)}" + f" from {', '.join(off)}" * bool(off))

    def _listed(self) -> list[Any]:
        return list(self._call("list_controllers").controller)

    def _call(self, service: str, **fields: Any) -> Any:
        client, done = self._clients[service], threading.Event()
        if not client.service_is_ready():
            raise HgsmcError(f"{self._manager} has gone")
        future = client.call_async(client.srv_type.Request(**fields))
        future.add_done_callback(lambda _: done.set())
        if not done.wait(_PATIENCE):
            raise HgsmcError(f"{self._manager} did not answer {service}")
        if not getattr(future.result(), "ok", True):
            hint = _PARAMETER_FILE if service == "configure_controller" else ""
            raise HgsmcError(f"{self._manager} refused {service}; its log says why{hint}")
        return future.result()

    def _report(self, work: Callable[[], None]) -> None:
        try:
            work()
        except HgsmcError as error:
            self._log.error(f"could not switch controllers: {error}")
