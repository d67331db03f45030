"""Closed loops for tests and benchmarks."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest

from hgsmc_ros import Arm, Controller
from hgsmc_ros.comparison.trial import trial
from hgsmc_ros.motion.goal import Goal, Tolerances
from hgsmc_ros.motion.trajectory import Trajectory
from hgsmc_ros.motion.wire import decode_trajectory
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.supervision.supervisor import Supervisor
from support.arms import urdf_of
from support.recordings import UR10_COULOMB, UR10_VISCOUS, recorded_trajectory


def standard(name, controller=None, plant=None, plant_type=Plant):
    """The score of our law in the standard scenario, with some parameters changed."""
    experiment = Experiment.load(urdf=urdf_of(name)).changed(controller, plant)
    settings = experiment.controller
    ours = Controller.from_settings(Arm(settings.arm), settings.loop, settings.gains)
    return trial(experiment, ours, plant_type(experiment.plant))


def timing(period, delay):
    """Changes for `standard` that tell the controller and the plant the same timing."""
    return {"period": period, "delay": delay}, {"period": period, "link.delay": delay}


class MujocoPlant(Plant):
    """The plant with MuJoCo's own URDF reader, dynamics and integrator in place of ours."""

    def __init__(self, settings):
        super().__init__(settings)
        self._mujoco = mujoco = pytest.importorskip("mujoco")
        robot, faults = ET.fromstring(self.arm.urdf), settings.disturbance
        for link in robot.findall("link"):
            link[:] = link.findall("inertial")
        for joint in robot.findall("joint"):
            if joint.get("name") not in self.arm.joints:
                joint.set("type", "fixed")
                joint[:] = [child for child in joint if child.tag != "mimic"]
        robot.extend(
            ET.fromstring(f"""<extra>
              <mujoco><compiler balanceinertia="true" boundinertia="1e-9"/></mujoco>
              <link name="payload"><inertial><mass value="{faults.payload.mass}"/>
                <inertia ixx="1e-9" ixy="0" ixz="0" iyy="1e-9" iyz="0" izz="1e-9"/>
              </inertial></link>
              <joint name="payload" type="fixed">
                <parent link="{self.arm.links[-1]}"/><child link="payload"/>
                <origin xyz="{" ".join(map(str, faults.payload.com))}"/>
              </joint></extra>""")
        )
        self._model = model = mujoco.MjModel.from_xml_string(ET.tostring(robot, "unicode"))
        assert [model.joint(i).name for i in range(model.njnt)] == list(self.arm.joints)
        model.dof_armature[:] = self.arm.armature
        model.dof_damping[:] = self.true_arm.friction.viscous
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
        self._data = mujoco.MjData(model)

    def integrate(self, start, end, torque):
        data, friction, steps = self._data, self.true_arm.friction, 4
        data.qpos[:], data.qvel[:] = self.q, self.v
        self._model.opt.timestep = h = (end - start) / steps
        for i in range(steps):
            coulomb = friction.coulomb * np.tanh(data.qvel / friction.speed)
            data.qfrc_applied[:] = torque + self._torques.smooth(start + (i + 0.5) * h) - coulomb
            self._mujoco.mj_step(self._model, data)
        self.q, self.v = data.qpos.copy(), data.qvel.copy()


def ur10_on_its_recorded_trajectory(*, told):
    """Errors, torques and the goal, for a UR10 with its real friction. It is `told` it or not."""
    _, names, points = decode_trajectory(recorded_trajectory())
    friction = {"viscous_friction": UR10_VISCOUS, "coulomb_friction": UR10_COULOMB}
    clean = ("sine.amplitude", "viscous_friction", "coulomb_friction", "payload.mass")
    experiment = Experiment.load(urdf=urdf_of("ur10")).changed(
        {"reference.type": "hold", "reference.center": None, "protect_limits": True}
        | (friction if told else {}),
        {f"disturbance.{name}": 0 for name in clean}
        | friction
        | {"initial_position": points[0].positions},
    )
    plant, supervisor = Plant(experiment.plant), Supervisor(experiment.controller)
    arm = supervisor.arm
    goal = Goal(Trajectory(arm, names, points), Tolerances(arm, supervisor.settings.constraints))
    supervisor.activate()
    errors, torques = [], []
    while not goal.outcome:
        torques.append(supervisor.answer(plant.t, *plant.measure()))
        errors.append(supervisor.step.error)
        if not plant.stamp:
            supervisor.follow(goal)
        plant.command(torques[-1])
        plant.step()
    return np.array(errors), np.array(torques), goal
