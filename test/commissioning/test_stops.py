"""Arms that are wired wrongly, blocked, pushed or cut off: the cause, and a safe stop."""

import numpy as np
import pytest

from hgsmc_ros import HgsmcError, InputError
from hgsmc_ros.commissioning.recording import STOPPED, SWEEP, WANDER
from support.commissioning import MACHINES, fly, machine

SPAN = 0.5


def loaded(index=0, **truth):
    found = machine(*MACHINES[index], **truth)
    payload = {"disturbance.payload.mass": 0.03 * found.arm.moving_mass}
    return found._replace(truth=found.truth.updated(payload))


def stops(job, plant, words, within=SPAN, **wiring):
    """It names the cause, saves nothing, keeps the recording, and holds the arm within the span."""
    furthest, _ = fly(job, plant, **wiring)
    assert words in job.failure and job.recording.marks[-1].name == STOPPED
    with pytest.raises(HgsmcError, match="commissioning stopped"):
        job.save("never.yaml")
    end = plant.t + 1.5
    later, _ = fly(job, plant, until=lambda: plant.t > end, **wiring)
    assert max(furthest.max(), later.max()) < within and np.abs(plant.v).max() < 0.1


def flip(joint, n):
    return np.where(np.arange(n) == joint, -1, 1)


@pytest.mark.parametrize(
    ("index", "joint"), [(0, 0), (0, 1), (0, 5), (1, 1), (1, 4), (2, 1), (2, 2)]
)
@pytest.mark.parametrize("part", ["motor", "encoder"])
@pytest.mark.sweep
def test_a_flipped_joint(index, joint, part):
    arm = loaded(index)
    signs, pose = flip(joint, arm.arm.n), np.array(arm.truth.initial_position)
    wiring = {
        "motor": {"drive": lambda torque: signs * torque},
        "encoder": {"sensor": lambda q, v: (pose + signs * (q - pose), signs * v)},
    }
    # The manual's limit: with next to no friction, a loaded joint falls until the fault shows.
    within = 1.1 if (index, joint, part) == (2, 2, "encoder") else SPAN
    stops(arm.job(), arm.plant(), f"sign of {arm.arm.joints[joint]}", within, **wiring[part])


@pytest.mark.parametrize(
    "order", [[0, 2, 1, 3, 4, 5], [0, 1, 2, 3, 5, 4], [2, 1, 0, 3, 4, 5], [1, 2, 0, 3, 4, 5]]
)
def test_commands_in_another_order(order):
    arm = loaded()
    stops(arm.job(), arm.plant(), "joint order", drive=lambda torque: torque[order])


@pytest.mark.parametrize("index", [0, 1, 2])
@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.sweep
def test_a_wrong_gravity_setting(index, floats):
    arm = loaded(index, hardware_compensates_gravity=floats)
    job = arm.job(hardware_compensates_gravity=not floats)
    stops(job, arm.plant(), f"set hardware_compensates_gravity to {str(floats).lower()}")


@pytest.mark.parametrize(
    "wiring",
    [
        {"drive": lambda torque: 3 * torque},
        {"sensor": lambda q, v: (np.degrees(q), np.degrees(v))},
        {"sensor": lambda q, v: (q, v / 6.28)},
        {"sensor": lambda q, v: (q, -v)},
    ],
)
def test_wrong_units(wiring):
    job, plant = loaded().job(), loaded().plant()
    furthest, _ = fly(job, plant, **wiring)
    assert "units" in job.failure and (furthest.max() < SPAN or len(job.recording.marks) == 1)


@pytest.mark.parametrize(("index", "joint"), [(0, 0), (0, 2), (0, 5), (1, 3), (2, 1)])
@pytest.mark.sweep
def test_a_blocked_joint(index, joint):
    arm = loaded(index)
    friction = arm.arm.friction.coulomb + 5 * arm.arm.effort_limit * (flip(joint, arm.arm.n) < 0)
    job, plant = arm.job(), arm.plant(coulomb_friction=friction)
    stops(job, plant, f"{arm.arm.joints[joint]} does not move")
    assert abs(plant.effort - plant.arm.gravity(plant.q))[joint] < 0.1 * arm.arm.effort_limit[joint]


@pytest.mark.slow
def test_a_load_that_the_gains_cannot_hold_is_weighed():
    arm = machine(*MACHINES[1], **{"disturbance.payload.mass": 6.0})
    stops(arm.job(), arm.plant(), "kg more than its model")


def under_way(arm, stage=WANDER):
    job, plant = arm.job(), arm.plant()
    fly(job, plant, until=lambda: job.done or job.stage == stage)
    end = plant.t + 3.3
    fly(job, plant, until=lambda: plant.t > end)
    assert not job.failure and np.abs(plant.v).max() > 0.1
    return job, plant


@pytest.mark.parametrize(("index", "stage"), [(0, WANDER), (1, WANDER), (2, WANDER), (0, SWEEP)])
@pytest.mark.sweep
def test_a_push(index, stage):
    job, plant = under_way(loaded(index), stage)
    pushed, end = plant.arm.joints[1], plant.t + 0.3
    plant.injected[1] = (0.2 if index == 2 else 0.3) * plant.arm.effort_limit[1]
    fly(job, plant, until=lambda: job.failure or plant.t > end)
    plant.injected[1] = 0
    assert "pushed" in job.failure and (pushed in job.failure or index == 2)
    stops(job, plant, "pushed")


@pytest.mark.parametrize("index", [0, 1, 2])
@pytest.mark.sweep
def test_a_frozen_encoder(index):
    job, plant = under_way(loaded(index))
    frozen = np.arange(plant.arm.n) == np.abs(plant.v).argmax()
    last, name = plant.encoder.copy(), np.array(plant.arm.joints)[frozen][0]
    stops(job, plant, name, sensor=lambda q, v: (np.where(frozen, last, q), v * ~frozen))
    assert "frozen" in job.failure


def test_an_interruption():
    job, plant = under_way(loaded())
    job.stop()
    stops(job, plant, "interrupted")


@pytest.mark.parametrize("how", ["gap", "not finite"])
@pytest.mark.sweep
def test_lost_states(how):
    job, plant = under_way(loaded())
    for _ in range(60):
        if how == "not finite":
            plant.command(job.update(plant.t, np.nan * plant.q, plant.v))
        plant.step()
    stops(job, plant, "lost" if how == "gap" else "not finite")


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="span"):
        loaded().job(span=0)
    with pytest.raises(InputError, match="one value for each of shoulder_pan_joint"):
        loaded().job().update(0, [0, 0], None)
