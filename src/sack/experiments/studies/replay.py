"""Replay a model on recordings: how well it predicts, frozen and while it adapts, and how often its margin holds.

Samples arrive in order. After sample k the model is frozen and run ahead under the logged inputs, so no prediction
has seen the states that it is judged on. Replay closes no loop: it says nothing about tracking or safety.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sack.baselines import make_monitor
from sack.baselines.ack import AckOptions
from sack.baselines.edmd import EdmdLaw, EdmdOptions
from sack.baselines.task import parse_options
from sack.control import Monitor
from sack.core.arrays import Array, as_array, as_positive
from sack.core.errors import SackError
from sack.core.trajectory import Trajectory
from sack.model.attitude import face
from sack.model.koopman import KoopmanModel

__all__ = ["CONTROLLERS", "FAMILY_OF", "Replay", "replay", "unicycle"]

FAMILY_OF = {"unicycle": None, **dict.fromkeys(("nk", "sack", "nak", "ack"), "lifted"), "sack_plus": "bilinear"}
CONTROLLERS = tuple(FAMILY_OF)
WARM_UP = 40  # steps left out of the coverage: one calibration window of the paper
MAX_STEPS_AHEAD = 1000


@dataclass(frozen=True, eq=False)
class Replay:
    """One controller's predictions on one log."""

    controller: str
    model: KoopmanModel
    rmse: Array  # (steps ahead, nx), in the log's units; infinite if any prediction was not finite
    windows: int  # how many predictions were made
    coverage: float  # the share of one-step errors within the margin set before them, after warm-up
    margin: float  # the median margin over the same steps
    pose: tuple[int, ...] | None  # the states (x, y, yaw), if the log has them

    def row(self, steps_ahead: int | None = None) -> dict[str, Any]:
        """The figures for one look-ahead, by default the longest."""
        steps = steps_ahead or len(self.rmse)
        rmse = self.rmse[steps - 1]
        return {
            "controller": self.controller,
            "steps_ahead": steps,
            "look_ahead": round(steps * self.model.dt, 9),
            "position_error": math.hypot(*rmse[list(self.pose[:2])]) if self.pose else math.nan,
            "yaw_error": float(rmse[self.pose[2]]) if self.pose else math.nan,
            "scaled_error": math.hypot(*(rmse / self.model.state_scale)) / math.sqrt(len(rmse)),
            "coverage": self.coverage,
            "margin": self.margin,
            "windows": self.windows,
            "diverged": not np.isfinite(self.rmse).all(),
        }


def replay(
    model: KoopmanModel,
    trajectories: Sequence[Trajectory],
    controller: str = "sack",
    *,
    look_ahead: float = 1.0,
    options: Mapping[str, Any] | None = None,
    pose: tuple[int, ...] | None = None,
) -> Replay:
    """Replay the stretches of one log, from the offline model on. What is learned on one stretch carries to the next.

    Args:
        controller: whose model and law to use, one of CONTROLLERS. "nk" is the frozen model.
        look_ahead: how far each prediction reaches, in seconds.
        options: the controller's options, or a baseline's options.
        pose: the states (x, y, yaw), by default the model's frame.
    """
    if controller not in CONTROLLERS:
        raise SackError(f"unknown controller {controller!r}; the choices are {', '.join(CONTROLLERS)}")
    steps = max(1, round(min(as_positive(look_ahead, "look_ahead") / model.dt, 1e9)))
    if steps > MAX_STEPS_AHEAD:
        raise SackError(f"look_ahead is {steps} steps of {model.dt:g} s; the limit is {MAX_STEPS_AHEAD}")
    recordings = [_checked(model, trajectory) for trajectory in trajectories]
    past = model.history + max(model.dead_time)  # Earlier predictions would depend on what the log does not show.
    windows = sum(max(0, len(states) - past - steps) for states, _ in recordings)
    if not windows:
        needed = f"the look-ahead of {steps * model.dt:g} s" + f", after a past of {past * model.dt:g} s" * bool(past)
        raise SackError(f"no stretch of the log is as long as {needed}")
    if controller == "unicycle" and (model.nx, model.nu) != (3, 2):
        raise SackError("the unicycle needs the states (x, y, yaw) and the inputs (v, yaw rate)")

    monitor = None if controller == "unicycle" else _monitor(model, controller, dict(options or {}))
    squares, margins, covered = np.zeros((steps, model.nx)), [], []
    for states, inputs in recordings:
        forecast: Callable[[Array, Array], Array] = partial(unicycle, dt=model.dt)
        margin = math.nan
        for k, state in enumerate(states):
            if monitor is not None:
                residual, next_margin = monitor.observe(state, inputs[k - 1] if k else None)
                if k:
                    margins.append(margin)
                    covered.append(residual <= margin)
                margin, forecast = next_margin, monitor.forecaster()
            if past <= k < len(states) - steps:
                squares += _squared_error(forecast(state, inputs[k : k + steps]), states[k : k + steps + 1], model)
    settled = monitor is not None and monitor.options.margin != "none" and len(covered) > WARM_UP
    coverage = float(np.mean(covered[WARM_UP:])) if settled else math.nan
    median = float(np.median(margins[WARM_UP:])) if settled else math.nan
    return Replay(controller, model, np.sqrt(squares / windows), windows, coverage, median, pose or model.frame)


def unicycle(x: Array, inputs: Array, dt: float) -> Array:
    """The T + 1 poses (x, y, yaw) of a robot that obeys T commands (v, yaw rate) at once and in full: exact arcs."""
    turn = inputs[:, 1] * dt
    heading = x[2] + np.cumsum(turn) - turn / 2
    chord = inputs[:, 0] * dt * np.sinc(turn / (2 * np.pi))
    moves = np.column_stack([chord * np.cos(heading), chord * np.sin(heading), turn])
    return x + np.vstack([np.zeros(3), np.cumsum(moves, axis=0)])


def _monitor(model: KoopmanModel, controller: str, options: dict[str, Any]) -> Monitor:
    """The baselines have no margin of their own. They get the paper's, so that it is tested on their errors too."""
    if controller == "ack":
        law = EdmdLaw(model, **parse_options(AckOptions, options).model_dump(include=set(EdmdOptions.model_fields)))
        return Monitor(model, "nk", law=law, window=law.window, margin="conformal")
    if controller in ("nk", "nak"):
        options = {"margin": "conformal", **options}
    if controller == "nak":
        return make_monitor(controller, model, **options)
    return Monitor(model, controller, **options)


def _checked(model: KoopmanModel, trajectory: Trajectory) -> tuple[Array, Array]:
    states = as_array(trajectory.states, "the log's states", (None, model.nx))
    logged = len(model.logged_input_names)
    inputs = as_array(trajectory.inputs, "the log's inputs", (len(states), logged), (len(states) - 1, logged))
    if not np.allclose(np.diff(trajectory.time), model.dt, rtol=0.05, atol=0):
        raise SackError(f"the log is not sampled at the model's dt of {model.dt:g} s")
    return states, inputs


def _squared_error(predicted: Array, logged: Array, model: KoopmanModel) -> Array:
    """Angles are compared the short way round. A prediction that is not finite counts as infinitely wrong."""
    angles = list(model.angles)
    with np.errstate(all="ignore"):
        if model.quaternion:
            face(logged := logged.copy(), predicted[0], model.quaternion)
        error = predicted[1:] - logged[1:]
        error[:, angles] = (error[:, angles] + np.pi) % (2 * np.pi) - np.pi
        return np.where(np.abs(error) < 1e100, error**2, np.inf)
