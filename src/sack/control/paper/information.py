"""The fast form of `equations.information`, (21) in Section III-A, and of its gradient."""

from dataclasses import dataclass

import numpy as np

from sack.control.mpc.plan import Plan
from sack.control.mpc.solver.objective import Objective
from sack.control.options import Options
from sack.core.arrays import Array
from sack.kernels import bind, in_place, kernel
from sack.kernels.linalg import add_combination, all_finite, cholesky, product, rescale, solve_many, transposed
from sack.model.koopman import KoopmanModel

DEFAULT_WEIGHT = 1e-4  # beta, as a share of the cost of one standard deviation of tracking error.


@dataclass
class InformationMemory:
    gradient: Array  # the objective's, averaged over the iterations so far: in the inputs, or in all of [z; v]


class InformationCost:
    """Minus beta times the objective. It enters by its gradient alone, which is damped between iterations.

    For a `stagewise` solver the gradient stays on the lifted states. Carried back to the inputs, an unstable plant's
    would grow without bound.
    """

    def __init__(self, model: KoopmanModel, horizon: int, options: Options, cost_unit: float, stagewise: bool) -> None:
        self._half_life, self._dt = options.exploration_half_life, model.dt
        self._weight = DEFAULT_WEIGHT if options.exploration_weight is None else options.exploration_weight / cost_unit
        self._input_scale, self._settings = (
            model.input_scale,
            (options.exploration_epsilon, options.exploration_damping),
        )
        self.memory = InformationMemory(np.zeros((horizon, model.operator.shape[1] if stagewise else model.nu)))
        matrix = self.memory.gradient
        self._add = bind(_add, model.input_scale, *self._settings, matrix, then=(matrix, matrix, True, 0.0, matrix))

    def add_to(self, objective: Objective, plan: Plan) -> None:
        beta = self._weight
        if not beta or plan.lifted is None:
            return
        if self._half_life:
            beta *= 0.5 ** (plan.step * self._dt / self._half_life)
        if plan.circumstances.after_failure and not plan.iteration:
            self.memory.gradient.fill(0.0)
        operator, regressors, by_stage_state = plan.lifted
        terms, damped = objective.terms, self.memory.gradient
        if by_stage_state is None:
            self._add(operator, regressors, not plan.iteration, beta, terms.input_gradient)
            return
        (epsilon, damping), total = self._settings, np.zeros_like(damped)
        _damp(log_det(regressors, epsilon)[1], damping, damped, not plan.iteration, beta, total)
        horizon, p, nx = len(total), len(operator), terms.state_gradient.shape[1]
        with np.errstate(all="ignore"):  # The solver refuses what is not finite.
            in_states = total[1:, :p] @ by_stage_state
            terms.state_gradient[: horizon - 1] += in_states[:, :nx]
            terms.hidden_gradient[: horizon - 1] += in_states[:, nx:]
            terms.input_gradient[:horizon] += total[:, p:] / self._input_scale


@kernel
def _add(
    input_scale: Array,
    epsilon: float,
    damping: float,
    damped: Array,
    operator: Array,
    regressors: Array,
    new_step: bool,
    beta: float,
    total: Array,
) -> None:
    _damp(input_gradient(operator, regressors, epsilon, input_scale), damping, damped, new_step, beta, total)


@in_place
def _damp(gradient: Array, damping: float, damped: Array, new_step: bool, beta: float, total: Array) -> None:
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
    gradient = np.empty((len(regressors), len(input_scale)))
    _carry_back(operator, log_det(regressors, epsilon)[1], input_scale, gradient)
    return gradient


@in_place
def _carry_back(operator: Array, adjoint: Array, input_scale: Array, gradient: Array) -> None:
    p, n = operator.shape
    for k in range(len(adjoint) - 1, -1, -1):
        if k + 1 < len(adjoint):
            add_combination(adjoint[k], 1.0, adjoint[k + 1, :p], operator, n)
        for j in range(n - p):
            gradient[k, j] = adjoint[k, p + j] / input_scale[j]
