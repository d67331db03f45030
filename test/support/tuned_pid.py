"""joint_trajectory_controller's PID plus gravity, tuned on an arm's true linear model."""

import numpy as np
from scipy.optimize import minimize

from hgsmc_ros.control.design.plants import Plants
from hgsmc_ros.control.settings import LoopSettings

PEAK = 2.0


def tune_pid(true_arm, poses, period, delay):
    """Rows of P, I and D with the least error after a step of torque, at our own margin.

    It knows the truth, and need only suit the `poses` that it will be scored in.
    """
    arm = true_arm.copy()
    arm.inertia_samples = np.repeat([arm.mass_matrix(q) for q in poses], 10, axis=0)
    plants = Plants(arm, LoopSettings(period=period, delay=delay))
    plants = plants.only(np.flatnonzero(plants.nominal)[[0, 3]])
    s = 1j * plants.omega[:, None]
    terms = np.array([1 + 0 * s, period / -np.expm1(-s * period), s], complex) * np.ones(arm.n)
    terms[2] /= 1 + s * arm.drives.velocity_lag
    pushed = plants.from_torque * arm.effort_limit
    pushed *= (np.sqrt(np.gradient(plants.omega)) / plants.omega)[:, None, None]
    seen = {}

    def judge(x):
        """The logarithm of the error, and each joint's room under the peak."""
        if (key := x.tobytes()) not in seen:
            response = np.sum(np.exp(x).reshape(3, 1, -1) * terms, axis=0)
            loop = np.eye(arm.n) + plants.from_command * response[:, None, :]
            inverse = np.linalg.inv(loop)
            stable = plants.stable(loop, inverse, np.linalg.det(loop), arm.n).all()
            peaks = np.abs(np.diagonal(inverse, 0, 2, 3)).max(axis=1).ravel()
            errors = np.sum(np.abs(inverse @ pushed) ** 2, axis=(0, 1, 3))
            cost = np.log(errors.sum()) + 0.2 * np.log(errors).mean()
            seen[key] = cost + 9 * (not stable), np.log(PEAK / peaks) - 9 * (not stable)
        return seen[key]

    def best():
        allowed = [key for key, (_, room) in seen.items() if room.min() > -0.005]
        return np.frombuffer(min(allowed, key=lambda key: seen[key][0]))

    for rate in np.geomspace(0.5, 60, 12):
        for inertia in (arm.armature, arm.lightest_inertia):
            judge(np.log([rate**2 / 4 * inertia, rate**3 / 40 * inertia, rate * inertia]).ravel())
    for reach in [0.7] * 5 + [0.3] * 3:
        minimize(
            lambda x: judge(x)[0],
            start := best(),
            method="SLSQP",
            bounds=np.add.outer(start, [-reach, reach]),
            constraints={"type": "ineq", "fun": lambda x: judge(x)[1]},
            options={"maxiter": 12, "eps": 1e-4},
        )
    return np.exp(best()).reshape(3, -1)


def pid(gains, model, period):
    """The law, as a function like `Controller.update`."""
    (p, i, d), integral = gains, np.zeros(model.n)

    def update(t, q, v, q_ref, v_ref, a_ref):
        integral[:] += period * i * (q_ref - q)
        return p * (q_ref - q) + integral + d * (v_ref - v) + model.gravity(q)

    return update
