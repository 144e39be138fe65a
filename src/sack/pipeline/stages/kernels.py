"""Fill the kernel cache once, so that parallel jobs do not each compile the kernels."""

from typing import Any

import casadi
import numpy as np

from sack.baselines import make_baseline
from sack.control import Obstacle
from sack.model.koopman import KoopmanModel
from sack.precompile import compile_kernels, compile_method, usable_cores


def run(method: str = "") -> None:
    """With "paper" or "plus", what that method needs on the paper's robots. Otherwise all, the baselines' included."""
    if method:
        compile_method("sack" if method == "paper" else "sack_plus")
        return
    compile_kernels(usable_cores())
    model, origin = KoopmanModel.from_linear(np.eye(2), np.eye(2), dt=1.0), np.zeros(2)
    x, u = casadi.SX.sym("x", 2), casadi.SX.sym("u", 2)
    task: dict[str, Any] = {"horizon": 3, "state_weights": [1, 1], "input_weights": [1, 1]}
    task |= {"input_bounds": ([-1, -1], [1, 1]), "nominal_dynamics": casadi.Function("f", [x, u], [x + u])}
    for name, barriers in (("nak", []), ("ack", []), ("gmpc", [Obstacle((1, 1), 0.1)])):
        controller = make_baseline(name, model, barriers=barriers, **task)
        for _ in range(15):
            controller.step(origin, origin)
        controller.forecaster()(origin, np.zeros((1, 2)))
