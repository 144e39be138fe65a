"""Converting the entries of a controller state that an earlier release saved, or a controller with another plan."""

from typing import Any

import numpy as np

from sack.control.memory import Snapshot
from sack.core.arrays import Array, as_array

OPTIONAL: dict[str, Any] = {"run.was_broken": False, "run.wary_for": 0}  # A file of any version may lack these.
_ADDED_IN_3 = ("run.recent_errors", "run.errors_seen", "predictor.gain_low_for", "gaps.", "repeats.", "health.")
_INFORMATION = "costs.information.gradient"

# How version 1 named things.
_RENAMED = {
    "last_input": "run.last_input",
    "monitor.margin.normal": "run.direction",
    "monitor.level": "gate.level",
    "monitor.last_error": "gate.rejected_error",
    "monitor.dynamics.pairs": "predictor.window.pairs",
    "monitor.dynamics.regressors": "predictor.window.regressors",
    "monitor.dynamics.successors": "predictor.window.successors",
    "monitor.dynamics.history": "predictor.past_inputs",
    "monitor.dynamics.noise": "predictor.sensor.variance",
    "monitor.dynamics.changes": "predictor.sensor.changes",
    "mpc.push": "costs.information.gradient",
}
_PREFIXES = {"monitor.dynamics.": "predictor.", "monitor.margin.": "margin.", "mpc.": "solver."}
_ROWS = {  # The name of each row of an array.
    "failures.count": ["run.failures"],
    "mpc.steps": ["run.steps"],
    "monitor.guard": ["gate.states_seen", "gate.rejections", "gate.after_gap", "gate.after_jump"],
    "monitor.dynamics.step": ["predictor.step"],
    "monitor.dynamics.flags": ["predictor.no_inputs", "predictor.state_is_new", "predictor.after_jump"],
    "monitor.dynamics.last": [f"predictor.sensor.{name}" for name in ("residual", "increment", "resolution")],
    "monitor.dynamics.factors": [
        f"predictor.process.{name}" for name in ("noise_factor", "drift_factor", "innovation", "mean_innovation")
    ],
    "monitor.margin.scores": ["margin.norms", "margin.scores"],
    "monitor.margin.count": ["margin.count"],
    "monitor.margin.table": ["margin.mean_size", "margin.factor", "margin.margins"],
}


def from_version_1(setup: dict[str, Any], arrays: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The setup and the entries as version 2 has them. Version 1 packed several of them into one array."""
    is_filter = "monitor.dynamics.estimate" in arrays
    rows = _ROWS | {"monitor.dynamics.count": ["predictor.sensor.count" if is_filter else "predictor.recorded"]}
    entries: dict[str, Any] = {"run.after_failure": False}  # Version 1 cleared what a failure affects at once.
    entries |= {"margin.scores_judged": 0, "margin.scores_covered": 0}  # It did not count these.
    for name, stored in arrays.items():
        array = as_array(stored, name, finite=False)
        if name in rows:
            if array.shape[:1] != (len(rows[name]),):
                raise ValueError(f"{name} has shape {array.shape}, expected {len(rows[name])} rows")
            entries |= dict(zip(rows[name], array, strict=True))
        else:
            entries[_new_name(name)] = array
    seen = entries["gate.states_seen"]
    entries["gate.started"], entries["gate.confirmed"] = seen >= 1, seen >= 2
    if is_filter:
        entries["predictor.has_inputs"] = 1 - entries["predictor.no_inputs"]
    entries["solver.multipliers"] = _multipliers(
        entries["solver.active"], entries["solver.inputs"], entries["solver.states"]
    )
    return setup | {"number of own costs": 0, "number of own limits": 0}, entries


def from_version_2(arrays: dict[str, Any], fresh: Snapshot) -> dict[str, Any]:
    """What version 2 did not keep starts as in a `fresh` controller."""
    added = {name: value for name, value in fresh.items() if name.startswith(_ADDED_IN_3)}
    if "predictor.measured" in arrays:
        added["predictor.sensor.reading"] = arrays["predictor.measured"]
    if _INFORMATION in fresh and np.shape(arrays[_INFORMATION]) != fresh[_INFORMATION].shape:
        added[_INFORMATION] = fresh[_INFORMATION]  # The stagewise solver keeps it on the lifted states.
    return arrays | added


def with_plan_like(arrays: dict[str, Any], fresh: Snapshot, horizon: int) -> dict[str, Any]:
    """A plan with another tail is cut or held at its end. Multipliers for other rows were only a warm start."""
    fitted = {}
    for name in ("solver.inputs", "solver.states"):
        saved, fitted[name] = as_array(arrays[name], name, (None, None)), fresh[name].copy()
        if len(saved) < horizon or saved.shape[1] > fitted[name].shape[1]:
            raise ValueError(f"{name} has shape {saved.shape}, expected {fitted[name].shape}")
        fitted[name][:, : saved.shape[1]] = saved[np.minimum(np.arange(len(fitted[name])), len(saved) - 1)]
    if np.shape(arrays["solver.multipliers"]) != fresh["solver.multipliers"].shape:
        fitted["solver.multipliers"] = np.zeros_like(fresh["solver.multipliers"])
    return arrays | fitted


def _new_name(name: str) -> str:
    for old, new in _PREFIXES.items():
        if name not in _RENAMED and name.startswith(old):
            return new + name.removeprefix(old)
    return _RENAMED.get(name, name)


def _multipliers(active: Array, inputs: Array, states: Array) -> Array:
    """Version 1 has the approach rows of all stages and then the boundary rows. Now each stage has its own together."""
    (horizon, _), (_, nx), (total,) = inputs.shape, states.shape, active.shape
    on_inputs, on_barriers, on_states = np.split(active, [inputs.size, total - horizon * nx])
    return np.concatenate([on_inputs, on_barriers.reshape(2, horizon, -1).swapaxes(0, 1).ravel(), on_states])
