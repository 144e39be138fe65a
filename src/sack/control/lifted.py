"""The paper's linear lifted model in closed loop: its adaptation window, and its condensed predictions."""

from functools import partial

import numpy as np

from sack.arrays import Array
from sack.control.adaptation import AdaptationLaw, GradientLaw, small_gramian
from sack.control.dynamics import Dynamics, Forecaster
from sack.control.information import input_gradient
from sack.control.options import Options
from sack.jit import bind, in_place, kernel
from sack.linalg import copy, transposed
from sack.model.chart import origin_of, rotate
from sack.model.koopman import KoopmanModel
from sack.model.lifted import Lifting, forecast, lift_all, roll_out
from sack.simd import add_combination


class LiftedDynamics(Dynamics):
    """z+ = [A B] [z; v], adapted by `law` once each new state has arrived. With no law it stays frozen."""

    def __init__(self, model: KoopmanModel, horizon: int, options: Options, law: AdaptationLaw | None) -> None:
        super().__init__(model.nx, model.nu, horizon)
        (p, n), w = model.operator.shape, options.window
        self.law, self.operator = law, model.operator.copy()
        self._offline, self._lifting, self._forgetting = model.operator, model.lifting, options.forgetting
        self._least = 1 if options.partial_window else w
        self._origin, self._count = np.zeros(model.nx), np.zeros(1)
        self._pairs = np.zeros((w, 2, model.nx))  # the window's states, before and after each step, newest last
        self._regressors, self._successors = np.zeros((w, n)), np.zeros((w, p))
        self._planned = np.zeros((horizon + 1, n))  # regressors along the plan; row 0 starts with the present z
        self._markov = np.zeros((model.nx, horizon * model.nu))
        self._expected = np.zeros((2, model.nx))
        self.memory |= {
            "operator": self.operator,
            "origin": self._origin,
            "count": self._count,
            "pairs": self._pairs,
            "regressors": self._regressors,
            "successors": self._successors,
            "lifted": self._planned[0],
            **{f"law.{name}": array for name, array in getattr(law, "memory", {}).items()},
        }

        self._measured, self._applied, self._inputs = (
            np.zeros(model.nx),
            np.zeros((1, model.nu)),
            np.zeros((horizon, model.nu)),
        )
        chart = (self._lifting, self.operator, self._origin)
        window = (self._count, self._pairs, self._regressors, self._successors)
        self._roll_out = bind(roll_out, *chart, self._applied, self._planned, self._expected)
        self._take = bind(
            _move, self._lifting, self._measured, self.state, self._origin, self._planned, *window, then=(True,)
        )
        self._condense = bind(
            _condense, *chart, self._inputs, self._planned, self.states, self._markov, self.sensitivity
        )

    def expect(self, applied: Array) -> Array:
        self._applied[0] = applied
        self._roll_out()
        return self._expected[1]

    def learn(self, measured: Array, applied: Array) -> None:
        count = self._move(measured, True)
        if self.law is not None and count >= self._least:
            self.law.update(self.operator, self._regressors[-count:], self._successors[-count:])

    def restart(self, measured: Array) -> None:
        self._move(measured, False)

    def _move(self, measured: Array, record: bool) -> int:
        self._measured[:] = measured
        return self._take(record)

    def recover(self) -> None:
        self.operator[:] = self._offline

    def turn(self, turns: Array) -> None:
        super().turn(turns)
        self._origin += turns
        self._pairs += turns

    def linearise(self, inputs: Array) -> None:
        self._inputs[:] = inputs
        self._condense()

    def hessian(self, weights: Array, out: Array) -> None:
        _toeplitz_hessian(self._markov, weights, len(self.sensitivity), out)

    def information(self, epsilon: float) -> Array:
        return input_gradient(self.operator, self._planned[:-1], epsilon, self._lifting.input_scale)

    def gramian(self) -> tuple[Array, float]:
        count, eigenvalues = int(self._count[0]), np.zeros(self.operator.shape[1])
        if count:
            found = np.linalg.eigvalsh(small_gramian(self._regressors[-count:], self._forgetting))
            eigenvalues[-len(found) :] = np.maximum(found, 0.0)
        if not (count and isinstance(self.law, GradientLaw)):
            return eigenvalues, float("nan")
        return eigenvalues, self.law.step_size / (eigenvalues[-1] if self.law.normalised else 1.0)

    def forecaster(self) -> Forecaster:
        return partial(forecast, self._lifting, self.operator.copy())


@kernel
def _move(
    lifting: Lifting,
    measured: Array,
    state: Array,
    origin: Array,
    planned: Array,
    count: Array,
    pairs: Array,
    regressors: Array,
    successors: Array,
    record: bool,
) -> int:
    """Take a new state, and `record` the step to it. A new chart means lifting the window afresh."""
    w = len(successors)
    if record:
        for j in range(w - 1):
            copy(pairs[j, 0], pairs[j + 1, 0])
            copy(pairs[j, 1], pairs[j + 1, 1])
            copy(regressors[j], regressors[j + 1])
            copy(successors[j], successors[j + 1])
        copy(pairs[-1, 0], state)
        copy(pairs[-1, 1], measured)
        copy(regressors[-1], planned[0])
        count[0] = min(count[0] + 1, w)
    new_origin = origin_of(measured, lifting.state_mean, lifting.angles, lifting.frame)
    stale = int(count[0]) if _differ(new_origin, origin) else 0
    copy(origin, new_origin)
    copy(state, measured)

    # The stale states and then the new one are lifted together, and a repeat of the state before is lifted only once.
    distinct, places, last = np.empty((2 * stale + 1, len(state))), np.empty(2 * stale + 1, np.int64), -1
    for i in range(len(places)):
        wanted = pairs[w - stale + i // 2, i % 2] if i < 2 * stale else measured
        if last < 0 or _differ(wanted, distinct[last]):
            last += 1
            copy(distinct[last], wanted)
        places[i] = last
    lifted = lift_all(lifting, distinct[: last + 1], origin)
    for j in range(stale):
        copy(regressors[w - stale + j], lifted[places[2 * j]])
        copy(successors[w - stale + j], lifted[places[2 * j + 1]])
    copy(planned[0], lifted[last])
    if record:
        copy(successors[-1], lifted[last])
    return int(count[0])


@in_place
def _differ(a: Array, b: Array) -> bool:
    different = False
    for i in range(len(a)):
        different |= a[i] != b[i]
    return different


@kernel
def _condense(
    lifting: Lifting,
    operator: Array,
    origin: Array,
    inputs: Array,
    planned: Array,
    states: Array,
    markov: Array,
    sensitivity: Array,
) -> None:
    """`markov` holds the blocks C A^k B for k from N - 1 down to 0, so each stage's sensitivity is a tail of it."""
    roll_out(lifting, operator, origin, inputs, planned, states)
    (horizon, nu), p, nx = inputs.shape, len(operator), states.shape[1]
    columns, column, following, block = transposed(operator), np.empty(p), np.empty(p), np.empty(nx)
    for j in range(nu):
        for i in range(p):
            column[i] = operator[i, p + j] / lifting.input_scale[j]
        for k in range(horizon - 1, -1, -1):
            for i in range(nx):
                block[i] = lifting.state_scale[i] * column[i]
            if len(lifting.frame):
                rotate(block, origin[lifting.frame[2]], lifting.frame)
            for i in range(nx):
                markov[i, k * nu + j] = block[i]
            following[:] = 0.0
            add_combination(following, 1.0, column, columns, p)
            column, following = following, column
    for k in range(horizon):
        for i in range(nx):
            copy(sensitivity[k, i], markov[i, (horizon - 1 - k) * nu :])


@kernel
def _toeplitz_hessian(markov: Array, weights: Array, horizon: int, out: Array) -> None:
    """In O(N^2): each block is the one below and to its right, plus the last stage's share."""
    nx, n = markov.shape
    nu, column = n // horizon, np.empty(nx)
    for row in range(n - 1, -1, -1):
        if row + nu < n:
            copy(out[row], out[row + nu, nu : nu + row + 1])
        else:
            out[row] = 0.0
        for i in range(nx):
            column[i] = weights[i] * markov[i, row]
        add_combination(out[row], 1.0, column, markov, row + 1)
