"""Small linear systems that have a certificate. Each seed draws another one."""

from dataclasses import dataclass

import numpy as np

from sack.control.mpc.barriers.shapes import Barrier, Obstacle
from sack.core.arrays import Array
from sack.model.koopman import KoopmanModel
from sack.theory import Certificate, Uncertainty, certify


@dataclass(frozen=True)
class System:
    """A certificate, the state weights to use with it, and a reference that lies in the unsafe set."""

    certificate: Certificate
    state_weights: Array
    lure: Array


def _planar(rng: np.random.Generator, uncertainty: Uncertainty, window: int, forgetting: float) -> System:
    """A slightly unstable spiral with two inputs, beside a round obstacle."""
    turn, bearing = rng.uniform(-0.15, 0.15), rng.uniform(0, 2 * np.pi)
    a = 1.02 * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    centre = 1.5 * np.array([np.cos(bearing), np.sin(bearing)])
    certificate = certify(
        KoopmanModel.from_linear(a, np.eye(2) + rng.uniform(-0.1, 0.1, (2, 2)), dt=1.0),
        uncertainty,
        horizon=5,
        state_bounds=([-1, -1], [1, 1]),
        input_bounds=([-0.8, -0.8], [0.8, 0.8]),
        barriers=[Obstacle(center=centre, radius=1.0, states=(0, 1))],
        barrier_rate=0.7,
        window=window,
        forgetting=forgetting,
        adaptation_gain=0.4,
    )
    return System(certificate, np.ones(2), centre * 0.5)


def excited(rng: np.random.Generator) -> System:
    """The paper's own setting: an exact operator that drifts slowly, and a Gramian that stays of full rank."""
    return _planar(rng, Uncertainty(3e-3, drift=1e-7, operator_radius=3.1e-3, excitation=0.05), 30, 1.0)


def projected(rng: np.random.Generator) -> System:
    """No excitation: the operator may jump anywhere in its ball, and a disturbance is added."""
    return _planar(rng, Uncertainty(5e-4, drift=1e-3, disturbance=5e-3), 10, 0.9)


def cart(rng: np.random.Generator) -> System:
    """A double integrator that faces a wall, so that the barrier has relative degree 2."""
    dt = rng.uniform(0.8, 1.0)
    certificate = certify(
        KoopmanModel.from_linear([[1, dt], [0, 1]], [[0], [dt]], dt=dt),
        Uncertainty(5e-5, drift=1e-4, disturbance=1e-3),
        horizon=5,
        state_bounds=([-1, -1], [1, 1]),
        input_bounds=([-1], [1]),
        barriers=[Barrier(lambda x: 0.6 - x[0])],
        barrier_rate=0.7,
    )
    return System(certificate, np.array([1.0, 0.05]), np.array([0.9, 0.0]))


def scalar(rng: np.random.Generator) -> System:
    """One state and one input, where Theorem 2's bound is at its least conservative."""
    certificate = certify(
        KoopmanModel.from_linear([[rng.uniform(0.3, 1.0)]], [[rng.uniform(0.7, 1.2)]], dt=1.0),
        Uncertainty(1e-3),
        horizon=4,
        state_bounds=([-1], [1]),
        input_bounds=([-1], [1]),
        barriers=[Barrier(lambda x: 0.8 - x[0])],
        barrier_rate=0.9,
    )
    return System(certificate, np.ones(1), np.array([0.9]))
