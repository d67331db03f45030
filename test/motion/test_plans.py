"""A user's own motion, from a CSV, a YAML file or a bag."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, Controller, InputError
from hgsmc_ros.arrays import rms
from hgsmc_ros.comparison.trial import seeded_plant, trial
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.playback import Playback
from hgsmc_ros.motion.shaping import paced
from hgsmc_ros.motion.trajectory import Trajectory
from hgsmc_ros.plans.reading import read_trajectory
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from support.arms import urdf_of

POINTS = np.array([[0, 0.1, -0.2], [1.5, 0.5, 0.25], [3, -0.25, 0.75]])
CSV = "time,shoulder,elbow\n0,0.1,-0.2\n1.5,0.5,0.25\n3,-0.25,0.75\n"
MESSAGE = """joint_names: [elbow, shoulder]
points:
- {positions: [-0.2, 0.1], velocities: [], time_from_start: {sec: 0}}
- {positions: [0.25, 5e-1], time_from_start: {sec: 1, nanosec: 500000000}}
- {positions: [0.75, -0.25], time_from_start: 3}
"""


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in np.asarray(rows).tolist())])


@pytest.fixture
def read(tmp_path, two_link):
    def from_text(text, name="m.csv", encoding="utf-8"):
        (path := tmp_path / name).write_text(text, encoding)
        return read_trajectory(path, two_link)

    return from_text


def as_points(trajectory):
    return np.column_stack(
        (trajectory.times, trajectory.states[:, 0, np.argsort(trajectory.joints)])
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.csv", CSV),
        ("m.txt", "My motion\n\n" + CSV.replace(",", ";").replace(".", ",").replace("\n", "\r\n")),
        ("m.csv", table("Elbow,Time,other,Shoulder", POINTS[:, [2, 0, 0, 1]])),
        ("m.csv", table("t [ms],shoulder (deg),elbow [°]", POINTS * [1e3, *[180 / math.pi] * 2])),
        ("m.csv", table("stamp,shoulder_pos,elbow_pos", np.add(POINTS, [1.7e9, 0, 0]))),
        ("m.yaml", MESSAGE),
        ("m.yaml", "header: {frame_id: ''}\n" + MESSAGE + "---\n"),
        ("m.yml", "trajectory:\n  " + MESSAGE.replace("\n", "\n  ")),
        ("m.yaml", "time: [0, 1.5, 3]\nshoulder: [0.1, 0.5, -0.25]\nelbow: [-0.2, 0.25, 0.75]"),
        ("m.json", json.dumps([{"time": t, "shoulder": a, "elbow": b} for t, a, b in POINTS])),
    ],
)
def test_every_form_gives_the_same_points(read, name, text):
    assert_allclose(as_points(read(text, name, "utf-16")), POINTS)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.csv", CSV.replace("elbow", "elbw"), "no column 'elbow' .did you mean 'elbw'"),
        ("m.csv", CSV.replace("elbow", "wrist"), "leaves out elbow"),
        ("m.csv", CSV.replace("elbow", "shoulder"), "several columns"),
        ("m.csv", CSV.replace("time", "when"), "needs a column 'time'"),
        ("m.csv", CSV.replace("elbow", "elbow [gon]"), "no known unit"),
        ("m.csv", CSV.replace("0.5,0.25", "0.5,"), "point 1: a value of elbow is not finite"),
        ("m.csv", CSV.replace("1.5,", "3,"), "does not increase"),
        ("m.csv", CSV + "soon,,\n4,0,0\n", "Line 5 holds no data"),
        ("m.csv", CSV.replace("0.75", "45"), "elbow at 45 is outside its limits"),
        ("m.csv", CSV.replace("1.5,", "0.01,"), "needs a speed"),
        ("m.csv", table("time,shoulder,elbow,elbow_vel", np.eye(3, 4)), "velocities only for"),
        ("m.yaml", MESSAGE.replace("velocities", "velocitys"), "line 3: .*mean 'velocities'"),
        ("m.yaml", MESSAGE.replace("0.75", "'...'"), "line 5: expected a number"),
        ("m.yaml", MESSAGE.replace(", time_from_start: 3", ""), "needs positions and time"),
        ("m.yaml", MESSAGE.partition("\n")[2], "lacks joint_names"),
        ("m.yaml", MESSAGE + "---\n" + MESSAGE, "not valid YAML"),
        ("m.yaml", "time: [0, 1]\nshoulder: [0]\nelbow: [0, 1]", "not equally long"),
        ("m.yaml", "joint_names: [shoulder, elbow]\npoints: []", "no points"),
    ],
)
def test_a_file_that_cannot_be_followed_is_refused_with_the_cause(read, name, text, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(text, name)


@pytest.mark.parametrize("seed", range(20))
def test_bare_poses_are_joined_without_a_jolt_or_an_overshoot(read, seed):
    random = np.random.default_rng(seed)
    times, q = np.cumsum(random.uniform(1, 4, 8)), random.integers(-3, 4, (8, 2)) / 4
    curve = read(table("time,shoulder,elbow", np.column_stack((times, q)))).spline
    for i in range(7):
        between = curve.positions(np.linspace(*times[i : i + 2], 50))
        assert np.all(np.abs(between - q[i : i + 2].mean(0)) <= np.abs(q[i + 1] - q[i]) / 2 + 1e-9)
        assert_allclose(curve.state(times[i + 1] - 1e-9), curve.state(times[i + 1]), atol=1e-6)
    assert_allclose([curve.state(t)[1:] for t in times[[0, -1]]], 0, atol=1e-9)


def test_samples_give_back_the_curve_and_given_velocities_are_kept(read):
    t = np.arange(200) / 100
    curve = read(table("time,shoulder,elbow", np.column_stack((t, np.sin(3 * t), t)))).spline
    exact = [[math.sin(3.015), 1.005], [3 * math.cos(3.015), 1], [-9 * math.sin(3.015), 0]]
    assert_allclose(curve.state(1.005), exact, atol=0.01)
    rows = np.column_stack((POINTS, [[0, 0], [0.3, -0.1], [0, 0]]))
    given = read(table("time,shoulder,elbow,shoulder_velocity,elbow_velocity", rows), "v.csv")
    assert given.states[1, 1].tolist() == [0.3, -0.1]


def test_a_paced_file_keeps_to_the_speed_from_wherever_the_arm_is(read, two_link):
    here, gentle = np.array([2.0, -1.0]), Gentle(np.array([0.3, 0.2]), np.full(2, 0.5))
    motion = paced(two_link, read(CSV), here, gentle, 100)
    trajectory = Trajectory(two_link, *motion.plan)
    playing = Playback(two_link, trajectory, 0, 0, (here, 0 * here, 0 * here), gentle)
    speeds = np.abs([playing(t)[1] for t in np.linspace(0, playing.end, 2000)]) / gentle.speed
    assert speeds.max() == pytest.approx(1, abs=0.03) and motion.slowed_by > 2
    assert_allclose(as_points(trajectory)[:, 1:], POINTS[:, 1:])


def test_plans_in_a_bag_follow_each_other_as_they_were_sent(tmp_path, two_link):
    bags = pytest.importorskip("support.bags")
    first = bags.trajectory(0, ["shoulder", "elbow"], POINTS[:, 0], POINTS[:, 1:])
    second = bags.trajectory(0, ["elbow", "shoulder"], [2], [[0.5, 0]])
    rows = [("/arm/joint_trajectory", t, x) for t, x in ((1, first), (6, second))]
    found = as_points(read_trajectory(bags.write_bag(tmp_path / "one", rows), two_link))
    assert_allclose(found, [*POINTS, [5, -0.25, 0.75], [7, 0, 0.5]])

    both = bags.write_bag(tmp_path / "two", [*rows, ("/other", 7, first)])
    with pytest.raises(InputError, match="several topics have plans; name one with --topic"):
        read_trajectory(both, two_link)
    assert_allclose(as_points(read_trajectory(both, two_link, "other")), POINTS)


def test_a_plan_that_moveit_displayed(tmp_path, two_link):
    needed = "support.bags", "rosbags.rosbag2", "rosbags.typesys"
    bags, writing, types = map(pytest.importorskip, needed)
    store, kind = types.get_typestore(types.Stores.LATEST), "moveit_msgs/msg/DisplayTrajectory"
    fields = "string model_id\ntrajectory_msgs/JointTrajectory[] trajectory\nfloat64 more"
    store.register(types.get_types_from_msg(fields, kind))
    plan = bags.trajectory(0, ["shoulder", "elbow"], POINTS[:, 0], POINTS[:, 1:])
    with writing.Writer(tmp_path / "bag", version=9) as bag:
        topic = bag.add_connection("/display_planned_path", kind, typestore=store)
        bag.write(topic, 1, store.serialize_cdr(store.types[kind]("arm", [plan], 0.0), kind))
    assert_allclose(as_points(read_trajectory(tmp_path / "bag", two_link)), POINTS)


def test_simulate_follows_it_from_its_first_point_and_can_repeat_the_run(hgsmc):
    Path("m.csv").write_text(CSV)
    assert "error throughout" in hgsmc("simulate", "--trajectory", "m.csv", "--out", "out")
    run = np.load("out/signals.npz")
    assert_allclose(run["q"][[0, 1500, 3000]], POINTS[:, 1:], atol=1e-3)
    assert run["t"][-1] == 4 and "along m.csv" in Path("out/report.html").read_text()
    hgsmc("simulate", "out/parameters.yaml", "--out", "again")
    assert np.array_equal(np.load("again/signals.npz")["q"], run["q"])
    assert "shorter than the trajectory" in hgsmc(
        "simulate", "--trajectory", "m.csv", "--duration", 1
    )
    assert "one named after each joint" in hgsmc(
        "simulate", urdf_of("ur5"), "--trajectory", "m.csv", status=2
    )
    Path("out/metrics.csv").write_text(CSV)
    words = "simulate", "--trajectory", "out/metrics.csv", "--out", "out", "--force"
    assert "would replace the input" in hgsmc(*words, status=2)


def test_a_comparison_scores_all_of_it(tmp_path):
    (file := tmp_path / "m.csv").write_text(CSV)
    experiment = Experiment.load(
        overrides={"reference.type": "trajectory", "reference.file": str(file)}
    )
    ours = experiment.controller
    controller = Controller.from_settings(Arm(ours.arm), ours.loop, ours.gains)
    score = trial(experiment, controller, seeded_plant(experiment, 0))
    assert score.rms_error == pytest.approx(rms(simulate(experiment).error()), rel=1e-6)
