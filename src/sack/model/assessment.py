"""What `fit` reports of its models on held-out data, and whether they can be trusted."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sack.core.arrays import Array, Indices
from sack.model.dataset import Samples

LookAhead = Callable[[Indices, int], Array]  # From the starts and the steps, the errors (starts, steps, nx).

MOST_SHOWN = 10  # Forecasts, end to end, that the report keeps for a plot.
STEPS_FOR_EACH_WEIGHT, FEWEST_STEPS = 10, 200
NO_BETTER, FALLEN = 0.95, 2.0
POOR = 0.3  # Of the error of "nothing changes". Below it, a model may well be no better than a linear one.


def bounded(values: Array) -> Array:
    """A forecast that has overflowed counts as very wrong, and can still be squared."""
    return np.clip(np.nan_to_num(values, nan=1e100), -1e100, 1e100)


def rms(errors: Array) -> list[list[float]]:
    """For each step ahead and each state."""
    return np.sqrt(np.mean(bounded(errors) ** 2, axis=0)).tolist()


def example(samples: Samples, look_ahead: LookAhead, steps: int) -> dict[str, Any]:
    """The longest held-out stretch, and forecasts along it that each begin where the last ended."""
    first = int(np.argmax(samples.last - samples.at))
    starts = first + steps * np.arange(min(samples.longest // steps, MOST_SHOWN))
    following = samples.following(starts, steps)
    measured = np.vstack([samples.states[samples.at[first]], *following])
    forecasts = bounded(following - look_ahead(starts, steps))
    return {"measured": measured.tolist(), "forecasts": forecasts.tolist()}


def too_little_data(steps: int, weights: int) -> list[str]:
    """`weights` is how many a linear model of the kind has for each state."""
    needed = max(STEPS_FOR_EACH_WEIGHT * weights, FEWEST_STEPS)
    if steps >= needed:
        return []
    return [f"there is too little data to trust the model: {steps} steps, where it needs {needed} or more"]


def poor_prediction(errors: Any, baselines: Mapping[str, Any]) -> list[str]:
    """Each is (steps ahead, nx). States that never moved do not count."""
    steps = _telling_steps(baselines)
    errors, baselines = errors[:steps], {name: each[:steps] for name, each in baselines.items()}
    unchanged = np.mean(np.square(baselines["unchanged"]), axis=0)
    if not (moved := unchanged > 0).any():
        return []

    def share(rms_errors: Any) -> float:
        return float(np.sqrt(np.mean(np.mean(np.square(rms_errors), axis=0)[moved] / unchanged[moved])))

    advice = "Log more, with inputs that vary more, and include whatever else drives the machine"
    measured = f'its held-out error up to {len(errors)} steps ahead is {share(errors):.0%} of that of "nothing changes"'
    if share(errors) > NO_BETTER:
        return [f'the model is no better than "nothing changes": {measured}. {advice}']
    if "linear" in baselines and share(errors) > max(POOR, NO_BETTER * share(baselines["linear"])):
        return [f"the model is no better than a linear one, and {measured}. {advice}"]
    return []


def _telling_steps(baselines: Mapping[str, Any]) -> int:
    """How far ahead forecasts say anything of the model.

    A plant that a controller held up in the logs falls in every forecast, from the sensors' noise alone. That shows as
    a linear model that starts well, and ends far worse than "nothing changes". It is judged before the fall.
    """
    unchanged = np.array(baselines["unchanged"])
    if "linear" not in baselines or not (moved := unchanged.all(axis=0)).any():
        return len(unchanged)
    shares = np.mean(np.array(baselines["linear"])[:, moved] / unchanged[:, moved], axis=1)
    if not (shares.min() < POOR and shares[-1] > FALLEN):
        return len(unchanged)
    return int(np.flatnonzero(shares < POOR)[-1]) + 1
