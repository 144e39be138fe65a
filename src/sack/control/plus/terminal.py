"""A cost on the plan's last state, which stands for the stages beyond it."""

import numpy as np

from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.objective import Curvature, Objective
from sack.core.arrays import Array


class TerminalCost:
    """e' P e, for the last state's error e. `weights` is P, in the solver's unit of cost."""

    def __init__(self, weights: Array, state_scale: Array, stages: int) -> None:
        values, vectors = np.linalg.eigh(weights * np.outer(state_scale, state_scale))
        root = np.sqrt(np.maximum(values, 0.0))[:, None] * vectors.T / state_scale
        self._weights = root.T @ root
        self._curvature = Curvature(np.array([stages - 1]), np.arange(len(weights)), root[None])
        self.memory: dict[str, Array] = {}

    def add_to(self, objective: Objective, plan: Plan) -> None:
        with np.errstate(all="ignore"):  # The solver refuses what is not finite.
            objective.terms.state_gradient[-1] += self._weights @ (plan.states[-1] - plan.reference[-1])
        objective.curvatures.append(self._curvature)
