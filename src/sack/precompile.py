"""Compiling the library's kernels ahead of their first use: `python -m sack.precompile`.

Kernels are compiled for types and not for sizes, so one small model serves for every robot.
"""

import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

from sack.control import Barrier, Controller, Corridor, Monitor, Obstacle, Points, Polygon
from sack.control.known import KnownDynamics
from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.targets import unwrap
from sack.model.bilinear.model import signals_of
from sack.model.coordinates import whole_turns
from sack.model.encoder import Encoder
from sack.model.history.model import HistoryModel, UsualPast, Weights
from sack.model.koopman import KoopmanModel

__all__ = ["compile_kernels"]

MOST_PROCESSES = 4


def compile_kernels(processes: int = 1) -> None:
    """Fill the kernel cache for every preset, every barrier and training. With a full cache this takes a second.

    With more than one of `processes`, new ones fill it side by side first. Those import the caller's main module.
    """
    if processes > 1:
        with ProcessPoolExecutor(processes, mp_context=get_context("spawn")) as pool:
            for job in [pool.submit(part) for part in _PARTS]:
                job.result()
    for part in _PARTS:
        part()


def compile_method(preset: str) -> None:
    """Only what one preset needs among obstacles and in a corridor."""
    x = np.zeros(2)
    controller = Controller(_model(), 3, barriers=_usual_barriers(), preset=preset)
    controller.forecaster()(x, np.zeros((1, 2)))


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_PROCESSES)


def _model(with_history: bool = False) -> KoopmanModel:
    """Two integrators, if wanted as a model that remembers one step."""
    model = KoopmanModel.from_linear(np.eye(2), np.eye(2), dt=1.0)
    bilinear, usual_past = model.require_bilinear(), UsualPast(np.zeros((4, 3)), np.eye(4))
    weights, errors = Weights.of_linear(np.eye(2, 9, k=3)), np.ones((2, 2))
    history = HistoryModel(1, bilinear.dead_time, bilinear.features, np.ones(2), weights, np.eye(1), usual_past, errors)
    return replace(model, with_history=history) if with_history else model


def _usual_barriers() -> list[Any]:
    return [Obstacle((1, 1), 0.1), Corridor([[-1, 0], [1, 0]], 1.0)]


def _barriers() -> list[Any]:
    return [
        *_usual_barriers(),
        Barrier(lambda x: 1 - x[0] ** 2),
        Points([(2, 2)], 0.1),
        Polygon([(2, 2), (3, 2), (3, 3)]),
    ]


def _learning(preset: str, with_history: bool = False) -> None:
    monitor, x = Monitor(_model(with_history), preset), np.zeros(2)
    for applied in (None, x, x):
        monitor.observe(x, applied)
    monitor.forecaster()(x, np.zeros((1, 2)))


def _shapes() -> None:
    BarrierSet(barriers := _barriers(), np.ones(2), 4)
    BarrierSet([Barrier(lambda x: sum(x[0] / (k + x[1]) for k in range(1, 20)))], np.ones(2), 4)
    for shape in barriers[-2:]:
        shape.clearance(np.zeros(2))


def _control(with_history: bool = False, known: bool = False, with_barriers: bool = False, **options: Any) -> None:
    predictor = KnownDynamics(lambda x, u, k: (x + u, np.eye(2), np.eye(2))) if known else None
    barriers, x = _barriers() if with_barriers else [], np.zeros(2)
    controller = Controller(_model(with_history), 3, barriers=barriers, predictor=predictor, **options)
    for _ in range(3):
        controller.step(x, x)
    controller.forecaster()(x, np.zeros((1, 2)))
    controller.gramian()
    controller.diagnose()


def _the_rest() -> None:
    model, a, x = _model(), np.eye(2), np.zeros(2)
    model.lift(x)
    unwrap(a.copy(), x, model.coordinates.angles)
    whole_turns(x, x, model.coordinates.angles, x.copy())
    signals_of(model.require_bilinear().features, a)
    Encoder.empty(2)(a)


# Parts that share few kernels come first, so that two processes seldom compile the same one.
_PARTS: tuple[Callable[[], None], ...] = (
    partial(_control, known=True),
    partial(_learning, "sack_plus"),
    partial(_learning, "sack"),
    _shapes,
    partial(_learning, "sack_plus", with_history=True),
    partial(_control, with_barriers=True, preset="sack"),
    partial(_control, with_barriers=True),
    partial(_control, preset="sack", tail=1),
    partial(_control, with_history=True),
    _the_rest,
)

if __name__ == "__main__":
    compile_kernels(usable_cores())
