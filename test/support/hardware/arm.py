"""The arm behind simulated_arm.cpp: `arm.py SOCKET SETTINGS RECORD BRAKES`.

It moves only while its effort interfaces are claimed and the file BRAKES does not exist. Each cycle
adds a row to RECORD: the stamp, the mode, the command, and the links' true position and velocity.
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


def advance(plant, braked):
    if braked:
        plant.v = plant.joints.rotor_speed = plant.joints.reported_speed = np.zeros(plant.arm.n)
    plant.step(braked=braked)


def serve(driver, plant, record, brakes):
    period, start, braked = plant.settings.period, None, True
    while packet := driver.recv(4096):
        row = np.frombuffer(packet)
        stamp, mode, command = row[0], row[1], row[2:]
        start = start or stamp
        # An arm does not wait for a manager that misses cycles: the last torque stays applied.
        while plant.t < stamp - start - period:
            advance(plant, braked)
        record.write(np.concatenate((row, plant.q, plant.v)).tobytes())
        braked = mode != EFFORT or brakes.exists()
        if mode == EFFORT:
            plant.command(np.nan_to_num(command))
        if plant.t < stamp - start + period:
            advance(plant, braked)
        driver.send(np.concatenate((*plant.measure(), plant.effort)).tobytes())


def main(descriptor, settings, record, brakes):
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    plant = Plant(PlantSettings().updated(json.loads(settings)))
    with socket.socket(fileno=int(descriptor)) as driver, Path(record).open("wb", 0) as file:
        print("ready", flush=True)
        with contextlib.suppress(ConnectionError):
            serve(driver, plant, file, Path(brakes))


if __name__ == "__main__":
    main(*sys.argv[1:])
