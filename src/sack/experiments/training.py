"""Training a platform's offline model."""

from dataclasses import replace
from typing import Any

import numpy as np

from sack.config.schema import Settings
from sack.core.trajectory import Trajectory
from sack.experiments.sensors import measured_states
from sack.model.fitting import fit
from sack.model.koopman import KoopmanModel
from sack.plants import make_plant


def fit_model(
    settings: Settings, trajectories: list[Trajectory], progress: bool = False, lifted: KoopmanModel | None = None
) -> KoopmanModel:
    """Train each of the platform's families by itself, and join them. `lifted` is the paper's, if it is at hand."""
    families = settings.model.families
    if lifted is None and "lifted" in families:
        lifted = fit_lifted(settings, trajectories, progress)
    if lifted is not None and "bilinear" not in families:
        return lifted
    plus = _fit(settings, trajectories, progress, families=[name for name in families if name != "lifted"])
    if lifted is None:
        return plus
    errors = lifted.report.get("held_out_rmse", {}) | plus.report["held_out_rmse"]
    report = lifted.report | plus.report | {"held_out_rmse": errors}
    return replace(plus, lifted=lifted.lifted, residuals=lifted.residuals, report=report)


def fit_lifted(settings: Settings, trajectories: list[Trajectory], progress: bool = False) -> KoopmanModel:
    """The paper's model alone. A history is for SACK+'s, if the platform has that."""
    if settings.model.archive is not None:
        from sack.experiments.studies.authors.network import their_model

        return their_model(settings.model.archive, make_plant(settings.plant.name, **settings.plant.keywords))
    history = 0 if "bilinear" in settings.model.families else settings.model.history
    return _fit(settings, trajectories, progress, families="lifted", history=history)


def _fit(settings: Settings, trajectories: list[Trajectory], progress: bool, **changes: Any) -> KoopmanModel:
    """The plant lends only its names, its time step and which states are angles."""
    plant = make_plant(settings.plant.name, **settings.plant.keywords)
    measured, noise, rng = (
        measured_states(settings, plant),
        settings.training.noise,
        np.random.default_rng(settings.training.seed),
    )
    if noise or settings.model.measured:
        trajectories = [
            Trajectory(time, states[:, measured] + noise * rng.normal(size=(len(states), len(measured))), inputs)
            for time, states, inputs in trajectories
        ]
    frame = plant.frame if settings.model.own_frame and plant.frame and set(plant.frame) <= set(measured) else None
    return fit(
        trajectories,
        plant.dt,
        **settings.model.model_dump(exclude={"own_frame", "measured", "archive"}) | changes,
        angles=[measured.index(i) for i in plant.angles if i in measured],
        frame=frame and [measured.index(i) for i in frame],
        state_names=[plant.state_names[i] for i in measured],
        input_names=plant.input_names,
        progress=progress,
    )
