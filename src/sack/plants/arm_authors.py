"""The 3R arm on which the authors' earlier network was trained (arXiv 2405.09101)."""

import casadi as ca

from sack.plants.arm import Arm
from sack.plants.symbolic import Symbolic


class AuthorsArm(Arm):
    """Our arm with each centre of mass 1.5 m from its joint, advanced by one forward Euler step in each period.

    Those two changes make it fit their published training data to rounding.
    """

    centre_of_mass = 1.5

    def _discrete(self, x: Symbolic, u: Symbolic, w: Symbolic) -> Symbolic:
        return x + self.dt * (ca.SX(self.dynamics(x, u)) + w)
