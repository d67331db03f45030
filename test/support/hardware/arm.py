"""The arm behind simulated_arm.cpp: `arm.py SOCKET SETTINGS RECORD MISHAP`.

It obeys only while its effort interfaces are claimed. The file MISHAP may say, in JSON, that it is
`braked`, how far it has been `led` from there, and which joints are `unreadable`. Each cycle adds a
row to RECORD: the stamp, the mode, the command, and the links' true position and velocity.
"""

import contextlib
import json
import signal
import socket
import sys
from pathlib import Path

import numpy as np

from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.sim.plant import Plant

UNCLAIMED, EFFORT, POSITION = range(3)
LEADING = 0.4
"""The speed at which a braked arm is led, rad/s."""


def advance(plant, braked, led_to=None):
    if braked:
        v, period = np.zeros(plant.arm.n), plant.settings.period
        if led_to is not None:
            v = np.clip((led_to - plant.q) / period, -LEADING, LEADING)
        plant.q = plant.q + v * period
        plant.v = plant.joints.rotor_speed = plant.joints.reported_speed = v
    plant.step(braked=braked)


def serve(driver, plant, record, file):
    period, start, braked, led_to = plant.settings.period, None, True, None
    while packet := driver.recv(4096):
        row, mishap = np.frombuffer(packet), json.loads(file.read_text()) if file.exists() else {}
        stamp, mode, command = row[0], row[1], row[2:]
        start = start or stamp
        if "led" not in mishap:
            led_to = None
        elif led_to is None:
            led_to = plant.q + mishap["led"]
        # An arm does not wait for a manager that misses cycles: the last torque stays applied.
        while plant.t < stamp - start - period:
            advance(plant, braked or led_to is not None, led_to)
        record.write(np.concatenate((row, plant.q, plant.v)).tobytes())
        braked = mode != EFFORT or mishap.get("braked", False)
        if mode == EFFORT:
            plant.command(np.nan_to_num(command))
        if plant.t < stamp - start + period:
            advance(plant, braked, led_to)
        state = np.concatenate((*plant.measure(), plant.effort))
        state[mishap.get("unreadable", [])] = np.nan
        driver.send(state.tobytes())


def main(descriptor, settings, record, mishap):
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    plant = Plant(PlantSettings().updated(json.loads(settings)))
    with socket.socket(fileno=int(descriptor)) as driver, Path(record).open("wb", 0) as file:
        print("ready", flush=True)
        with contextlib.suppress(ConnectionError):
            serve(driver, plant, file, Path(mishap))


if __name__ == "__main__":
    main(*sys.argv[1:])
