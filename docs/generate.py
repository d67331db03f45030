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
from hgsmc_ros.model.drives import KINDS, PER_EFFORT, Typical
from hgsmc_ros.motion.spline import Spline
from hgsmc_ros.parameters.ros_yaml import write_value
from hgsmc_ros.parameters.section import Section
from hgsmc_ros.plotting import new_figure, save
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.supervision.settings import ControllerSettings

DOCS = Path(__file__).parent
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

- "Per joint" is one number for all joints, or a list in the order of `joints`.
- Units are for revolute joints. For a prismatic one read m for rad, N for N m and kg for kg m².
- `2` for `2.0`, `1e-3`, mixed lists, a byte-order mark and CRLF are fine. An unknown key is an
  error.
- A node's own section overrides `/**`. A later file overrides an earlier one. If it picks other
  `joints`, earlier per-joint values stay with their joints; two files must agree on the order.
- A renamed node keeps the section of its default name, unless the file has one under its new name.
  A file that has nothing for the node is an error.
- Offline, a controller with another name is recognised by its `hardware_compensates_gravity`.
- `gains.*` can change while the controller runs; the rest after a lifecycle cleanup. `autostart`,
  `shared_memory`, `realtime_priority` and `cpu_affinity` act only at the start.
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
    """The README's plot."""
    run = simulate(Experiment.load())
    figure, ((position, error, torque),) = new_figure(1, 3, "The two-link arm under disturbance")
    position.plot(run.t, run.q, label=run.joints)
    position.plot(run.t, run.q_ref, "k--", lw=0.6)
    error.semilogy(run.t, np.abs(run.error()))
    torque.plot(run.t, run.command)
    for axes, label in zip(
        (position, error, torque), ("Position, rad", "Error, rad", "Torque, N m"), strict=True
    ):
        axes.set(xlabel="Time, s", ylabel=label)
    position.legend()
    save(figure, DOCS / "demo.png")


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
        grid[2, order].set_xlabel("Time, s")
        for row, label in enumerate(("rad", "rad/s", "rad/s²")):
            grid[row, order].plot(t, curve[:, row])
            grid[row, 0].set_ylabel(label)
            if row <= order:
                grid[row, order].plot(times, states[:, row, 0], "o")
    save(figure, DOCS / "interpolation.png")


if __name__ == "__main__":
    (DOCS / "parameters.md").write_text(parameters_page(), encoding="utf-8")
    draw_demo()
    draw_commissioning()
    draw_interpolation()
