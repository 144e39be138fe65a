"""The Franka Research 3 of Section VI-C under torque control, in MuJoCo."""

from functools import cached_property
from typing import Any

import casadi as ca
import mujoco
import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.plants import fr3_model
from sack.plants.base import Plant
from sack.plants.chain import end_pose, inverse_dynamics, mass_matrix, solve_symmetric
from sack.plants.fr3_model import ARMATURE, DAMPING, FLANGE, LINKS, LOWER, MAX_SPEED, MAX_TORQUE, PALM, UPPER
from sack.plants.recording import heading_of, random_reference, rate_of, rollout
from sack.plants.symbolic import Compiled, Symbolic

CENTRE = np.array([0.5, 0.0, 0.35])  # m, the middle of the task region
TRAINING_REACH = np.array([0.15, 0.38, 0.1])  # m, how far a training waypoint is from it along each axis


def inverse_kinematics(palms: Array, yaw: Array | float = 0.0) -> Array:
    """Joint angles (T, 7) that put the palm at `palms` (T, 3), facing down, its long side at `yaw` (rad) from y.

    Joints 3 and 5 stay at zero, which leaves a planar two-link arm from the shoulder to the wrist.
    """
    shoulder, upper, offset, fore, wrist = 0.333, 0.316, 0.0825, 0.384, 0.088  # m
    x, y, z = palms.T
    out, up = np.hypot(x, y) - wrist, z + PALM + FLANGE - shoulder
    a, b = np.hypot(upper, offset), np.hypot(fore, offset)
    with np.errstate(invalid="ignore"):
        bend = np.arccos((out**2 + up**2 - a**2 - b**2) / (2 * a * b))
    q1 = np.arctan2(y, x)
    q2 = np.arctan2(out, up) - np.arctan2(b * np.sin(bend), a + b * np.cos(bend)) - np.arctan2(offset, upper)
    q4 = -bend - np.arctan2(offset, upper) - np.arctan2(offset, fore)
    q = np.column_stack([q1, q2, np.zeros_like(x), q4, np.zeros_like(x), q2 - q4, q1 + np.pi / 4 - yaw])
    reachable = ((q >= LOWER) & (q <= UPPER)).all(axis=1)
    if not reachable.all():
        k = int(reachable.argmin())
        raise SackError(f"path point {k}, {palms[k]}, is out of the FR3's reach with the hand down and along the path")
    return q


class FR3(Plant):
    """Seven joints with Franka's inertias and limits, and the Franka hand. Gravity is not compensated.

    State: seven angles (rad) and their rates (rad/s). Input: seven torques (N m).
    resistive_torque: the fraction of each commanded torque that is lost; 0.4 applies 60 % of it.
    friction: dry friction in every joint, N m. Like the joints' end stops, `dynamics` and `linearise` leave it out.
    """

    nx, nu = 14, 7
    input_bounds = (-MAX_TORQUE, MAX_TORQUE)
    state_bounds = (np.concatenate([LOWER, -MAX_SPEED]), np.concatenate([UPPER, MAX_SPEED]))
    state_names = tuple(f"{name}{i}" for name in ("q", "dq") for i in range(1, 8))
    input_names = tuple(f"tau{i}" for i in range(1, 8))
    home = np.concatenate([inverse_kinematics(CENTRE[None])[0], np.zeros(7)])
    hand_size = fr3_model.HAND_SIZE  # m, across and along the path
    keywords = ("resistive_torque", "friction")
    resistive_torque: float = 0.0
    friction: float = 0.0
    compensates_gravity = False

    def check(self) -> None:
        if not 0 <= self.resistive_torque < 1:
            raise SackError(f"resistive_torque is a fraction, from 0 to below 1, got {self.resistive_torque}")
        if self.friction < 0:
            raise SackError(f"friction must not be negative, got {self.friction}")

    def dynamics(self, x: Symbolic, u: Symbolic) -> Symbolic:
        inertia = mass_matrix(LINKS, x[:7]) + np.diag(ARMATURE)
        net = (1 - self.resistive_torque) * u - self._torques(x, ca.DM.zeros(7))
        return ca.vertcat(x[7:], solve_symmetric(inertia, net))

    def position(self, x: Symbolic) -> Symbolic:
        """The centre of the palm."""
        origin, rotation = end_pose(LINKS, x)
        return origin + rotation[:, 2] * (FLANGE + PALM)

    def footprint(self, x: Symbolic) -> Symbolic:
        """The palm seen from above, (2, 6), in order around it: its corners, and the middles of its long sides.

        In a bend the corners come nearest to the outer wall, and a middle to the inner one.
        """
        return self._outline(x)[:2, :]

    def heights(self, x: Symbolic) -> Symbolic:
        """Those of the footprint's points."""
        return self._outline(x)[2, :]

    def _outline(self, x: Symbolic) -> Symbolic:
        origin, rotation = end_pose(LINKS, x)
        outline = np.array([[1, -1, -1, -1, 1, 1], [1, 1, 0, -1, -1, 0]]) * np.array(self.hand_size)[:, None] / 2
        local = fr3_model.HAND_ROTATION @ np.vstack([outline, np.full(6, FLANGE + PALM)])
        return ca.repmat(origin, 1, 6) + rotation @ ca.DM(local)

    def linearise(self, x: Any, u: Any, k: int = 0) -> tuple[Array, Array, Array]:
        """The next state is exact. The Jacobians are those of the flow linearised at mid-step: error O(dt^3)."""
        model, data = self._smooth
        data.qpos, data.qvel, data.ctrl = x[:7], x[7:], np.multiply(u, 1 - self.resistive_torque)
        mujoco.mj_step(model, data, self._count)
        x_next = np.concatenate([data.qpos, data.qvel])

        # One Euler step of 1 s changes the rates by the acceleration, so its Jacobians hold the flow's.
        model, data = self._probe
        middle = (x + x_next) / 2
        data.qpos, data.qvel, data.ctrl = middle[:7], middle[7:], self._smooth[1].ctrl
        flow, gain, eye = np.empty((14, 14)), np.empty((14, 7)), np.eye(14)
        mujoco.mjd_transitionFD(model, data, 1e-7, False, flow, gain, None, None)
        flow -= eye
        flow[:7], gain[:7] = eye[7:], 0
        flow *= self.dt
        series = eye + flow @ (eye / 2 + flow / 6)
        return x_next, eye + series @ flow, series @ gain * (self.dt * (1 - self.resistive_torque))

    def record(self, rng: np.random.Generator, steps: int) -> Trajectory:
        """Computed-torque tracking of a joint-space curve through hand-down poses, each joint moved by SD 0.1 rad."""

        def waypoint() -> Array:
            palm = CENTRE + TRAINING_REACH * rng.uniform(-1, 1, 3)
            return inverse_kinematics(palm[None], rng.uniform(-0.75, 0.75))[0] + rng.normal(0, 0.1, 7)

        q, rate, acceleration, *_ = random_reference(waypoint, rng, steps, self.dt, max_speed=rng.uniform(0.4, 1.8))
        reference = np.hstack([q, rate, acceleration])
        noise = (2.0, 2.0, 2.0, 2.0, 0.4, 0.4, 0.3)
        return rollout(self, reference[0, :14], rng, steps, lambda k, x: self._tracker(x, reference[k])[0][:, 0], noise)

    def reset(self, x0: Any, rng: np.random.Generator | int | None = 0) -> None:
        super().reset(x0, rng)
        mujoco.mj_resetData(*self._true)

    def _follow(self, path: Array) -> Array:
        """The hand faces down, with its long side along the path."""
        q = inverse_kinematics(path, heading_of(path[:, [1, 0]] * (1, -1), period=np.pi))
        return np.hstack([q, rate_of(q, self.dt)])

    def _advance(self, u: Any) -> Array:
        model, data = self._true
        data.qpos, data.qvel = self.state[:7], self.state[7:]
        data.ctrl = self._applied(u)
        mujoco.mj_step(model, data, self._count)
        return np.concatenate([data.qpos, data.qvel])

    def _applied(self, u: Any) -> Array:
        """What reaches the joints of a commanded torque."""
        return np.minimum(np.maximum(u, self.input_bounds[0]), self.input_bounds[1]) * (1 - self.resistive_torque)

    def _build(self) -> None:
        self._count = self._substeps()
        xml = fr3_model.mjcf(self.dt / self._count, self.friction)
        true, smooth, probe = (mujoco.MjModel.from_xml_string(xml) for _ in range(3))
        for model in (true, smooth, probe) if self.compensates_gravity else ():
            model.opt.gravity[:] = 0.0
        for model in (smooth, probe):
            model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
        probe.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_EULERDAMP
        probe.opt.integrator, probe.opt.timestep = mujoco.mjtIntegrator.mjINT_EULER, 1.0
        self._true, self._smooth, self._probe = ((model, mujoco.MjData(model)) for model in (true, smooth, probe))

    @cached_property
    def _tracker(self) -> Compiled:
        x, reference = ca.SX.sym("x", 14), ca.SX.sym("reference", 21)
        bandwidth = min(5.0, 0.3 / self.dt)  # rad/s, critically damped
        wanted = reference[14:] + 2 * bandwidth * (reference[7:14] - x[7:]) + bandwidth**2 * (reference[:7] - x[:7])
        return Compiled([x, reference], [self._torques(x, wanted)])

    def _torques(self, x: Symbolic, acceleration: Symbolic) -> Symbolic:
        """What must be commanded for `acceleration` at state `x`."""
        torques = inverse_dynamics(LINKS, x[:7], x[7:], acceleration) + ca.DM(ARMATURE) * acceleration + DAMPING * x[7:]
        if self.compensates_gravity:
            torques -= inverse_dynamics(LINKS, x[:7], ca.DM.zeros(7), ca.DM.zeros(7))
        return torques
