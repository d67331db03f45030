"""Hand guiding, a new payload and collisions, on each kind of drives and on two simulators."""

from functools import partial

import numpy as np
import pytest

from hgsmc_ros.model.settings import Payload
from hgsmc_ros.parallel import run_all
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.tables import format_table, number
from support.drives import SECOND_ARMS, drawn, on_drives, second_simulator
from support.handling import KINDS, Handled, HandledElsewhere

WATCHFUL, RANDOM_ARMS = {"safety.stop_on_contact": True}, 30


def figures(name: str) -> list[str]:
    """One arm's row."""
    make = partial(Handled if name in KINDS else HandledElsewhere, name)
    (arm := make()).supervisor.guide(True)
    arm.hand(range(4), speed=0.3, way=0.4)
    effort = 100 * np.abs(arm.run(2.2).outside / arm.limit).max()
    arm.let_go()
    row = [effort, arm.run(3).travel]

    errors, mass = [], 1.0 if name == "quasi_direct" else 3.0
    for declared in (False, True):
        arm = make(truth={"disturbance.payload.mass": mass} if name in KINDS else {"payload": 0.2})
        payload = Payload(mass) if name in KINDS else Payload(arm.payload, (0, 0, 0.05))
        arm.move(0.6, 2.5)
        arm.run(0.8)
        if declared:
            arm.supervisor.remodel(arm.arm.with_payload(payload))
        errors.append(arm.error_over(2)[0])
    row.append(errors[1] / errors[0])

    for joint, speed in ((1, 0.5), (3, 0.5), (1, 0.05)):
        row.append(1e3 * make(**WATCHFUL).collide(joint, speed)[0])
    return [name, *map(number, row)]


def stops_falsely(kind: str, seed: int) -> bool:
    """Whether the standard motion on a random arm is taken for a contact."""
    return bool(simulate(drawn(on_drives(kind), seed).changed(WATCHFUL)).faults)


def main() -> None:
    """Every arm is known by its kind of drives alone."""
    names = list(KINDS)
    try:
        second_simulator()
        names += SECOND_ARMS
    except pytest.skip.Exception:
        print("The second simulator is not here.")
    header = ["", "hand, % of limit", "after, rad", "error with payload declared"]
    header += ["stop: joint 2, ms", "joint 4", "joint 2, slowly"]
    print(format_table([header, *run_all([partial(figures, name) for name in names])]))
    for kind in KINDS:
        stops = run_all([partial(stops_falsely, kind, seed) for seed in range(RANDOM_ARMS)])
        print(f"{kind}: {sum(stops)} of {RANDOM_ARMS} random arms stopped falsely")


if __name__ == "__main__":
    main()
