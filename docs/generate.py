"""Writes the parts of the manual that come from the code: `make docs`."""

import base64
import inspect
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from hgsmc_ros import Gains
from hgsmc_ros.cli.main import main
from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.control.laws import make_law
from hgsmc_ros.control.surface import Approach
from hgsmc_ros.model.drives import KINDS, PER_EFFORT, Typical
from hgsmc_ros.motion.spline import Spline
from hgsmc_ros.parameters.ros_yaml import write_value
from hgsmc_ros.parameters.section import Section
from hgsmc_ros.plotting import label_time, new_figure, save
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.sim.run import Run
from hgsmc_ros.supervision.settings import ControllerSettings

DOCS = Path(__file__).parent
TWO_LINK = "package://hgsmc_ros/urdf/two_link.urdf"
INTRODUCTION = """\
# Parameters

<!-- Written by `make docs` from the declarations in the code. -->

A parameter file is an ordinary ROS 2 one. The nodes and the offline commands read the same file.

```yaml
/**:                      # both nodes
  ros__parameters:
    urdf: my_arm.urdf     # looked for beside this file, then in the working directory
/**/hgsmc_controller:     # /**/ makes it apply in any namespace
  ros__parameters:
    hardware_compensates_gravity: false
    gains: {k0: [20, 7.5]}
```

- L is a joint's effort limit. [How it works](how-it-works.md) explains the other words.
- "Per joint" is one number for all joints, or a list in the order of `joints`.
- Units are for revolute joints. For a prismatic one read m for rad, N for N m and kg for kg m².
- `2` for `2.0`, `1e-3`, mixed lists, a byte-order mark and CRLF are fine. An unknown key is an
  error.
- A node's own section overrides `/**`. A later file overrides an earlier one. If it picks other
  `joints`, earlier per-joint values stay with their joints; two files must agree on the order.
- A renamed node keeps the section of its default name, unless the file has one under its new name.
  A file that has nothing for the node is an error.
- Offline, a controller with another name is recognised by its `hardware_compensates_gravity`.
- `gains.*` and `payload.*` can change while the controller runs; the rest after a lifecycle
  cleanup. `autostart`, `shared_memory`, `realtime_priority` and `cpu_affinity` act only at the
  start.
"""


def table(section: type[Section], keep) -> str:
    """The parameters whose names `keep` accepts."""
    rows = [("Name", "Type", "Default", "Meaning"), ("---",) * 4]
    for name, (default, kind, about) in section.declarations().items():
        if keep(name):
            shown = "" if default in (None, "", ()) else f"`{write_value(default)}`"
            rows.append((f"`{name}`", str(kind), shown, about.replace("|", "\\|")))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def usual_values() -> str:
    """A column for each kind of drives."""
    rows = [("", *(f"`{kind}`" for kind in KINDS)), ("---",) * (1 + len(KINDS))]
    for name, *values in zip(Typical._fields, *KINDS.values(), strict=True):
        unit = " L" * (name in PER_EFFORT)
        cells = (" or ".join(x) if isinstance(x, tuple) else f"{x:g}{unit}" for x in values)
        rows.append((f"`{name.replace('sides', 'side')}`", *cells))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def parameters_page() -> str:
    """docs/parameters.md."""
    model = ControllerSettings().arm.declarations()
    parts = [
        INTRODUCTION,
        "## The arm (both nodes)\n",
        table(ControllerSettings, lambda name: name in model),
        "\n### Usual values\n",
        "What each kind of `drives` fills in, with L a joint's effort limit. They are plausible,",
        "and no robot's own. A plant's encoder is on the first side named.\n",
        usual_values(),
        "\n## Controller\n",
        table(ControllerSettings, lambda name: name not in model and not name.startswith("gains.")),
        "\n## Gains\n",
        inspect.cleandoc(Gains.__doc__).partition("\n\n")[2] + "\n",
        table(ControllerSettings, lambda name: name.startswith("gains.")),
        "\n## Plant\n",
        table(PlantSettings, lambda name: name not in model),
    ]
    return "\n".join(parts) + "\n"


def draw_demo() -> None:
    """What `hgsmc demo` does."""
    run = simulate(Experiment.load())
    figure, ((position, error, torque),) = new_figure(1, 3, "The two-link arm under disturbance")
    position.plot(run.t, run.q, label=run.joints)
    position.plot(run.t, run.q_ref, "k--", lw=0.6)
    error.semilogy(run.t, np.abs(run.error()))
    torque.plot(run.t, run.command)
    for axes, label in zip(
        (position, error, torque), ("Position, rad", "Error, rad", "Torque, N m"), strict=True
    ):
        axes.set_ylabel(label)
    label_time(position, error, torque)
    position.legend()
    save(figure, DOCS / "demo.png")


def draw_sliding() -> None:
    """The surface, the gain and the chatter, on the two-link arm's shoulder."""
    figure, ((plane, gain, torque),) = new_figure(1, 3, "", size=(12.5, 3.7))
    soft = {"gains.slope": 3.0, "gains.approach_acceleration": 1.5, "duration": 2.0}
    still = {"reference.amplitude": 0.0, "reference.center": 0.0, "sensor.velocity_noise": 0.0}

    def run(error: float, speed: float, switching: str = "implicit") -> Run:
        start = {"initial_position": [error, 0.0], "initial_velocity": [speed, 0.0]}
        values = soft | still | start | {"gains.switching": switching}
        return simulate(Experiment.load(urdf=TWO_LINK, overrides=values))

    runs = [run(0.25, 0.5), run(-0.3, -0.2)]
    gains, errors = runs[0].settings.gains, np.linspace(-0.4, 0.4, 200)
    approach = Approach.from_gains(gains, 2)
    closing = [approach(np.full(2, error))[0][0] for error in errors]
    plane.plot(errors, np.negative(closing), "k", lw=1)
    for each in runs:
        plane.plot(each.q[:, 0], each.v[:, 0], "-o", markevery=[0], lw=2.5, alpha=0.7)
    plane.set(title="Two starts reach the surface, then slide", xlabel="Error, rad")
    plane.set_ylabel("Speed of the error, rad/s")

    sliding, law = np.linspace(0, 2, 1000), make_law(gains, 2)
    gain.plot(sliding, [law.gain(np.full(2, x))[0] for x in sliding])
    gain.axvspan(0, gains.eps, color="0.85")
    gain.text(1.5 * gains.eps, 1, "← boundary layer")
    k0, k1 = gains.k0[0], gains.k1[0]
    gain.set_yticks([0, k0, k0 + k1], ["0", "k0", "k0 + k1"])
    gain.set(title="The gain K bounds the correction", xlabel="Size of the sliding variable, rad/s")

    for each, label in ((run(0.25, 0.5, "sign"), "the paper's: sign"), (runs[0], "ours: implicit")):
        torque.plot(each.t, each.command[:, 0], label=label, lw=0.5 if "sign" in label else 2)
    torque.set(title="Chatter", ylabel="Torque, N m")
    label_time(torque)
    torque.legend(loc="lower right")
    save(figure, DOCS / "sliding.png")


def draw_commissioning() -> None:
    """The pictures of a rehearsal on a geared UR5. It needs the extra `test` for the URDF."""
    urdf = str(next(Path(sys.prefix).rglob("ur5_robot.urdf")))
    words = "commission", urdf, "--drives", "geared", "--period", "0.002", "--simulate"
    pose = "initial_position:=[0.3, -1.0, 1.2, -0.5, 0.4, 0.2]"
    with tempfile.TemporaryDirectory() as folder:
        main([*words, "--set", pose, "--out", folder])
        pictures = re.findall('base64,([^"]+)', Path(folder, "report.html").read_text("utf-8"))
    for name, picture in zip(("trials", "response", "margins"), pictures, strict=True):
        (DOCS / f"{name}.png").write_bytes(base64.b64decode(picture))


def draw_interpolation() -> None:
    """One column for each kind of waypoint."""
    times, t = np.arange(4.0), np.linspace(0, 3, 600)
    states = np.array([[0, 0, 0], [0.6, 0.4, -0.3], [0.7, -0.2, -0.4], [0.3, 0, 0]])[:, :, None]
    figure, grid = new_figure(3, 3, "Interpolation", size=(10, 5), sharex=True, sharey="row")
    for order, title in enumerate(
        ("positions: linear", "+ velocities: cubic", "+ accelerations: quintic")
    ):
        spline = Spline(times, states, np.full(4, order))
        curve = np.array([spline.state(x)[:, 0] for x in t])
        grid[0, order].set_title(title)
        label_time(grid[2, order])
        for row, label in enumerate(("rad", "rad/s", "rad/s²")):
            grid[row, order].plot(t, curve[:, row])
            grid[row, 0].set_ylabel(label)
            if row <= order:
                grid[row, order].plot(times, states[:, row, 0], "o")
    save(figure, DOCS / "interpolation.png")


if __name__ == "__main__":
    (DOCS / "parameters.md").write_text(parameters_page(), encoding="utf-8")
    draw_demo()
    draw_sliding()
    draw_commissioning()
    draw_interpolation()
