"""Tuning a controller on some seeds of a task, and then running it on others."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

import sack
from benchmarks.proving.linear_mpc import LinearMpc
from benchmarks.proving.nonlinear_mpc import NonlinearMpc
from benchmarks.proving.settings import Settings
from benchmarks.proving.task import Logs, Outcome, Pilot, Task, record, run
from benchmarks.proving.tasks import TASKS
from benchmarks.report import Row

CONTROLLERS = {"sack_plus": "SACK+", "linear": "Linear MPC", "do_mpc": "do-mpc"}
TUNING_SEEDS = {"sack_plus": (1000,), "linear": (1000, 1001, 1002), "do_mpc": (1000,)}
WEIGHTS, DRIFTS, ORDERS = (1.0, 0.1, 10.0), (0.01, 0.1, 0.001), (1, 2, 4, 8)
CHOICES: dict[str, dict[str, Sequence[float]]] = {  # Each is tried in turn, with the best of those before it.
    "sack_plus": {"input_weight": WEIGHTS},
    "linear": {"order": ORDERS, "input_weight": WEIGHTS, "drift": DRIFTS},
    "do_mpc": {"input_weight": WEIGHTS, "drift": DRIFTS},
}
BACK_OFF_TRIES, RESERVE = 3, 2.0  # A peer backs off by this many times the depth to which it crossed the barrier.


@cache
def logs_of(name: str, seed: int) -> Logs:
    return record(TASKS[name](), seed)


@cache
def model_of(name: str, seed: int) -> sack.KoopmanModel:
    return sack.fit(logs_of(name, seed), TASKS[name].dt, seed=seed)


def pilot_of(name: str, task: Task, controller: str, settings: Settings, seed: int) -> Pilot:
    if controller != "sack_plus":
        return (LinearMpc if controller == "linear" else NonlinearMpc)(task, logs_of(name, seed), settings)
    weights = task.state_weights, settings.input_weight * np.array(task.input_weights)
    return sack.Controller(model_of(name, seed), task.horizon, *weights, task.input_bounds, [task.barrier()])


@cache
def trial(name: str, controller: str, settings: Settings, seed: int) -> Outcome:
    task = TASKS[name]()
    return run(task, pilot_of(name, task, controller, settings, seed), seed)


def worst_trial(name: str, controller: str, settings: Settings) -> Outcome:
    """The linear model varies much from one set of logs to another, so it is tuned for the worst of several."""
    outcomes = [trial(name, controller, settings, seed) for seed in TUNING_SEEDS[controller]]
    nearest = min(outcomes, key=lambda outcome: outcome.least_clearance)
    return nearest._replace(error=max(outcome.error for outcome in outcomes))


def tune(controller: str, outcome_of: Callable[[Settings], Outcome]) -> Settings:
    """The least error. SACK+ has no back-off to make it safe afterwards, so for it safety comes first."""

    def rank(settings: Settings) -> tuple[bool, bool, float]:
        outcome = outcome_of(settings)
        return outcome.error == np.inf, controller == "sack_plus" and outcome.unsafe_steps > 0, outcome.error

    best, is_peer = Settings(), controller != "sack_plus"
    if is_peer and outcome_of(best).error == np.inf:
        best = min(best, best._replace(longer=2), key=rank)
    for field, values in CHOICES[controller].items():
        best = min([best._replace(**{field: value}) for value in values], key=rank)
    for _ in range(BACK_OFF_TRIES if is_peer else 0):
        if not (outcome := outcome_of(best)).unsafe_steps or outcome.error == np.inf:
            break
        best = best._replace(back_off=best.back_off - RESERVE * outcome.least_clearance)
    return best


def rows_of(name: str, controller: str, seeds: Sequence[int]) -> list[Row]:
    """One for each seed, which has its own logs, model and sensor noise."""
    settings = tune(controller, partial(worst_trial, name, controller))
    tuned = {field: getattr(settings, field) for field in CHOICES[controller]}
    tuned |= {} if controller == "sack_plus" else {"back_off": settings.back_off, "longer": settings.longer}
    names: Row = {"task": name, "controller": controller}
    return [names | {"seed": seed} | trial(name, controller, settings, seed)._asdict() | tuned for seed in seeds]
