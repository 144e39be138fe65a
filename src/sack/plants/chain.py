"""Kinematics and rigid-body dynamics of a serial chain of revolute joints, as CasADi expressions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from sack.plants.symbolic import Symbolic

GRAVITY = 9.81  # m/s^2, along -z


class Link(NamedTuple):
    """A joint that turns about its own z axis, and the body that it carries. SI units."""

    origin: Any  # of the joint, in the parent's frame
    roll: float  # of the joint's frame about the parent's x axis
    mass: float
    centre: Any  # of mass, in the joint's frame
    inertia: Any  # (3, 3), about the centre of mass


def end_pose(links: Sequence[Link], q: Symbolic) -> tuple[Symbolic, Symbolic]:
    """The origin and the rotation of the last joint's frame, in the world."""
    origin, rotation = ca.DM.zeros(3), ca.DM.eye(3)
    for i, link in enumerate(links):
        origin = origin + rotation @ ca.DM(link.origin)
        rotation = rotation @ _rotation(link, q[i])
    return origin, rotation


def inverse_dynamics(
    links: Sequence[Link], q: Symbolic, rate: Symbolic, acceleration: Symbolic, gravity: float = GRAVITY
) -> Symbolic:
    """The torques M(q) q'' + C(q, q') q' + G(q), by the recursive Newton-Euler algorithm."""
    axis = ca.DM([0, 0, 1])
    rotations = [_rotation(link, q[i]) for i, link in enumerate(links)]
    spin, spin_rate, linear = ca.DM.zeros(3), ca.DM.zeros(3), gravity * axis
    wrenches = []
    for i, (link, rotation) in enumerate(zip(links, rotations, strict=True)):
        origin, centre, inertia = ca.DM(link.origin), ca.DM(link.centre), ca.DM(link.inertia)
        linear = rotation.T @ (linear + ca.cross(spin_rate, origin) + ca.cross(spin, ca.cross(spin, origin)))
        carried = rotation.T @ spin
        spin = carried + axis * rate[i]
        spin_rate = rotation.T @ spin_rate + ca.cross(carried, axis * rate[i]) + axis * acceleration[i]
        force = link.mass * (linear + ca.cross(spin_rate, centre) + ca.cross(spin, ca.cross(spin, centre)))
        wrenches.append((force, inertia @ spin_rate + ca.cross(spin, inertia @ spin) + ca.cross(centre, force)))
    torques = []
    force, moment = ca.DM.zeros(3), ca.DM.zeros(3)
    for link, rotation, (own_force, own_moment) in reversed(list(zip(links, rotations, wrenches, strict=True))):
        torques.append(moment[2] + own_moment[2])
        force = rotation @ (force + own_force)
        moment = rotation @ (moment + own_moment) + ca.cross(ca.DM(link.origin), force)
    return ca.vertcat(*reversed(torques))


def mass_matrix(links: Sequence[Link], q: Symbolic) -> Symbolic:
    """M(q), a column at a time."""
    rest = ca.DM.zeros(len(links))
    columns = [inverse_dynamics(links, q, rest, ca.DM(unit), gravity=0) for unit in np.eye(len(links))]
    return ca.tril2symm(ca.tril(ca.horzcat(*columns)))


def solve_symmetric(matrix: Symbolic, right: Symbolic) -> Symbolic:
    """Solve a positive definite system by LDL, which takes far fewer operations than CasADi's default QR."""
    return ca.ldl_solve(ca.SX(right), *ca.ldl(matrix, False))


def _rotation(link: Link, angle: Symbolic) -> Symbolic:
    # Rounding makes the zeros of a right angle exact, and CasADi then drops their terms.
    c, s = round(float(np.cos(link.roll)), 15), round(float(np.sin(link.roll)), 15)
    turn = ca.blockcat([[ca.cos(angle), -ca.sin(angle), 0], [ca.sin(angle), ca.cos(angle), 0], [0, 0, 1]])
    return ca.DM([[1, 0, 0], [0, c, -s], [0, s, c]]) @ turn
