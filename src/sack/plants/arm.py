"""The spatial 3R arm of Section VI-A."""

from functools import cached_property

import casadi as ca
import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.plants.base import Plant
from sack.plants.chain import GRAVITY, solve_symmetric
from sack.plants.recording import in_ball, random_reference, rate_of, rollout
from sack.plants.symbolic import Compiled, Symbolic

LINK_MASS = 0.6  # kg; each link is a thin rod of 1 m
CENTRE = np.array([2.0, 0.0, 0.0])  # m, the middle of the task region


def inverse_kinematics(tips: Array) -> Array:
    """Joint angles (T, 3) for tip positions (T, 3), on the branch 0 < q2 < pi, |q3| < pi / 2."""
    x, y, z = tips.T
    with np.errstate(invalid="ignore"):
        forearm = 1 + np.sqrt(1 - z**2)  # links 2 and 3, seen from above
        elbow = np.arccos((x**2 + y**2 - 1 - forearm**2) / (2 * forearm))
    if np.isnan(elbow).any():
        k = int(np.isnan(elbow).argmax())
        raise SackError(f"path point {k}, {tips[k]}, is out of the arm's reach")
    shoulder = np.unwrap(np.arctan2(y, x)) - np.arctan2(forearm * np.sin(elbow), 1 + forearm * np.cos(elbow))
    return np.column_stack([shoulder, elbow, np.arcsin(z)])


class Arm(Plant):
    """M(q) q'' + C(q, q') q' + G(q) = torque. Joints 1 and 2 turn about the vertical, and joint 3 lifts the tip.

    Its standard Denavit-Hartenberg parameters are a = (1, 1, 1) m, d = 0 and alpha = (0, 90 degrees, 0).
    State: three angles (rad) and their rates (rad/s). Input: three torques (N m).
    mass_shift: the relative change in every link's mass and inertia; -0.6 is 60 % lighter.
    """

    nx, nu = 6, 3
    input_bounds = ([-30.0] * 3, [30.0] * 3)
    state_names = ("q1", "q2", "q3", "dq1", "dq2", "dq3")
    input_names = ("tau1", "tau2", "tau3")
    home = np.concatenate([inverse_kinematics(CENTRE[None])[0], np.zeros(3)])
    training_radius = 0.7
    keywords = ("mass_shift",)
    mass_shift: float = 0.0
    centre_of_mass = 0.5  # m along each link, from its joint

    def check(self) -> None:
        if self.mass_shift <= -1:
            raise SackError(f"mass_shift must be above -1 (-0.6 is 60 % lighter), got {self.mass_shift}")

    def dynamics(self, x: Symbolic, u: Symbolic) -> Symbolic:
        inertia, bias = self._terms(x)
        return ca.vertcat(x[3:], solve_symmetric(inertia, u - bias))

    def position(self, x: Symbolic) -> Symbolic:
        forearm = 1 + ca.cos(x[2])
        return ca.vertcat(
            ca.cos(x[0]) + forearm * ca.cos(x[0] + x[1]), ca.sin(x[0]) + forearm * ca.sin(x[0] + x[1]), ca.sin(x[2])
        )

    def record(self, rng: np.random.Generator, steps: int) -> Trajectory:
        """Computed-torque tracking of a joint-space curve whose waypoints put the tip near the centre."""

        def waypoint() -> Array:
            return inverse_kinematics(CENTRE + self.training_radius * in_ball(rng, 3)[None])[0]

        q, rate, acceleration, *_ = random_reference(waypoint, rng, steps, self.dt, max_speed=rng.uniform(0.4, 2.0))
        reference = np.hstack([q, rate, acceleration])
        return rollout(
            self, reference[0, :6], rng, steps, lambda k, x: self._tracker(x, reference[k])[0][:, 0], (2.0, 2.0, 1.0)
        )

    def _terms(self, x: Symbolic) -> tuple[Symbolic, Symbolic]:
        """M(q), and C(q, q') q' + G(q) from Lagrange's equations."""
        q, rate = ca.SX.sym("q", 3), ca.SX.sym("rate", 3)
        c2, s2, c3, s3 = ca.cos(q[1]), ca.sin(q[1]), ca.cos(q[2]), ca.sin(q[2])
        # Per kg: a link's inertia about its joint is own / 12, and links 2 and 3 have these moments about joint 2.
        c, own = self.centre_of_mass, 12 * self.centre_of_mass**2 + 1
        first, second = (2 + 2 * c + 2 * c * c3) / 2, (12 + own + own * (c3 * c3)) / 12 + 2 * c * c3
        m11, m12, m13 = (24 + own) / 12 + second + 2 * first * c2, second + first * c2, -s2 * s3 * c
        mass = LINK_MASS * (1 + self.mass_shift)
        inertia = mass * ca.blockcat([[m11, m12, m13], [m12, second, 0], [m13, 0, own / 12]])
        lagrangian = ca.bilin(inertia, rate, rate) / 2 - mass * GRAVITY * s3 * c
        bias = ca.jtimes(inertia @ rate, q, rate) - ca.gradient(lagrangian, q)
        return ca.Function("terms", [q, rate], [inertia, bias])(x[:3], x[3:])

    def _follow(self, path: Array) -> Array:
        q = inverse_kinematics(path)
        return np.hstack([q, rate_of(q, self.dt)])

    @cached_property
    def _tracker(self) -> Compiled:
        x, reference = ca.SX.sym("x", 6), ca.SX.sym("reference", 9)
        bandwidth = min(5.0, 0.3 / self.dt)  # rad/s, critically damped
        wanted = reference[6:] + 2 * bandwidth * (reference[3:6] - x[3:]) + bandwidth**2 * (reference[:3] - x[:3])
        inertia, bias = self._terms(x)
        return Compiled([x, reference], [inertia @ wanted + bias])
