"""A linear offset-free MPC: an ARX model fitted to the logs, an observer, and one QP a step."""

from typing import NamedTuple

import casadi
import daqp
import numpy as np
from scipy.linalg import block_diag

import sack
from benchmarks.proving.observer import OffsetObserver
from benchmarks.proving.settings import SLACK_COST, Settings, extended
from benchmarks.proving.task import Logs, Task
from sack.baselines.arx import Arx
from sack.core.arrays import Array


def state_space(arx: Arx, ny: int, nu: int) -> tuple[Array, Array, Array]:
    """A, B and the constant, for a state of the last outputs and then the earlier inputs, each newest first."""
    outputs, inputs, weights = arx.order * ny, (arx.order - 1) * nu, arx.weights.T
    a, b = block_diag(np.eye(outputs, k=-ny), np.eye(inputs, k=-nu)), np.eye(outputs + inputs, nu, k=-outputs)
    a[:ny], b[:ny] = np.delete(weights[:, :-1], np.s_[outputs : outputs + nu], 1), weights[:, outputs : outputs + nu]
    return a, b, np.eye(len(a), ny) @ weights[:, -1]


class Response(NamedTuple):
    """A signal at every stage, as a linear function of the QP's moves, and of [the state; the offsets; 1]."""

    by_moves: Array  # (stages, entries, moves)
    by_rest: Array


def responses(task: Task, a: Array, b: Array, constant: Array, stages: int) -> tuple[Response, Response]:
    """Of the outputs and the inputs. Each move adds to an LQR's input, so that an unstable plant loses no digits."""
    (size, nu), ny = b.shape, len(task.noise)
    cost, effort = np.diag(np.pad(task.state_weights, (0, size - ny))), np.diag(task.input_weights)
    to_go = cost
    for _ in range(stages):
        gain = np.linalg.solve(effort + b.T @ to_go @ b, b.T @ to_go @ a)
        to_go = cost + gain.T @ effort @ gain + (a - b @ gain).T @ to_go @ (a - b @ gain)
    state, outputs, inputs = np.eye(size, stages * nu + size + ny + 1, k=stages * nu), [], []
    for k in range(stages):
        inputs.append(np.eye(nu, state.shape[1], k=k * nu) - gain @ state)
        state = a @ state + b @ inputs[-1]
        state[:, -ny - 1 :] += np.column_stack([np.eye(size, ny), constant])
        outputs.append(state[:ny])
    parts = [np.split(np.array(signal), [stages * nu], axis=2) for signal in (outputs, inputs)]
    return Response(*parts[0]), Response(*parts[1])


class LinearMpc:
    """It weighs the inputs' changes, and keeps the barrier's tangent along its last plan, with slack."""

    def __init__(self, task: Task, logs: Logs, settings: Settings) -> None:
        ny, nu, stages, order = len(task.noise), len(task.input_at_rest), settings.stages(task), settings.order
        arx, self._task, self._settings = Arx(logs, order), task, settings
        a, b, constant = state_space(arx, ny, nu)
        misses = [arx.forecast(y, u, np.arange(order, len(u)), 1)[:, 0] - y[order + 1 :] for y, u in logs]
        state, u, y = casadi.SX.sym("state", len(a)), casadi.SX.sym("u", nu), casadi.SX.sym("y", ny)
        step = casadi.Function("step", [state, u], [casadi.mtimes(a, state) + casadi.mtimes(b, u) + constant])
        sensor = np.square(task.noise) * (1.0 if order == 1 else 1e-6)  # A higher order has learned to filter.
        self._observer = OffsetObserver(step, np.vstack(misses).var(axis=0), sensor, settings.drift)
        self._tangent = casadi.Function("tangent", [y], [task.clearance(y), casadi.gradient(task.clearance(y), y)])

        # The cost is a weighted sum of squares: of the outputs' errors, and then of the inputs' changes.
        self._outputs, self._inputs = responses(task, a, b, constant, stages)
        changes = np.diff(self._inputs.by_moves, axis=0, prepend=0.0)
        squared = np.vstack([*self._outputs.by_moves, *changes])
        input_weights = settings.input_weight * np.array(task.input_weights)
        self._pull = squared.T * np.append(np.tile(task.state_weights, stages), np.tile(input_weights, stages))
        self._slack_cost = SLACK_COST * max(task.state_weights)
        hessian = block_diag(self._pull @ squared, self._slack_cost * np.eye(stages))
        self._scale = 1.0 / np.sqrt(np.diag(hessian))  # The solver gets a Hessian with ones on its diagonal.
        self._hessian = hessian * np.outer(self._scale, self._scale)
        self._fixed_rows = block_diag(np.vstack(self._inputs.by_moves), np.eye(stages))  # the inputs and the slacks
        self._input, self._plan = np.array(task.input_at_rest), np.zeros((0, ny))

    def step(self, x: Array, reference: Array) -> sack.Step:
        observer, order, stages = self._observer, self._settings.order, self._settings.stages(self._task)
        if len(self._plan):
            observer.update(x, self._input)
        else:
            observer.start(np.append(np.tile(x, order), np.tile(self._input, order - 1)))
            self._plan = np.tile(x, (stages, 1))
        rest = np.concatenate([observer.state, observer.offset, [1.0]])
        outputs, inputs = self._outputs.by_rest @ rest, self._inputs.by_rest @ rest  # with no move
        moves = self._best_moves(outputs, inputs, extended(reference, stages))
        if moves is not None:
            self._input = (inputs[0] + self._inputs.by_moves[0] @ moves).clip(*self._task.input_bounds)
            self._plan = outputs + self._outputs.by_moves @ moves
        self._plan = np.vstack([self._plan[1:], 2 * self._plan[-1] - self._plan[-2]])
        return sack.Step(self._input.copy(), "solver_failed" if moves is None else "ok", np.nan, np.nan, np.nan)

    def _best_moves(self, outputs: Array, inputs: Array, reference: Array) -> Array | None:
        stages, (low, high) = len(outputs), self._task.input_bounds
        errors = np.append(outputs - reference[1:], np.diff(inputs, axis=0, prepend=[self._input]))
        gradient = np.append(self._pull @ errors, np.full(stages, self._slack_cost / 2)) * self._scale
        clearances, slopes = (result.full().T for result in self._tangent(self._plan.T))
        barrier = np.hstack([np.einsum("ki,kij->kj", slopes, self._outputs.by_moves), np.eye(stages)])
        least = self._settings.back_off - clearances.ravel() - np.sum(slopes * (outputs - self._plan), axis=1)
        rows = np.vstack([self._fixed_rows, barrier]) * self._scale
        lengths = np.linalg.norm(rows, axis=1)
        lows = np.concatenate([low - inputs, np.zeros(stages), least], axis=None) / lengths
        highs = np.append(high - inputs, np.full(2 * stages, 1e20)) / lengths
        answer, _, flag, _ = daqp.solve(self._hessian, gradient, rows / lengths[:, None], highs, lows)
        return (answer * self._scale)[:-stages] if flag > 0 else None
