"""Which of a plant's states the model and the controller get."""

from collections.abc import Callable

import casadi as ca

from sack.config.schema import Settings
from sack.core.arrays import as_indices
from sack.core.errors import SackError
from sack.plants import Plant
from sack.plants.symbolic import Symbolic


def measured_states(settings: Settings, plant: Plant) -> list[int]:
    named = settings.model.measured
    return list(range(plant.nx) if named is None else as_indices(named, "model.measured", plant.nx))


def of_measured(
    function: Callable[[Symbolic], Symbolic], measured: list[int], nx: int
) -> Callable[[Symbolic], Symbolic]:
    """A function of the plant's state, as one of the measured states. It must not depend on the others."""
    if measured == list(range(nx)):
        return function
    state = ca.SX.sym("x", nx)
    value, hidden = function(state), [i for i in range(nx) if i not in measured]
    if hidden and ca.depends_on(value, state[hidden]):
        raise SackError(f"the robot's position depends on states that are not in model.measured, {measured}")
    return ca.Function("of_measured", [state[measured]], [value])
