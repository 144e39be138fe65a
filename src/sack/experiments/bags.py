"""The simulated TurtleBot as ROS 2 bags."""

from pathlib import Path

import numpy as np

from sack.config.resolved import Config
from sack.core.trajectory import Trajectory
from sack.logs import write_bag, write_commands
from sack.plants import make_plant

WHEELS = ("nominal", "ring", "eccentric")
DEPLOYMENT_SEED = 500  # added to the training seed, so that the replayed commands are not the training ones
DEPLOYMENT_SECONDS = 120.0


def export_bags(config: Config, deployment: Path, commands: Path) -> None:
    """Write the TurtleBot's training commands as one bag, and a bag of the simulated deployment for each wheel."""
    settings = config.platform("turtlebot")
    name, keywords, data = settings.plant.name, settings.plant.keywords, settings.training
    ideal = make_plant(name, **keywords)
    given = np.vstack([each.inputs for each in ideal.training_data(data.seed, data.trajectories, data.duration)])
    write_commands(commands, np.arange(len(given)) * ideal.dt, given)
    for index, wheel in enumerate(WHEELS):
        seed = data.seed + DEPLOYMENT_SEED + index
        pieces = ideal.training_data(seed, int(np.ceil(DEPLOYMENT_SECONDS / data.duration)), data.duration)
        inputs = np.vstack([piece.inputs for piece in pieces])
        plant = make_plant(name, **keywords | {"wheel": wheel})
        plant_rng, sensor_rng = np.random.default_rng(seed).spawn(2)
        plant.reset(plant.home, plant_rng)
        states = np.array([plant.home, *(plant.step(u) for u in inputs)])
        plant.end_run()
        states += settings.faults.noise * sensor_rng.normal(size=states.shape)
        time = np.arange(len(states), dtype=float) * plant.dt
        write_bag(deployment / wheel, Trajectory(time, states, inputs))
