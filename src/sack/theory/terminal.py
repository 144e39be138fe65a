"""The terminal set, and the conditions under which it and the tightened sets exist (Assumption 6, Theorem 3)."""

from dataclasses import dataclass

import numpy as np

from sack.core.arrays import Array
from sack.theory.lyapunov import Lyapunov
from sack.theory.tube import Tube


@dataclass(frozen=True)
class Condition:
    """`margin + slope * r <= available`, for the terminal set {z : z' P z <= r^2}, in the user's own units."""

    assumption: str
    subject: str
    margin: float
    slope: float
    available: float

    def needed(self, radius: float) -> float:
        """The left side."""
        return self.margin + self.slope * radius

    def load(self, radius: float) -> float:
        """What is needed over what is available. The condition holds up to 1."""
        return self.needed(radius) / self.available

    @property
    def largest_radius(self) -> float:
        """The r at which the condition binds."""
        return (self.available - self.margin) / self.slope if self.slope > 0 else np.inf

    def describe(self, radius: float) -> str:
        """One line for a person."""
        return (
            f"{self.assumption}: {self.subject} needs {self.needed(radius):.3g} and has {self.available:.3g} "
            f"({self.load(radius):.3g} times)"
        )


def smallest_radius(lyapunov: Lyapunov, tube: Tube, offset: float) -> float:
    """The least r at which the terminal set is robustly invariant (Assumption 6(ii)).

    `offset` bounds the step that a model takes from the equilibrium, which the paper takes to be zero.
    """
    return lyapunov.overshoot * (tube.uniform + offset) / (1 - lyapunov.decay)


def box_conditions(lyapunov: Lyapunov, tube: Tube, room: Array, scale: Array, names: list[str]) -> list[Condition]:
    """Theorem 3's containments: the terminal set, widened by delta_plus, and its inputs fit the last stage's sets.

    `room` is the distance from the equilibrium to the nearer bound of each state and then of each input.
    """
    n, gain = len(lyapunov.matrix), lyapunov.gain
    rows = np.vstack([np.eye(n), gain])
    support = np.sqrt(np.einsum("ij,jk,ik->i", rows, np.linalg.inv(lyapunov.matrix), rows))
    shrink = np.concatenate([np.ones(n), np.full(len(gain), np.linalg.norm(gain, 2))]) * tube.tightening[-1]
    margin = shrink + np.linalg.norm(rows, axis=1) * tube.uniform
    assumption = "Assumption 6 (the terminal set fits the tightened sets)"
    return [
        Condition(assumption, f"the room about {name}", *(float(scale[i] * v[i]) for v in (margin, support, room)))
        for i, name in enumerate(names)
    ]


def barrier_conditions(
    lyapunov: Lyapunov, tube: Tube, offset: float, last_margin: float, rate: float, heights: Array, lipschitz: Array
) -> list[Condition]:
    """The condition that Theorem 3 lacks: the terminal law meets the last barrier row.

    The shifted plan ends with a step from z, where ||z||_P <= r + delta_plus, to z+ = (A + B K) z + offset. So
    h(z+) - (1 - alpha) h(z) >= alpha h(0) - L ((decay + 1 - alpha)(r + delta_plus) + offset), which must reach
    L sigma_{N-1}. `heights` holds h(0) for each barrier row.
    """
    travel = lyapunov.decay + 1 - rate
    margin = last_margin + travel * tube.uniform + offset
    assumption = "The terminal barrier condition (added to Theorem 3)"
    return [
        Condition(assumption, f"barrier row {i} at the equilibrium", slope * margin / rate, slope * travel / rate, h)
        for i, (h, slope) in enumerate(zip(heights.tolist(), lipschitz.tolist(), strict=True))
    ]
