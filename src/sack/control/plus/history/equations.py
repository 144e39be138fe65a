"""The model with history under a correction theta = [g, g_j, b_j, D], as kernels.

    v <- v + (g + g_j) (v + input_mean / input_scale) + b_j        on every input in phi; g skips the disturbances
    the increment gains D (whitened first entries of phi)

The shift of the history is no weight, so it never adapts. Row k of `inputs` is the standardised input that was sent at
time k, and row k of `steps` is the increment that led to time k, in units of `step_scale`.
"""

from typing import NamedTuple

import numpy as np

from sack.control.mpc.plan import StageModel
from sack.core.arrays import Array, Indices
from sack.kernels import in_place, kernel
from sack.kernels.linalg import add_combination, add_scaled, copy, dot
from sack.model.bilinear.model import Features, into_world, signal_of
from sack.model.coordinates import rotate
from sack.model.history.model import Weights, increment_of


class Offline(NamedTuple):
    """What the kernels need of the offline model."""

    features: Features
    weights: Weights
    whitening: Array
    step_scale: Array
    dead_time: Indices
    frame: Indices
    input_scale: Array
    raw_offset: Array  # A standardised input plus this is proportional to the input itself.
    controlled: int  # how many of the inputs are the controller's
    history: int


class Corrected(NamedTuple):
    weights: Weights
    gains: Array  # v becomes gains v + offsets
    offsets: Array


@kernel
def corrected(model: Offline, theta: Array) -> Corrected:
    nu, n, linear = len(model.dead_time), len(model.whitening), model.weights.linear.copy()
    gains, offsets = np.empty(nu), np.empty(nu)
    for j in range(nu):
        gain = theta[1 + j] + (theta[0] if j < model.controlled else 0.0)
        gains[j], offsets[j] = 1.0 + gain, gain * model.raw_offset[j] + theta[1 + nu + j]
    for i in range(len(linear)):
        at = 1 + 2 * nu + i * n
        add_combination(linear[i], 1.0, theta[at : at + n], model.whitening, n)
    return Corrected(Weights(linear, model.weights.inner, model.weights.outer), gains, offsets)


@kernel
def predict(
    model: Offline, now: Corrected, state: Array, inputs: Array, steps: Array, k: int, phi: Array, slope: Array
) -> tuple[Array, Array]:
    """The increment from time k. Writes phi, and the `slope` in it if that has rows. Also returns that in the state."""
    nx, nu = len(state), inputs.shape[1]
    signal, signal_slope = signal_of(model.features, state, len(slope))
    phi[0], first = 1.0, 1 + len(signal)
    copy(phi[1:], signal)
    for lag in range(model.history + 1):
        at = first + lag * (nu + nx)
        for j in range(nu):
            phi[at + j] = now.gains[j] * inputs[k - lag - model.dead_time[j], j] + now.offsets[j]
        for i in range(nx if lag < model.history else 0):
            phi[at + nu + i] = steps[k - lag, i]
    increment, by_state = np.empty(nx), np.zeros((len(slope), nx))
    increment_of(now.weights, phi, increment, slope)
    for i in range(len(slope)):
        add_combination(by_state[i], 1.0, slope[i, 1:first], signal_slope, nx)
    return increment, by_state


@kernel
def moved(model: Offline, state: Array, increment: Array) -> Array:
    """The state that an increment leads to."""
    following = np.empty(len(state))
    for i in range(len(state)):
        following[i] = increment[i] * model.step_scale[i]
    if len(model.frame):
        rotate(following, state[model.frame[2]] + 0.5 * following[model.frame[2]], model.frame)
    add_scaled(following, 1.0, state, len(state))
    return following


@in_place
def write_increment(model: Offline, before: Array, after: Array, out: Array) -> None:
    """The inverse of `moved`."""
    for i in range(len(out)):
        out[i] = after[i] - before[i]
    if len(model.frame):
        rotate(out, -0.5 * (before[model.frame[2]] + after[model.frame[2]]), model.frame)
    for i in range(len(out)):
        out[i] /= model.step_scale[i]


@kernel
def roll_out(model: Offline, theta: Array, inputs: Array, steps: Array, states: Array) -> None:
    """Fill `states` from its first row on. The last rows of `inputs` and `steps` are for the same times."""
    now, phi = corrected(model, theta), np.empty(model.weights.linear.shape[1])
    no_slope, start = np.empty((0, len(phi))), len(steps) - len(states)
    for k in range(len(states) - 1):
        increment, _ = predict(model, now, states[k], inputs, steps, start + k, phi, no_slope)
        copy(steps[start + k + 1], increment)
        copy(states[k + 1], moved(model, states[k], increment))


@kernel
def look_back(
    model: Offline, theta: Array, state: Array, inputs: Array, steps: Array, length: int, slopes: bool
) -> tuple[Array, Array]:
    """Forecast the last `length` steps, which end at `state`. Returns the errors, and the forecast's slopes in theta.

    Both are of the sum of the increments, so a planar pose is never turned.
    """
    (rows, nx), nu, n = steps.shape, inputs.shape[1], len(model.whitening)
    now, phi, forecast = corrected(model, theta), np.empty(model.weights.linear.shape[1]), steps.copy()
    start, first, width = rows - 1 - length, len(phi) - nu - model.history * (nu + nx), len(theta) if slopes else 0
    slope, errors, x = np.empty((nx if slopes else 0, len(phi))), np.zeros((length + 1, nx)), state.copy()
    of_steps, of_moves = np.zeros((length, nx, width)), np.zeros((length + 1, nx, width))
    for k in range(start + 1, rows):
        for i in range(nx):
            x[i] -= steps[k, i] * model.step_scale[i]
    for k in range(length):
        increment, by_state = predict(model, now, x, inputs, forecast, start + k, phi, slope)
        for i in range(nx):
            forecast[start + k + 1, i], x[i] = increment[i], x[i] + increment[i] * model.step_scale[i]
            errors[k + 1, i] = errors[k, i] + steps[start + k + 1, i] - increment[i]
        for i in range(len(slope)):
            row = of_steps[k, i]
            for j in range(n):
                row[1 + 2 * nu + i * n + j] = dot(model.whitening[j], phi, j + 1)
            for lag in range(model.history + 1):
                at = first + lag * (nu + nx)
                for j in range(nu):
                    whole = slope[i, at + j] * (inputs[start + k - lag - model.dead_time[j], j] + model.raw_offset[j])
                    row[0] += whole if j < model.controlled else 0.0
                    row[1 + j] += whole
                    row[1 + nu + j] += slope[i, at + j]
                if lag < min(k, model.history):
                    add_combination(row, 1.0, slope[i, at + nu : at + nu + nx], of_steps[k - 1 - lag], width)
            for j in range(nx):
                add_scaled(row, by_state[i, j] * model.step_scale[j], of_moves[k, j], width)
            copy(of_moves[k + 1, i], of_moves[k, i])
            add_scaled(of_moves[k + 1, i], 1.0, row, width)
    return errors[1:], of_moves[1:]


@kernel
def linearise(model: Offline, theta: Array, inputs: Array, steps: Array, about: Array, out: StageModel) -> None:
    """Write the model at the states `about`. The last rows of `inputs` and `steps` are for the same times."""
    nx, nu, controlled, history = about.shape[1], inputs.shape[1], model.controlled, model.history
    now, phi = corrected(model, theta), np.empty(model.weights.linear.shape[1])
    start, first = len(steps) - len(about), len(phi) - nu - history * (nu + nx)
    on_states = (len(out.lag_shares) - 1) * controlled  # where the past states begin, after the past inputs
    slope, row = np.empty((nx, len(phi))), np.empty(nx)
    for k in range(len(about) - 1):
        write_increment(model, about[k], about[k + 1], steps[start + k + 1])
        change, by_state = predict(model, now, about[k], inputs, steps, start + k, phi, slope)
        by_rest = np.zeros((nx, controlled + out.by_past.shape[2]))  # in u_k, and then as `by_past`
        for i in range(nx):
            change[i] *= model.step_scale[i]
            for lag in range(history + 1):
                at = first + lag * (nu + nx)
                for j in range(controlled):
                    effect = slope[i, at + j] * now.gains[j] / model.input_scale[j]
                    by_rest[i, (lag + model.dead_time[j]) * controlled + j] = effect
                if lag < min(k, history):  # The increments before the present cannot be changed.
                    earlier = by_rest[i, controlled + on_states + lag * nx :]
                    later = by_rest[i, controlled + on_states + (lag - 1) * nx :] if lag else by_state[i]
                    copy(row, slope[i, at + nu : at + nu + nx])
                    _through_increment(
                        model, about[k - lag - 1], about[k - lag], steps[start + k - lag], row, earlier, later
                    )
            for matrix in (by_state, by_rest):
                for j in range(matrix.shape[1]):
                    matrix[i, j] *= model.step_scale[i]
        if len(model.frame):
            into_world(model.frame, about[k], change, by_state, by_rest)
        for i in range(nx):
            by_state[i, i] += 1.0
            out.gaps[k, i] = about[k, i] + change[i] - about[k + 1, i]
            copy(out.transitions[k, i], by_state[i])
            copy(out.gains[k, i], by_rest[i, :controlled])
            copy(out.by_past[k, i], by_rest[i, controlled:])


@in_place
def _through_increment(
    model: Offline, before: Array, after: Array, increment: Array, slope: Array, in_before: Array, in_after: Array
) -> None:
    """Add a `slope` in an increment to those in the two states that it joins. It is changed."""
    for i in range(len(slope)):
        slope[i] /= model.step_scale[i]
    if len(model.frame):
        x, y, yaw = model.frame[0], model.frame[1], model.frame[2]
        turn = 0.5 * (slope[x] * increment[y] * model.step_scale[y] - slope[y] * increment[x] * model.step_scale[x])
        in_before[yaw] += turn
        in_after[yaw] += turn
        rotate(slope, 0.5 * (before[yaw] + after[yaw]), model.frame)
    add_scaled(in_after, 1.0, slope, len(slope))
    add_scaled(in_before, -1.0, slope, len(slope))
