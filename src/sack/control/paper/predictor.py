"""The paper's linear lifted model in closed loop: its window (10) and (11), and its predictions (24b)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sack.control.mpc.plan import LiftedPlan, Prediction, StageModel
from sack.control.mpc.predictor import TAKE_EXPECTED, AdaptationLaw, Forecaster, Lesson, Predictor, Verdict
from sack.control.paper.adaptation import GradientLaw, small_gramian
from sack.core.arrays import Array, Mask
from sack.kernels import bind, in_place, kernel
from sack.kernels.linalg import add_combination, add_scaled, copy, dot, transpose_into
from sack.model.coordinates import Coordinates, origin_of, rotate
from sack.model.encoder import Encoder
from sack.model.koopman import KoopmanModel
from sack.model.lifted.model import forecast, lift_all, roll_out


class _Window(NamedTuple):
    """The last steps, newest last."""

    pairs: Array  # (w, 2, nx): the state before and after each
    regressors: Array  # [z; v] before each
    successors: Array  # z after each


@dataclass
class LiftedMemory:
    state: Array
    lifted: Array  # the state's z, followed by the input last tried on it
    origin: Array  # of the chart around the state
    operator: Array
    window: Mapping[str, Array]
    law: Mapping[str, Array]
    recorded: int = 0  # steps that have entered the window


class LiftedPredictor(Predictor):
    """z+ = [A B] [z; v], adapted by `law` once each new state has arrived. With no law it stays frozen.

    It gives its sensitivity to the inputs, or if `stagewise`, a `StageModel` whose hidden entries are the rest of z.
    """

    def __init__(
        self,
        model: KoopmanModel,
        horizon: int,
        tail: int,
        stagewise: bool,
        law: AdaptationLaw | None,
        window: int,
        partial_window: bool,
    ) -> None:
        self._offline, self._coordinates = model.require_lifted(), model.coordinates
        (p, n), nx, nu = model.operator.shape, model.nx, model.nu
        self.law, self._size, self._least = law, window, 1 if partial_window else window
        self.state, self.operator, origin = np.zeros(nx), model.operator.copy(), np.zeros(nx)
        self._window = _Window(np.zeros((window, 2, nx)), np.zeros((window, n)), np.zeros((window, p)))
        self._planned = planned = np.zeros((horizon + tail + 1, n))  # [z; v] along the plan, from the present z on
        self.memory = LiftedMemory(
            self.state, planned[0], origin, self.operator, self._window._asdict(), getattr(law, "memory", {})
        )

        self._expected, self._lesson, self._spans_gap = np.zeros(nx), Lesson(np.eye(nx)), False
        present, states = (model.coordinates, self.operator, origin), np.zeros((horizon + tail + 1, nx))
        self._expect = bind(_expect, *present, planned[0], self._expected, then=(np.zeros(nu),))
        if stagewise:
            lifted = LiftedPlan(self.operator, planned[:horizon], np.eye(p))
            self.prediction = Prediction(states, StageModel.zeros(horizon + tail, p, nu), lifted)
        else:
            sensitivity, scratch = np.zeros((horizon, nx, horizon * nu)), (np.empty((n, p)), np.empty((3, p)))
            self.prediction = Prediction(states, sensitivity, LiftedPlan(self.operator, planned[:-1]))
            self._condense = bind(_condense, *present, planned, states, sensitivity, *scratch, then=(states,))
        lifting = (model.coordinates, self._offline.encoder)
        self._move = bind(_move, *lifting, self.state, origin, planned[0], self._window, then=(origin, True, 0))

    def expect(self, applied: Array) -> Array:
        self._expect(applied)
        return self._expected

    def turn(self, turns: Array) -> None:
        for states in (self.state, self._expected, self.memory.origin, self._window.pairs):
            states += turns

    def advance(self, measured: Array, wild: bool, missing: Mask | None) -> float:
        self._spans_gap = missing is not None
        return 0.0

    def update(self, measured: Array, verdict: Verdict) -> Lesson | None:
        if verdict is not Verdict.LEARN or self._spans_gap:  # The law needs two whole measurements in a row.
            self._move(self._expected if verdict in TAKE_EXPECTED else measured, False, self._filled())
            return self._lesson if verdict is Verdict.LEARN else None
        self.memory.recorded += 1
        filled = min(self.memory.recorded, self._size)
        self._move(measured, True, filled)
        if self.law is not None and filled >= self._least:
            self.law.update(self.operator, self._window.regressors[-filled:], self._window.successors[-filled:])
        return self._lesson

    def linearise(self, inputs: Array, states: Array) -> Prediction:
        _, response, lifted = self.prediction
        if isinstance(response, StageModel) and lifted is not None and lifted.by_stage_state is not None:
            with np.errstate(all="ignore"):  # The solver refuses what is not finite.
                self._write_stages(inputs, states, response, lifted.by_stage_state)
        else:
            self._condense(inputs)
        return self.prediction

    def recover(self) -> None:
        self.operator[:] = self._offline.operator

    def forecaster(self) -> Forecaster:
        return partial(forecast, self._coordinates, self._offline.encoder, self.operator.copy())

    def gramian(self, forgetting: float) -> tuple[Array, float]:
        """The eigenvalues of the window's Gramian, rising, and the gradient law's step size."""
        filled, eigenvalues = self._filled(), np.zeros(self.operator.shape[1])
        if filled:
            found = np.linalg.eigvalsh(small_gramian(self._window.regressors[-filled:], forgetting))
            eigenvalues[-len(found) :] = np.maximum(found, 0.0)
        if not (filled and isinstance(self.law, GradientLaw)):
            return eigenvalues, float("nan")
        return eigenvalues, self.law.step_size / (eigenvalues[-1] if self.law.normalised else 1.0)

    def _write_stages(self, inputs: Array, states: Array, out: StageModel, to_lifted: Array) -> None:
        """The stage model's state s is z with its head in the user's units: z = to_lifted (s - centre)."""
        coordinates, origin, planned = self._coordinates, self.memory.origin, self._planned
        nx, p = len(origin), len(self.operator)
        turn, from_lifted, centre = np.eye(nx), np.eye(p), np.zeros(p)
        if len(frame := coordinates.frame):
            cos, sin = np.cos(origin[frame[2]]), np.sin(origin[frame[2]])
            turn[np.ix_(frame[:2], frame[:2])] = [[cos, -sin], [sin, cos]]
        from_lifted[:nx, :nx] = turn * coordinates.state_scale
        to_lifted[:nx, :nx] = turn.T / coordinates.state_scale[:, None]
        centre[:nx] = origin + turn @ coordinates.state_mean
        planned[1:, :p] = (states[1:] - centre) @ to_lifted.T
        planned[:-1, p:] = (inputs - coordinates.input_mean) / coordinates.input_scale
        self.prediction.states[:], self.prediction.states[0] = states[:, :nx], self.state
        out.transitions[:] = from_lifted @ self.operator[:, :p] @ to_lifted
        out.gains[:] = from_lifted @ self.operator[:, p:] / coordinates.input_scale
        out.gaps[:] = (planned[:-1] @ self.operator.T - planned[1:, :p]) @ from_lifted.T

    def _filled(self) -> int:
        return min(self.memory.recorded, self._size)


@in_place
def _expect(
    coordinates: Coordinates, operator: Array, origin: Array, regressor: Array, expected: Array, applied: Array
) -> None:
    """Put the input after the z in `regressor`, and write the state that follows."""
    p, n = operator.shape
    for j in range(n - p):
        regressor[p + j] = (applied[j] - coordinates.input_mean[j]) / coordinates.input_scale[j]
    for i in range(len(expected)):
        expected[i] = coordinates.state_mean[i] + coordinates.state_scale[i] * dot(operator[i], regressor, n)
    if len(coordinates.frame):
        rotate(expected, origin[coordinates.frame[2]], coordinates.frame)
    add_scaled(expected, 1.0, origin, len(expected))


@kernel
def _move(
    coordinates: Coordinates,
    encoder: Encoder,
    state: Array,
    origin: Array,
    z: Array,
    window: _Window,
    measured: Array,
    record: bool,
    filled: int,
) -> None:
    """Take a new state, and `record` the step to it. A new chart means lifting the window's `filled` steps afresh."""
    pairs, regressors, successors = window
    w = len(successors)
    if record:
        _record(window, state, z, measured)
    new_origin = origin_of(measured, coordinates.state_mean, coordinates.angles, coordinates.frame)
    stale = filled if _differ(new_origin, origin) else 0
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
    lifted = lift_all(coordinates, encoder, distinct[: last + 1], origin)
    for j in range(stale):
        copy(regressors[w - stale + j], lifted[places[2 * j]])
        copy(successors[w - stale + j], lifted[places[2 * j + 1]])
    copy(z, lifted[last])
    if record:
        copy(successors[-1], lifted[last])


@in_place
def _record(window: _Window, state: Array, z: Array, measured: Array) -> None:
    """Drop the oldest step, and add the one from `state` to `measured`, but for its successor."""
    pairs, regressors, successors = window
    for j in range(len(pairs) - 1):
        copy(pairs[j, 0], pairs[j + 1, 0])
        copy(pairs[j, 1], pairs[j + 1, 1])
        copy(regressors[j], regressors[j + 1])
        copy(successors[j], successors[j + 1])
    copy(pairs[-1, 0], state)
    copy(pairs[-1, 1], measured)
    copy(regressors[-1], z)


@in_place
def _differ(a: Array, b: Array) -> bool:
    different = False
    for i in range(len(a)):
        different |= a[i] != b[i]
    return different


@in_place
def _condense(
    coordinates: Coordinates,
    operator: Array,
    origin: Array,
    planned: Array,
    states: Array,
    sensitivity: Array,
    columns: Array,
    vectors: Array,
    inputs: Array,
) -> None:
    """The last stage's sensitivity is the blocks C A^k B, for k from N - 1 down to 0. The others are tails of it.

    `columns` and `vectors` are room to work in.
    """
    transpose_into(operator, columns)
    roll_out(coordinates, columns, origin, inputs, planned, states)
    (horizon, nu), p, nx = inputs.shape, len(operator), states.shape[1]
    markov, column, following, block = sensitivity[-1], vectors[0], vectors[1], vectors[2]
    for j in range(nu):
        for i in range(p):
            column[i] = operator[i, p + j] / coordinates.input_scale[j]
        for k in range(horizon - 1, -1, -1):
            for i in range(nx):
                block[i] = coordinates.state_scale[i] * column[i]
            if len(coordinates.frame):
                rotate(block, origin[coordinates.frame[2]], coordinates.frame)
            for i in range(nx):
                markov[i, k * nu + j] = block[i]
            following[:] = 0.0
            add_combination(following, 1.0, column, columns, p)
            column, following = following, column
    for k in range(horizon - 1):
        for i in range(nx):
            copy(sensitivity[k, i], markov[i, (horizon - 1 - k) * nu :])
