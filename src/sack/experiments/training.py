"""Training a platform's offline model."""

from sack.config.schema import Settings
from sack.core.trajectory import Trajectory
from sack.model.fitting import fit
from sack.model.koopman import KoopmanModel
from sack.plants import make_plant


def fit_model(settings: Settings, trajectories: list[Trajectory], progress: bool = False) -> KoopmanModel:
    """Train the platform's network. The plant lends only its names, its time step and which states are angles."""
    plant = make_plant(settings.plant.name, **settings.plant.keywords)
    return fit(
        trajectories,
        plant.dt,
        **settings.model.model_dump(exclude={"own_frame"}),
        angles=plant.angles,
        frame=plant.frame if settings.model.own_frame else None,
        state_names=plant.state_names,
        input_names=plant.input_names,
        progress=progress,
    )
