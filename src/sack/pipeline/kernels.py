"""Fill numba's cache once, so that parallel jobs do not each compile the kernels."""

import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from sack.pipeline.sources import PACKAGE, sources

__all__ = ["compile_kernels", "drop_stale_kernels"]


def drop_stale_kernels() -> list[Path]:
    """Delete the cached kernels that are older than a kernel that they may call, and return their index files.

    numba checks only a kernel's own file, so after an edit to linalg.py it would go on running the old code in qp.py.
    """
    elsewhere = os.environ.get("NUMBA_CACHE_DIR")
    kernel_files = {file for file in PACKAGE.rglob("[!.]*.py") if b"\n@kernel" in file.read_bytes()}
    stale = []
    for file in kernel_files:
        module = ".".join(file.relative_to(PACKAGE).with_suffix("").parts)
        edited = max(each.stat().st_mtime for each in kernel_files.intersection(sources(module)))
        folders = [file.parent / "__pycache__", *(Path(elsewhere).glob(f"{file.parent.name}_*") if elsewhere else ())]
        for index in (index for folder in folders for index in folder.glob(f"{file.stem}.*.nbi")):
            with suppress(OSError):  # A read-only installation is never edited.
                compiled = index.parent.glob(f"{index.stem}.*.nbc")
                if any(each.stat().st_mtime < edited for each in [index, *compiled]):
                    for each in [index, *index.parent.glob(f"{index.stem}.*.nbc")]:
                        each.unlink()
                    stale.append(index)
    return stale


def compile_kernels() -> None:
    """Fit a small model of a unicycle, and step each kind of controller on it. Together they call every kernel."""
    import casadi
    import numpy as np

    import sack
    from sack.baselines import make_baseline
    from sack.control.known import KnownDynamics

    drop_stale_kernels()
    dt, horizon = 0.1, 5
    x, u = casadi.SX.sym("x", 3), casadi.SX.sym("u", 2)
    following = x + dt * casadi.vertcat(u[0] * casadi.cos(x[2]), u[0] * casadi.sin(x[2]), u[1])
    unicycle = casadi.Function("unicycle", [x, u], [following])
    commands = np.random.default_rng(0).uniform(-1, 1, (5, 60, 2))
    recordings = [(unicycle.mapaccum(60)(np.zeros(3), inputs.T).full().T[:-1], inputs[1:]) for inputs in commands]
    with warnings.catch_warnings(action="ignore", category=sack.SackWarning):
        model = sack.fit(recordings, dt, lifted_dim=6, frame=(0, 1, 2), hidden=(4,), epochs=1)

    task: dict[str, Any] = {"horizon": horizon, "state_weights": [1, 1, 1], "input_weights": [1, 1]}
    task["input_bounds"] = ([-1, -1], [1, 1])
    barriers = [sack.Obstacle((0.2, 0.1), 0.1), sack.Corridor([(-1, 0), (0, 0), (1, 0.1)], 0.5)]
    at_rest = KnownDynamics(lambda state, _input, _step: (state, np.eye(3), np.zeros((3, 2))))
    controllers: list[Any] = [
        sack.Controller(model, preset="sack", barriers=barriers, **task),
        sack.Controller(model, preset="sack_plus", barriers=barriers, **task),
        sack.Controller(model, predictor=at_rest, **task),
        make_baseline("nak", model, **task),
        make_baseline("ack", model, **task),
        make_baseline("gmpc", model, barriers=barriers, nominal_dynamics=unicycle, **task),
    ]
    states, inputs = recordings[0]
    for controller in controllers:
        for state in states[:15]:
            controller.step(state, np.array([0.5, 0.0, 0.0]))
        controller.forecaster()(states[0], inputs[:horizon])
