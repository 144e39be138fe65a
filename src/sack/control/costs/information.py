"""The D-optimal information objective (Section III-A): log det(V V' + epsilon I) of the planned regressors."""

from dataclasses import dataclass

import numpy as np

from sack.control.options import Options
from sack.control.plan import Plan
from sack.control.solver.objective import Objective
from sack.core.arrays import Array
from sack.kernels import in_place, kernel
from sack.kernels.linalg import add_combination, all_finite, cholesky, product, rescale, solve_many, transposed
from sack.model.koopman import KoopmanModel

DEFAULT_WEIGHT = 1e-4  # beta, as a share of the cost of one standard deviation of tracking error.


@dataclass
class InformationMemory:
    gradient: Array  # (horizon, nu): the objective's, averaged over the iterations so far


class InformationCost:
    """Minus beta times the objective. It enters by its gradient alone, which is damped between iterations."""

    def __init__(self, model: KoopmanModel, horizon: int, options: Options, cost_unit: float) -> None:
        self._options, self._dt, self._input_scale = options, model.dt, model.input_scale
        self._weight = DEFAULT_WEIGHT if options.exploration_weight is None else options.exploration_weight / cost_unit
        self.memory = InformationMemory(np.zeros((horizon, model.nu)))

    def weight(self, step: int) -> float:
        """beta at this step of the run, in the solver's unit of cost."""
        half_life = self._options.exploration_half_life
        return self._weight * 0.5 ** (step * self._dt / half_life) if half_life else self._weight

    def add_to(self, objective: Objective, plan: Plan) -> None:
        beta, options, damped = self.weight(plan.step), self._options, self.memory.gradient
        if not beta or plan.lifted is None:
            return
        if plan.after_failure and not plan.iteration:
            damped.fill(0.0)
        operator, regressors = plan.lifted
        gradient = input_gradient(operator, regressors, options.exploration_epsilon, self._input_scale)
        _add(gradient, not plan.iteration, options.exploration_damping, beta, damped, objective.terms.input_gradient)


@in_place
def _add(gradient: Array, new_step: bool, damping: float, beta: float, damped: Array, total: Array) -> None:
    """On a new step, the damped gradient first moves on a stage. One that overflows is added, but not remembered."""
    for k in range(len(damped)):
        source = min(k + 1, len(damped) - 1) if new_step else k
        for j in range(damped.shape[1]):
            damped[k, j] = damping * damped[source, j] + (1.0 - damping) * gradient[k, j]
            total[k, j] -= 0.5 * beta * damped[k, j]
    if not all_finite(damped):
        damped[:] = 0.0


@kernel
def log_det(regressors: Array, epsilon: float) -> tuple[float, Array]:
    """The objective, and its gradient 2 (V V' + epsilon I)^-1 V, for regressors in rows. NaN if they overflow.

    Both come from the smaller of V V' and V' V, whose determinants differ by a power of epsilon.
    """
    count, n = regressors.shape
    short = transposed(regressors)
    if count <= n:
        short = transposed(short)
    gram = product(short, transposed(short))
    for i in range(len(gram)):
        gram[i, i] += epsilon
    usable = cholesky(gram)
    solve_many(gram, short)
    value = (n - len(gram)) * np.log(epsilon) if usable else np.nan
    for i in range(len(gram)):
        value += 2.0 * np.log(gram[i, i])
        rescale(short[i], 2.0 if usable else np.nan, short.shape[1])
    return value, short if count <= n else transposed(short)


@kernel
def input_gradient(operator: Array, regressors: Array, epsilon: float, input_scale: Array) -> Array:
    """The objective's gradient in the planned inputs, carried back through z+ = A z + B v by the adjoint."""
    p, n = operator.shape
    adjoint = log_det(regressors, epsilon)[1]
    gradient = np.empty((len(regressors), n - p))
    for k in range(len(regressors) - 1, -1, -1):
        if k + 1 < len(regressors):
            add_combination(adjoint[k], 1.0, adjoint[k + 1, :p], operator, n)
        for j in range(n - p):
            gradient[k, j] = adjoint[k, p + j] / input_scale[j]
    return gradient
