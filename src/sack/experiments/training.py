"""Training a platform's offline model."""

import numpy as np

from sack.config.schema import Settings
from sack.core.trajectory import Trajectory
from sack.experiments.sensors import measured_states
from sack.model.fitting import fit
from sack.model.koopman import KoopmanModel
from sack.plants import make_plant


def fit_model(settings: Settings, trajectories: list[Trajectory], progress: bool = False) -> KoopmanModel:
    """Train the platform's network. The plant lends only its names, its time step and which states are angles."""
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
        **settings.model.model_dump(exclude={"own_frame", "measured"}),
        angles=[measured.index(i) for i in plant.angles if i in measured],
        frame=frame and [measured.index(i) for i in frame],
        state_names=[plant.state_names[i] for i in measured],
        input_names=plant.input_names,
        progress=progress,
    )
