"""The invariant tube and the stage-wise tightening (Lemmas 2 and 3, and the margins sigma_i of Section IV-B)."""

from dataclasses import dataclass

import numpy as np

from sack.core.arrays import Array
from sack.theory.bounds import ErrorBounds


@dataclass(frozen=True)
class Tube:
    """Euclidean radii in the lifted state.

    Attributes:
        radius: e_bar = c delta / (1 - decay), which holds the invariant error set of Lemma 2.
        uniform: delta_plus = c delta + c mu v / (1 - decay), above every offset.
        offsets: b_m = c decay^m delta + c mu v (1 - decay^m) / (1 - decay), the furthest that stage m of the shifted
            plan can lie from the previous plan.
    """

    radius: float
    uniform: float
    offsets: Array

    @property
    def accumulated(self) -> Array:
        """varpi_j = b_0 + ... + b_{j-1}, for j = 0 to the horizon."""
        return np.concatenate([[0.0], np.cumsum(self.offsets)])

    @property
    def tightening(self) -> Array:
        """e_bar + varpi_j: how far each stage's state set is shrunk. Its input set shrinks by ||K|| times this."""
        return self.radius + self.accumulated[:-1]

    def barrier_margins(self, disturbance: float, barrier_rate: float) -> Array:
        """sigma_i / ||C|| = delta_k + varpi_{i+1} + (1 - alpha) varpi_i, for each stage."""
        return disturbance + self.accumulated[1:] + (1 - barrier_rate) * self.accumulated[:-1]


def make_tube(bounds: ErrorBounds, overshoot: float, decay: float, horizon: int) -> Tube:
    """The tube of a gain under which errors fall as overshoot * decay^j."""
    kick = overshoot * bounds.disturbance
    creep = overshoot * bounds.update * bounds.law.regressor_bound / (1 - decay)
    fading = decay ** np.arange(horizon, dtype=float)
    return Tube(kick / (1 - decay), kick + creep, kick * fading + creep * (1 - fading))
