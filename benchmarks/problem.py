"""The QP of one step, stage by stage, as a general solver of optimal control problems takes it.

With y_k = [v_k; z_k], the standardised input and the model's state, and c_k the first entries of z_k:

    minimise    the sum of (c_k' Q_k c_k + v_k' diag(r_k) v_k + weight s^2 + penalty s) / 2 + linear_k' [v_k; c_k]
    subject to  z_k+1 = W_k y_k + offset_k,    low <= v_k <= high,    rows_k y_k + [s_k; 0] >= least_k,    s_k >= 0

The first half of a stage's rows are the barriers' soft approach rows, and the second their hard boundary rows.

For SACK, z is the lifted state. For SACK+, it is the change to the planned state, followed by the earlier inputs that
still act. Its r_k weighs v_k - v_k-1 in place of v_k, and c_k ends with that v_k-1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.recording import Recording
from sack.control import step
from sack.control.mpc.plan import Prediction
from sack.control.mpc.solver.objective import Objective
from sack.control.mpc.solver.sqp import Outcome
from sack.core.arrays import Array


@dataclass(frozen=True)
class Problem:
    """`answer` holds the v_k that our solver found."""

    start: Array
    operators: Array
    offsets: Array
    state_weights: Array
    input_weights: Array
    linear: Array
    input_bounds: Array
    rows: Array
    least: Array
    penalty: float
    weight: float
    answer: Array
    weighs_changes: bool = False


def problems(recording: Recording, wanted: set[int]) -> Iterator[tuple[int, Problem]]:
    """Replay, and give the problem of each wanted step. Steps whose hard rows cannot be kept are left out."""
    controller: Any = recording.controller
    parts, is_plus = controller.parts, controller.options.dynamics == "bilinear"
    if is_plus != (controller.options.input_cost == "increment") or np.isfinite(parts.state_bounds.bounds).any():
        raise SystemExit("the comparison covers neither state bounds nor a cost on the input other than the preset's")
    improve, found, k = parts.solver.improve, [], 0

    def improve_and_keep(prediction: Prediction, objective: Objective, rows: Any) -> Outcome:
        planned = parts.solver.inputs.copy()
        outcome = improve(prediction, objective, rows)
        if k in wanted and outcome[0] in (step.OK, step.RELAXED):
            found.append((_plus_problem if is_plus else _lifted_problem)(controller, prediction, objective, planned))
        return outcome

    with mock.patch.object(parts.solver, "improve", improve_and_keep):
        for _ in recording.replay(float):
            if found:
                yield k, found[-1]
            found.clear()
            k += 1


def _lifted_problem(controller: Any, prediction: Any, objective: Objective, _: Array) -> Problem:
    """The solver has its terms and rows in the change to the plan. Here they are moved to the plan's own values."""
    model, parts, terms = controller.model, controller.parts, objective.terms
    horizon, nx, nu, p = controller.horizon, model.nx, model.nu, model.lifted_dim
    inputs_first = np.roll(np.arange(p + nu), nu)
    operator, planned = prediction.lifted.operator[:, inputs_first], prediction.lifted.regressors[:, inputs_first]
    inputs, states = planned[:, :nu], np.vstack([planned[:, nu : nu + nx], operator[:nx] @ planned[-1]])

    output = np.diag(model.state_scale)  # d x / d c
    if model.frame:
        heading, plane = parts.learner.predictor.memory.origin[model.frame[2]], list(model.frame[:2])
        output[plane] = [[np.cos(heading), -np.sin(heading)], [np.sin(heading), np.cos(heading)]] @ output[plane]
    state_weights = np.tile(output.T @ (terms.state_weights[:, None] * output), (horizon + 1, 1, 1))
    for stages, involved, by_state, _ in objective.curvatures:
        roots = by_state @ output[involved]
        state_weights[stages + 1] += roots.swapaxes(1, 2) @ roots
    input_weights = terms.input_weights[0] * model.input_scale**2
    linear = np.zeros((horizon + 1, nu + nx))
    linear[1:, nu:] = terms.state_gradient @ output - np.einsum("kij,kj->ki", state_weights[1:], states[1:])
    linear[:-1, :nu] = terms.input_gradient * model.input_scale - input_weights * inputs

    by_state, by_previous_state, least = _barrier_rows(parts)
    rows = by_state @ output @ operator[:nx]
    rows[:, :, nu : nu + nx] += by_previous_state @ output
    return Problem(
        start=planned[0, nu:],
        operators=np.tile(operator, (horizon, 1, 1)),
        offsets=np.zeros((horizon, p)),
        state_weights=state_weights,
        input_weights=np.tile(input_weights, (horizon, 1)),
        linear=linear,
        input_bounds=(parts.input_bounds.bounds - model.input_mean) / model.input_scale,
        rows=rows,
        least=least + np.einsum("kji,ki->kj", rows, planned),
        penalty=objective.urgency * controller.options.slack_penalty,
        weight=objective.urgency * controller.options.slack_weight,
        answer=inputs + parts.solver.qp.input_change / model.input_scale,
    )


def _plus_problem(controller: Any, prediction: Any, objective: Objective, planned_inputs: Array) -> Problem:
    model, parts, terms, response = controller.model, controller.parts, objective.terms, prediction.response
    (stages, nx, nu), scale, input_scale = response.gains.shape, model.state_scale, model.input_scale
    lags = len(response.lag_shares) - 1
    p, x = nx + lags * nu, slice(nu, nu + nx)
    inputs = (planned_inputs - model.input_mean) / input_scale
    padded = np.vstack([np.zeros((lags, nu)), inputs])  # Inputs before the plan cannot change, so any value serves.
    planned = np.hstack([inputs, np.zeros((stages, nx)), *(padded[lags - lag : -lag] for lag in range(1, lags + 1))])

    operators, offsets = np.zeros((stages, p, nu + p)), np.zeros((stages, p))
    gains = [response.gains * share * input_scale for share in response.lag_shares[: 1 + lags]]
    operators[:, :nx] = np.concatenate([gains[0], response.transitions * scale, *gains[1:]], axis=2) / scale[:, None]
    operators[:, nx : nx + nu, :nu] = np.eye(nu)
    operators[:, nx + nu :, nu + nx : p] = np.eye((lags - 1) * nu)
    offsets[:, :nx] = response.gaps / scale - np.einsum("kij,kj->ki", operators[:, :nx], planned)

    state_weights = np.zeros((stages + 1, nx + nu, nx + nu))
    state_weights[1:, :nx, :nx] = objective.shares[:, None, None] * np.diag(terms.state_weights * scale**2)
    for at, involved, by_state, _ in objective.curvatures:
        roots = by_state @ np.diag(scale)[involved]
        state_weights[at + 1, :nx, :nx] += roots.swapaxes(1, 2) @ roots
    change_weights = terms.change_weights * input_scale**2
    pull = change_weights * np.diff(padded[lags - 1 :], axis=0)
    linear = np.zeros((stages + 1, 2 * nu + nx))
    linear[1:, x], linear[:-1, nu + nx :] = terms.state_gradient * scale, pull
    linear[:-1, :nu] = terms.input_gradient * input_scale - pull
    if "barrier_stopping" in parts.limits:
        linear[-3:, x] += _pull_of_stopping(parts) * scale

    by_state, by_previous_state, least = _barrier_rows(parts)
    rows = (by_state * scale) @ operators[:, :nx]
    rows[:, :, x] += by_previous_state * scale
    return Problem(
        start=np.zeros(p),
        operators=operators,
        offsets=offsets,
        state_weights=state_weights,
        input_weights=change_weights,
        linear=linear,
        input_bounds=(parts.input_bounds.bounds - model.input_mean) / input_scale,
        rows=rows,
        least=least + np.einsum("kji,ki->kj", rows, planned) - np.einsum("kji,ki->kj", by_state, response.gaps),
        penalty=objective.urgency * controller.options.slack_penalty,
        weight=objective.urgency * controller.options.slack_weight,
        answer=inputs + parts.solver.qp.input_change / input_scale,
        weighs_changes=True,
    )


def _barrier_rows(parts: Any) -> tuple[Array, Array, Array]:
    """For each stage and row: its slopes in the change to x_k+1 and to x_k, and the least that those may add up to."""
    if parts.barriers is None:
        stages, nx = len(parts.solver.inputs), len(parts.state_weights)
        return np.zeros((stages, 0, nx)), np.zeros((stages, 0, nx)), np.zeros((stages, 0))
    stack, block = parts.solver.qp.stack, list(parts.limits).index("barriers")
    table, indices = stack.table, stack.split(np.arange(len(stack.table.low)))[block]
    inverse = table.inverse_scale[indices, None]
    return inverse * table.by_state[indices], inverse * table.by_previous_state[indices], table.low[indices]


def _pull_of_stopping(parts: Any) -> Array:
    """The rows for room to stop span the last three states, and a stagewise solver takes no such row.

    So it gets their slopes times our multipliers as a cost. The answer is the same, and it has less to do.
    """
    qp = parts.solver.qp
    table, blocks = qp.stack.table, dict(zip(parts.limits, qp.stack.split(np.arange(len(qp.multipliers))), strict=True))
    indices = blocks["barrier_stopping"][-1]
    slopes = (table.by_earlier_state, table.by_previous_state, table.by_state)
    return np.array([(qp.multipliers[indices] * table.inverse_scale[indices]) @ slope[indices] for slope in slopes])
