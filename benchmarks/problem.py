"""The QP of one SACK step, stage by stage, as a general solver of optimal control problems takes it.

With y_k = [v_k; z_k], the standardised input and the lifted state, and c_k the first nx entries of z_k:

    minimise    the sum of c_k' Q_k c_k / 2 + v_k' diag(r) v_k / 2 + linear_k' [v_k; c_k] + (weight s^2 + penalty s) / 2
    subject to  z_k+1 = W y_k,    low <= v_k <= high,    rows_k y_k + [s_k; 0] >= least_k,    s_k >= 0

The first half of each stage's rows are the soft decay rows, and the second half the hard floor rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.recording import Recording
from sack.control import step
from sack.core.arrays import Array


@dataclass(frozen=True)
class Problem:
    """`answer` holds the v_k that our solver found."""

    start: Array
    operator: Array
    state_weights: Array
    input_weights: Array
    linear: Array
    input_bounds: Array
    rows: Array
    least: Array
    penalty: float
    weight: float
    answer: Array


def problems(recording: Recording, wanted: set[int]) -> Iterator[tuple[int, Problem]]:
    """Replay, and give the problem of each wanted step. Steps whose hard rows cannot be kept are left out."""
    mpc: Any = recording.controller._mpc
    if mpc._increments or np.isfinite(mpc.state_limits[:2]).any():
        raise SystemExit("the comparison covers neither a cost on the input's increment nor state bounds")
    solve, found, k = mpc.qp.solve, [], 0

    def solve_and_keep(urgency: float) -> tuple[str, float]:
        multipliers = mpc.qp.active.copy()
        status, slack = solve(urgency)
        if k in wanted and status in (step.OK, step.RELAXED):
            found.append(_problem(recording.controller, cost.call_args[0][-1], urgency, multipliers))
        return status, slack

    with mock.patch.object(mpc.qp, "solve", solve_and_keep), mock.patch.object(mpc, "_cost", wraps=mpc._cost) as cost:
        for _ in recording.replay(float):
            if found:
                yield k, found[-1]
            found.clear()
            k += 1


def _problem(controller: Any, beta: float, urgency: float, multipliers: Array) -> Problem:
    model, mpc, dynamics = controller.model, controller._mpc, controller._monitor.dynamics
    rows, horizon, nx, nu, p = mpc.qp.rows, controller.horizon, model.nx, model.nu, model.lifted_dim
    inputs_first = np.roll(np.arange(p + nu), nu)
    operator, planned = dynamics.operator[:, inputs_first], dynamics._planned[:, inputs_first]

    output = np.diag(model.state_scale)  # d x / d c
    if model.frame:
        heading, plane = dynamics._origin[model.frame[2]], list(model.frame[:2])
        output[plane] = [[np.cos(heading), -np.sin(heading)], [np.sin(heading), np.cos(heading)]] @ output[plane]
    at_zero = rows.states - planned[:, nu : nu + nx] @ output.T
    linear = np.zeros((horizon + 1, nu + nx))
    linear[:, nu:] = (at_zero - mpc._reference) * mpc._state_weights @ output
    linear[:-1, :nu] = (
        mpc._input_weights * (model.input_mean - mpc._anchor) - beta / 2 * mpc._push
    ) * model.input_scale

    bending = output[rows.reads].T @ _bending(rows, controller._set.bends, multipliers) @ output[rows.reads]
    linear[:, nu:] -= np.einsum("kij,kj->ki", bending, planned[:, nu : nu + nx])

    slopes = rows.gradients @ output[rows.reads] / rows.units[:, None]  # d h / d c
    floor = slopes[1:] @ operator[:nx]
    decay = floor.copy()
    decay[:, :, nu : nu + nx] -= rows.decay * slopes[:-1]
    coefficients, m = np.concatenate([decay, floor], axis=1), len(rows.units)
    low = mpc.qp._work.table[0, horizon * nu : horizon * (nu + 2 * m)].reshape(2, horizon, m)
    return Problem(
        start=planned[0, nu:],
        operator=operator,
        state_weights=output.T @ (mpc._state_weights[:, None] * output) + bending,
        input_weights=mpc._input_weights * model.input_scale**2,
        linear=linear,
        input_bounds=(rows.input_limits[:2] - model.input_mean) / model.input_scale,
        rows=coefficients,
        least=np.hstack(low) + np.einsum("kji,ki->kj", coefficients, planned[:-1]),
        penalty=urgency * controller.options.slack_penalty,
        weight=urgency * controller.options.slack_weight,
        answer=(rows.inputs + mpc.qp.change.reshape(horizon, nu) - model.input_mean) / model.input_scale,
    )


def _bending(rows: Any, bends: Any, multipliers: Array) -> Array:
    """The term of `sack.control.bending` at each stage, in the states that the barriers read."""
    horizon, m = len(rows.inputs), len(rows.units)
    decay, floor = -multipliers[rows.inputs.size :][: 2 * horizon * m].reshape(2, horizon, m)
    weights = decay + floor
    weights[:-1] -= rows.decay * decay[1:]
    total = np.zeros((horizon + 1, len(rows.reads), len(rows.reads)))
    for row, factors in bends:
        roots = factors(np.arange(1, horizon + 1))
        total[1:] += np.maximum(weights[:, row, None, None], 0.0) / rows.units[row] * roots.swapaxes(1, 2) @ roots
    return total
