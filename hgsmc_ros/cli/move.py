"""``hgsmc move``."""

import argparse
import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.cli.options import add_node_option, add_topic_option, of_kind, split
from hgsmc_ros.cli.output import as_json, progress_bar
from hgsmc_ros.csv_numbers import is_number
from hgsmc_ros.errors import InputError
from hgsmc_ros.files import locate
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.shaping import Paced, paced
from hgsmc_ros.motion.trajectory import Trajectory, Waypoint, joint_indices
from hgsmc_ros.parameters.kinds import POSITIVE, Number
from hgsmc_ros.parameters.section import checked
from hgsmc_ros.plans.reading import read_trajectory
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.tables import format_table

_SLIDING = 0.2
"""A sliding joint goes this many m/s for each rad/s of the speed."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "where", nargs="+", metavar="POSE_OR_FILE",
        help="a position for each joint; some as JOINT=POSITION; or a CSV, YAML file or bag",
    )  # fmt: skip
    parser.add_argument(
        "--speed", type=of_kind(POSITIVE), metavar="X",
        help="the most that a joint may have, rad/s (0.5, or a quarter of its limit)",
    )  # fmt: skip
    parser.add_argument("--degrees", action="store_true", help="the pose is in degrees, not rad")
    parser.add_argument("--dry-run", action="store_true", help="say what would move, and stop")
    add_topic_option(parser)
    add_node_option(parser)
    parser.add_argument("--json", action="store_true", help="print the outcome as JSON")


def run(arguments: argparse.Namespace) -> None:
    """Send the motion, and say how it went. Ctrl-C stops the arm."""
    file = _file_in(arguments.where)
    if arguments.degrees and file:
        raise InputError("--degrees is for a pose; in a CSV write [deg] after each joint's name")
    if arguments.topic and not file:
        raise InputError("--topic is for a bag")
    from hgsmc_ros.nodes.clients.move import Mover  # noqa: PLC0415  (--help needs no ROS)
    from hgsmc_ros.nodes.clients.remote import client  # noqa: PLC0415

    with client("hgsmc_move") as (process, node):
        mover = Mover(process, node, arguments.node)
        settings, arm = mover.settings, Arm(mover.settings.arm)
        if file:
            partial = settings.trajectory.allow_partial_joints_goal
            trajectory = read_trajectory(file, arm, arguments.topic, partial=partial)
        else:
            trajectory = _to_pose(arguments.where, arm, mover.pose, degrees=arguments.degrees)
        motion = _paced(trajectory, arm, settings, here := mover.pose, arguments.speed)
        seconds = motion.plan.points[-1].time
        if not arguments.json:
            print(_preview(mover.remote.name, arm, here, trajectory, motion), flush=True)
        outcome = {"controller": mover.remote.name, "seconds": seconds, "moved": False}
        if not arguments.dry_run:
            with progress_bar("Moving", seconds, "s") as progress:
                errors = mover.send(motion.plan, progress)
            outcome |= {
                "moved": True,
                "largest_error": dict(zip(arm.joints, errors.tolist(), strict=True)),
            }
            worst = f"{errors.max():.2g} rad, on {arm.joints[errors.argmax()]}"
            if not arguments.json:
                print(f"Arrived. The largest error on the way was {worst}.")
        if arguments.json:
            print(as_json(outcome))


def _file_in(words: Sequence[str]) -> str | None:
    """The file that the words name, unless they are a pose."""
    if len(words) > 1 or all("=" in x or is_number(x) for x in split(list(words))):
        return None
    if not locate(words[0]).exists():
        raise InputError(f"{words[0]}: no such file or folder, and no pose")
    return words[0]


def _to_pose(words: Sequence[str], arm: Arm, here: Array, *, degrees: bool) -> Trajectory:
    items = split(list(words))
    if named := [re.split(":?=", item, maxsplit=1) for item in items if "=" in item]:
        if len(named) != len(items):
            raise InputError("name the joint of every position, or of none")
        names, items = map(list, zip(*named, strict=True))
    elif len(items) != len(names := list(arm.joints)):
        raise InputError(f"{len(items)} positions for {arm.n} joints ({', '.join(arm.joints)})")
    joints, target = joint_indices(names, arm, partial=True), here.copy()
    target[joints] = [checked(name, Number(), x) for name, x in zip(names, items, strict=True)]
    if degrees:
        target[joints] *= np.where(arm.prismatic[joints], 1, math.pi / 180)
    rest = np.zeros(arm.n)
    try:
        return Trajectory(arm, arm.joints, [Waypoint(0.0, target, rest, rest)], poses=[here])
    except InputError as error:
        raise InputError(str(error).removeprefix("point 0: ")) from None


def _paced(
    trajectory: Trajectory, arm: Arm, settings: ControllerSettings, here: Array, speed: float | None
) -> Paced:
    gentle, scale = settings.safety.gentle(arm), np.where(arm.prismatic, _SLIDING, 1.0)
    usual = np.minimum(arm.velocity_limit / 4, 0.5 * scale)
    most = usual if speed is None else np.minimum(arm.velocity_limit, speed * scale)
    points = settings.trajectory.max_trajectory_points
    return paced(arm, trajectory, here, replace(gentle, speed=most), points)


def _preview(name: str, arm: Arm, here: Array, trajectory: Trajectory, motion: Paced) -> str:
    seconds, ends = motion.plan.points[-1].time, trajectory.states[-1, 0]
    rows = [
        [arm.joints[joint], f"{here[joint]:.3f}", f"{end:.3f}"]
        for joint, end in zip(trajectory.joints, ends, strict=True)
    ]
    lines = [f"{name} is to move for {seconds:.1f} s. It knows nothing of obstacles."]
    if len(trajectory.times) > 1:
        lines.append(f"The first {motion.lead_in:.1f} s go straight to the file's first point.")
    if motion.slowed_by > 1.005:
        lines.append(f"The file is played {motion.slowed_by:.3g} times slower; see --speed.")
    return "\n".join([*lines, format_table([["", "from", "to"], *rows])])
