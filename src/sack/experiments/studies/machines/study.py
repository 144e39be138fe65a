"""Each model's forecast errors on one machine's test recordings. No forecast has seen what it is judged on."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sack.baselines.arx import Arx
from sack.control import Monitor
from sack.core.arrays import Array, Indices
from sack.experiments.records import Row
from sack.experiments.studies.machines.data import FIRST_SCORED, Machine, Recording
from sack.model.fitting import fit
from sack.model.koopman import KoopmanModel

ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # ARX's,
MEMORIES = (100, 300, 1000, 3000, 10_000)  # and the steps over which its data fade when it adapts.
STARTS = 300  # Forecasts on each recording, roughly.
GAINS = {"recorded": 1.0, "stronger": 1.3}  # The logged inputs are divided by this, as if they had grown stronger.

Forecasts = Callable[[Array, Array, Indices, int], Array]  # As `Arx.forecast`.


def machine_rows(machine: Machine, seed: int) -> list[Row]:
    """A row for each condition, model and look-ahead. SACK and SACK+ are fitted and run on their defaults."""
    model, (order, memory), steps = (
        fit(machine.training, machine.dt, seed=seed),
        _tuned_arx(machine),
        machine.steps_ahead,
    )
    arx = Arx(machine.training, order)
    models: dict[tuple[str, bool], Forecasts] = {
        ("arx", False): arx.forecast,
        ("arx", True): partial(arx.forecast, memory=memory),
        ("sack", False): partial(_monitored, model, "sack", False),
        ("sack", True): partial(_monitored, model, "sack", True),
        ("sack_plus", False): partial(_monitored, model, "sack_plus", False),
        ("sack_plus", True): partial(_monitored, model, "sack_plus", True),
    }
    remembered = {"arx": order - 1, "sack": 0, "sack_plus": model.history}
    return [
        {"condition": condition, "model": name, "adapts": adapts, "history": remembered[name], "seed": seed}
        | {"steps_ahead": step + 1, "look_ahead": round((step + 1) * machine.dt, 9), "error": float(error)}
        for condition, gain in GAINS.items()
        for (name, adapts), forecasts in models.items()
        for step, error in enumerate(rms_errors(forecasts, [(y, u / gain) for y, u in machine.test], steps))
    ]


def rms_errors(forecasts: Forecasts, recordings: list[Recording], steps: int) -> Array:
    """Of the error's length, for each look-ahead. It is infinite if any forecast has overflowed."""
    errors = []
    for y, u in recordings:
        starts = np.arange(FIRST_SCORED, len(y) - steps - 1, max(len(y) // STARTS, 1))
        errors.append(forecasts(y, u, starts, steps) - y[starts[:, None] + np.arange(1, steps + 1)])
    with np.errstate(all="ignore"):
        return np.nan_to_num(
            np.sqrt(np.mean(np.sum(np.vstack(errors) ** 2, axis=2), axis=0)), nan=np.inf, posinf=np.inf
        )


def held_back(machine: Machine) -> tuple[list[Recording], list[Recording]]:
    """The first three quarters of each training recording, and the rest with a past before it."""
    cut = [(y, u, len(y) * 3 // 4) for y, u in machine.training]
    heads = [(y[:at], u[:at]) for y, u, at in cut]
    return heads, [(y[at - FIRST_SCORED :], u[at - FIRST_SCORED :]) for y, u, at in cut]


def _tuned_arx(machine: Machine) -> tuple[int, int]:
    """The order, and then the memory, that forecast the last quarter of each training recording best.

    The memory must serve under both conditions, so it is scored under both.
    """
    heads, tails = held_back(machine)

    def score(forecasts: Forecasts, gain: float = 1.0) -> float:
        return float(rms_errors(forecasts, [(y, u / gain) for y, u in tails], machine.steps_ahead)[-1])

    arx = min((Arx(heads, order) for order in ORDERS), key=lambda each: score(each.forecast))
    scores = [
        np.prod([score(partial(arx.forecast, memory=each), gain) for gain in GAINS.values()]) for each in MEMORIES
    ]
    return arx.order, MEMORIES[int(np.argmin(scores))]


def _monitored(model: KoopmanModel, preset: str, adapt: bool, y: Array, u: Array, starts: Indices, steps: int) -> Array:
    monitor, wanted, forecasts = Monitor(model, preset, adapt=adapt), set(starts.tolist()), []
    for k in range(starts[-1] + 1):
        monitor.observe(y[k], u[k - 1] if k else None)
        if k in wanted:
            forecasts.append(monitor.forecaster()(y[k], u[k : k + steps])[1:])
    return np.array(forecasts)
