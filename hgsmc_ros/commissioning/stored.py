"""A recording as a bag, which `hgsmc analyze` reads and which can be fitted again."""

import json
import time
from pathlib import Path

import numpy as np

from hgsmc_ros import cdr
from hgsmc_ros.analysis.bags.bag import Bag
from hgsmc_ros.analysis.bags.writer import BagWriter
from hgsmc_ros.commissioning.fitting import Candidate
from hgsmc_ros.commissioning.recording import Mark, Recording
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.supervision.announcement import Announcement

_VERSION = 1
_STATES, _REFERENCE = "/joint_states", "/hgsmc_controller/reference"
_SETTINGS, _STAGES = "/hgsmc_controller/settings", "/hgsmc_controller/stages"


def write_bag(folder: Path, recording: Recording, cautious: Candidate) -> None:
    """The states; the reference with the command as its effort; the first settings; the stages."""
    whole, joints = recording.stretch(), cautious.arm.joints
    start = time.time_ns() - round(1e9 * float(np.ptp(whole.t)))
    stamps = start + np.rint(1e9 * (whole.t - whole.t[0])).astype(np.int64)
    marks = [mark._replace(t=round(mark.t - whole.t[0], 9)) for mark in recording.marks]
    stages = {"version": _VERSION, "stages": marks, "latency_spread": recording.latency_spread}
    texts = {
        _SETTINGS: Announcement(cautious.settings, joints).to_text(cautious.arm),
        _STAGES: json.dumps(stages),
    }
    state = cdr.JointStateEncoder(joints, "position", "velocity")
    reference = cdr.JointStateEncoder(joints, "position", "velocity", "effort")
    with BagWriter(folder) as bag:
        for topic, text in texts.items():
            bag.add_topic(topic, "std_msgs/msg/String", latched=True)
            bag.write(topic, start, cdr.encode_text(text))
        for topic in (_STATES, _REFERENCE):
            bag.add_topic(topic, "sensor_msgs/msg/JointState")
        for stamp, q, v, *answer in zip(stamps.tolist(), *whole[1:], strict=True):
            bag.write(_STATES, stamp, state(stamp, q, v))
            bag.write(_REFERENCE, stamp, reference(stamp, *answer))


def read_bag(path: Path) -> tuple[Recording, Candidate]:
    """What `write_bag` was given, or InputError."""
    found: dict[str, list[bytes]] = {x: [] for x in (_STATES, _REFERENCE, _SETTINGS, _STAGES)}
    with Bag(path) as bag:
        if not found.keys() <= bag.topics.keys():
            raise InputError(
                f"{path}: not a recording of hgsmc commission; for other bags use hgsmc identify"
            )
        for topic, _, data in bag.messages(found):
            found[topic].append(data)
        if damage := bag.damage():
            raise InputError(f"{path}: {damage[0]}")
    try:
        settings = Announcement.from_text(
            cdr.Cursor(found[_SETTINGS][0]).text(), str(path)
        ).settings
        stages = json.loads(cdr.Cursor(found[_STAGES][0]).text())
        if stages["version"] != _VERSION:
            raise InputError(f"it has version {stages['version']}, from a later hgsmc_ros")
        arm = Arm(settings.arm)
        recording = _rows(found[_STATES], found[_REFERENCE], arm.n)
        # Half a nanosecond early, so that rounding cannot put a stage's first state before it.
        recording.marks = [Mark(name, t - 5e-10, joint) for name, t, joint in stages["stages"]]
        recording.stored_spread = float(stages["latency_spread"])
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: cannot be fitted again: {error}") from None
    return recording, Candidate("cautious gains", settings, arm)


def _rows(states: list[bytes], references: list[bytes], n: int) -> Recording:
    recording, first = Recording(n), cdr.Cursor(states[0]).time()
    decode_state, decode_reference = cdr.JointStateDecoder(), cdr.JointStateDecoder()
    for state, reference in zip(states, references, strict=True):
        stamp, _, q, v, _ = decode_state(state)
        _, _, q_ref, v_ref, torque = decode_reference(reference)
        recording.add((stamp - first) / 1e9, q, v, (q_ref, v_ref, v_ref), torque)
    return recording
