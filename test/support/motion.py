"""A recorded motion whose every true value is known, made from the model's inverse dynamics."""

import numpy as np

from hgsmc_ros import Arm
from hgsmc_ros.model.settings import Payload
from hgsmc_ros.sim.run import Run


def exact_run(arm, seconds=10, rate=50, seed=0, payload=0.0, noise=0.0):
    """Each joint swings at a pace of its own, with friction of 3 % and 2 % of its effort limit."""
    random, t = np.random.default_rng(seed), np.arange(seconds * rate) / rate
    omega, phase = random.uniform(0.8, 2.2, arm.n), random.uniform(0, 6, arm.n)
    size = np.minimum(0.6, (arm.upper - arm.lower) / 5)
    centre = arm.middle + size * random.uniform(-1.4, 1.4, arm.n)
    angle = t[:, None] * omega + phase
    q, v = centre + size * np.sin(angle), size * omega * np.cos(angle)
    true = arm.copy(payload=Payload(payload, (0, 0, 0.05)))
    states = zip(q, v, (centre - q) * omega**2, strict=True)
    effort = np.array([true.rigid_body_torque(*state) for state in states])
    effort += arm.effort_limit * (0.02 * v + 0.03 * np.tanh(v / 0.05))
    effort += noise * arm.effort_limit * random.normal(size=q.shape)
    return Run("exact", arm.joints, t, q, v, effort, arm=arm)


def three_joints(folder):
    """The path of an arm with a vertical axis and two that bear weight, and its model."""
    parts = ['<robot name="three"><link name="base"/>']
    parent = "base"
    for name, axis, at, mass, reach, limit in (
        ("turn", "0 0 1", "0 0 0.2", 3.0, 0.02, 50),
        ("raise", "0 1 0", "0 0 0.1", 4.0, 0.25, 70),
        ("bend", "0 1 0", "0.45 0 0", 1.2, 0.2, 20),
    ):
        parts.append(f"""
          <link name="{name}_link"><inertial><origin xyz="{reach} 0 0"/><mass value="{mass}"/>
            <inertia ixx="0.01" ixy="0" ixz="0" iyy="0.03" iyz="0" izz="0.03"/></inertial></link>
          <joint name="{name}" type="revolute">
            <parent link="{parent}"/><child link="{name}_link"/><origin xyz="{at}"/>
            <axis xyz="{axis}"/><limit lower="-2" upper="2" effort="{limit}" velocity="3"/>
          </joint>""")
        parent = f"{name}_link"
    (path := folder / "three.urdf").write_text("".join(parts) + "</robot>")
    return path, Arm.from_urdf(path, armature=0.1)
