"""Compiling the library's kernels ahead of their first use: `python -m sack.precompile`."""

from dataclasses import replace
from typing import Any

import numpy as np

from sack.control import Barrier, Controller, Corridor, Obstacle, Points, Polygon
from sack.control.costs.tracking import bring_near, unwrap
from sack.control.known import KnownDynamics
from sack.model.bilinear.model import signals_of
from sack.model.coordinates import whole_turns
from sack.model.encoder import Encoder
from sack.model.history.model import HistoryModel, UsualPast, Weights
from sack.model.koopman import KoopmanModel

__all__ = ["compile_kernels"]


def compile_kernels() -> None:
    """Fill the kernel cache for every preset, every barrier and training. With a full cache this takes a second.

    Kernels are compiled for types and not for sizes, so one small model serves for every robot.
    """
    a, b, x = np.eye(2), np.eye(2), np.zeros(2)
    model = KoopmanModel.from_linear(a, b, dt=1.0)
    barriers: list[Any] = [Obstacle((1, 1), 0.1), Corridor([[-1, 0], [1, 0]], 1.0), Barrier(lambda x: 1 - x[0] ** 2)]
    barriers += [Points([(2, 2)], 0.1), Polygon([(2, 2), (3, 2), (3, 3)])]
    controllers = [Controller(model, 3, barriers=barriers, preset=name) for name in ("sack", "sack_plus")]
    controllers.append(Controller(model, 3, preset="sack", tail=1))
    controllers.append(Controller(model, 3, predictor=KnownDynamics(lambda x, u, k: (x + u, a, b))))
    controllers.append(Controller(replace(model, with_history=_with_history(model)), 3))
    for controller in controllers:
        for _ in range(3):
            controller.step(x, x)
        controller.forecaster()(x, np.zeros((1, 2)))
        controller.gramian()
        controller.diagnose()
    for shape in barriers[-2:]:
        shape.clearance(x)
    model.lift(x)
    bring_near(a, x, np.ones(2), a.copy())
    unwrap(a.copy(), x, model.coordinates.angles)
    whole_turns(x, x, model.coordinates.angles, x.copy())
    signals_of(model.require_bilinear().features, a)
    Encoder.empty(2)(a)


def _with_history(model: KoopmanModel) -> HistoryModel:
    """The same two integrators, as a model that remembers one step."""
    bilinear, usual_past = model.require_bilinear(), UsualPast(np.zeros((4, 3)), np.eye(4))
    weights, errors = Weights.of_linear(np.eye(2, 9, k=3)), np.ones((2, 2))
    return HistoryModel(1, bilinear.dead_time, bilinear.features, np.ones(2), weights, np.eye(1), usual_past, errors)


if __name__ == "__main__":
    compile_kernels()
