"""The tasks, by name."""

from benchmarks.proving.task import Task
from benchmarks.proving.tasks.car import Car
from benchmarks.proving.tasks.heaters import Heaters
from benchmarks.proving.tasks.pendulums import DoublePendulum
from benchmarks.proving.tasks.processes import Extraction, FourTanks, Reactor
from benchmarks.proving.tasks.reacher import Reacher
from benchmarks.proving.tasks.rotorcraft import Crazyflie, Hummingbird

TASKS: dict[str, type[Task]] = {
    "double_pendulum": DoublePendulum,
    "hummingbird": Hummingbird,
    "crazyflie": Crazyflie,
    "car": Car,
    "reactor": Reactor,
    "four_tanks": FourTanks,
    "heaters": Heaters,
    "reacher": Reacher,
    "extraction": Extraction,
}
