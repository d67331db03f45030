"""Tracking with derived gains: the standard scenario, its variations, MuJoCo and a real motion."""

import numpy as np

from hgsmc_ros import Arm
from hgsmc_ros.arrays import rms
from hgsmc_ros.tables import format_table, number
from support.arms import FIVE_ARMS, FURTHER_ARMS, urdf_of
from support.loops import MujocoPlant, standard, timing, ur10_on_its_recorded_trajectory

QUIET = {"sensor.velocity_noise": 0}
CASES = {
    "6 ms of declared delay": timing(0.001, 0.006),
    "500 Hz": timing(0.002, 0.002),
    "250 Hz": timing(0.004, 0.004),
    "0 to 5 ms of jitter, 1 % loss": ({}, {"link.jitter": 0.005, "link.loss": 0.01}),
    "3 ms of undeclared delay": ({}, {"link.delay": 0.004}),
    "10 ms of undeclared delay": ({}, {"link.delay": 0.011}),
    "17-bit encoders": ({}, {"sensor.position_step": 2 * np.pi / 2**17}),
    "rotor inertia not declared": ({"armature": 0}, {}),
    "no noise": ({}, QUIET),
    "no noise, sign switching": ({"gains.switching": "sign"}, QUIET),
}


def main() -> None:
    """Print the tables."""
    scores = {name: standard(name) for name in (*FIVE_ARMS, *FURTHER_ARMS)}
    rows = [[name, f"{s.rms_error:.1e}", *map(number, s[1:])] for name, s in scores.items()]
    print(format_table([["", "RMS error", "variation", "overshoot", "settles", "peak τ/L"], *rows]))

    rows = [["RMS error (variation)", *FIVE_ARMS]]
    for label, changes in CASES.items():
        cells = (standard(name, *changes) for name in FIVE_ARMS)
        rows.append([label, *(f"{s.rms_error:.1e} ({number(s.variation)})" for s in cells)])
    cells = (standard(name, plant_type=MujocoPlant) for name in FIVE_ARMS)
    rows.append(
        ["MuJoCo as the plant", *(f"{s.rms_error:.1e} ({number(s.variation)})" for s in cells)]
    )
    print("\n" + format_table(rows))

    rows, limit = (
        [["UR10, friction", "RMS error", "peak", "variation", "peak τ/L"]],
        Arm.from_urdf(urdf_of("ur10")).effort_limit,
    )
    for told in (False, True):
        errors, torques, _ = ur10_on_its_recorded_trajectory(told=told)
        variation = np.abs(np.diff(torques / limit, axis=0)).mean() * 1000
        figures = (rms(errors), np.abs(errors).max(), variation, np.abs(torques / limit).max())
        rows.append(["told" if told else "not told", *(f"{x:.2g}" for x in figures)])
    print("\n" + format_table(rows))


if __name__ == "__main__":
    main()
