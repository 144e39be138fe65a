"""The QP of one SACK step, stage by stage, as a general solver of optimal control problems takes it.

With y_k = [v_k; z_k], the standardised input and the lifted state, and c_k the first nx entries of z_k:

    minimise    the sum of c_k' Q_k c_k / 2 + v_k' diag(r) v_k / 2 + linear_k' [v_k; c_k] + (weight s^2 + penalty s) / 2
    subject to  z_k+1 = W y_k,    low <= v_k <= high,    rows_k y_k + [s_k; 0] >= least_k,    s_k >= 0

The first half of a stage's rows are the barriers' soft approach rows, and the second their hard boundary rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.recording import Recording
from sack.control import step
from sack.control.plan import Prediction
from sack.control.solver.objective import Objective
from sack.control.solver.sqp import Outcome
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
    controller: Any = recording.controller
    parts = controller.parts
    if controller.options.input_cost == "increment" or np.isfinite(parts.state_bounds.bounds).any():
        raise SystemExit("the comparison covers neither a cost on the input's increment nor state bounds")
    improve, found, k = parts.solver.improve, [], 0

    def improve_and_keep(prediction: Prediction, objective: Objective, rows: Any) -> Outcome:
        outcome = improve(prediction, objective, rows)
        if k in wanted and outcome[0] in (step.OK, step.RELAXED):
            found.append(_problem(controller, prediction, objective))
        return outcome

    with mock.patch.object(parts.solver, "improve", improve_and_keep):
        for _ in recording.replay(float):
            if found:
                yield k, found[-1]
            found.clear()
            k += 1


def _problem(controller: Any, prediction: Any, objective: Objective) -> Problem:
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

    stack, block = parts.solver.qp.stack, list(parts.limits).index("barriers")
    indices = stack.split(np.arange(len(stack.table.low)))[block]
    table, inverse_scale = stack.table, stack.table.inverse_scale[indices, None]
    rows = inverse_scale * table.by_state[indices] @ output @ operator[:nx]
    rows[:, :, nu : nu + nx] += inverse_scale * table.by_previous_state[indices] @ output
    return Problem(
        start=planned[0, nu:],
        operator=operator,
        state_weights=state_weights,
        input_weights=input_weights,
        linear=linear,
        input_bounds=(parts.input_bounds.bounds - model.input_mean) / model.input_scale,
        rows=rows,
        least=stack.table.low[indices] + np.einsum("kji,ki->kj", rows, planned),
        penalty=objective.urgency * controller.options.slack_penalty,
        weight=objective.urgency * controller.options.slack_weight,
        answer=inputs + parts.solver.qp.input_change / model.input_scale,
    )
