"""The tasks, by name."""

from benchmarks.proving.task import Task
from benchmarks.proving.tasks.car import Car
from benchmarks.proving.tasks.heaters import Heaters
from benchmarks.proving.tasks.pendulums import DoublePendulum
from benchmarks.proving.tasks.processes import FourTanks, Reactor
from benchmarks.proving.tasks.rotorcraft import Crazyflie, Hummingbird

TASKS: dict[str, type[Task]] = {
    "double_pendulum": DoublePendulum,
    "hummingbird": Hummingbird,
    "crazyflie": Crazyflie,
    "car": Car,
    "reactor": Reactor,
    "four_tanks": FourTanks,
    "heaters": Heaters,
}
