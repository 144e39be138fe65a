"""What a controller is made of, and what it is made for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sack.control.barriers.shapes import Barrier, Shape
from sack.control.costs.base import Cost
from sack.control.gate import OutlierGate
from sack.control.limits.actuators import Actuators
from sack.control.limits.barriers import BarrierLimit
from sack.control.limits.base import Limit
from sack.control.limits.bounds import Bounds
from sack.control.margins.base import Margin
from sack.control.predictors.adaptation import AdaptationLaw
from sack.control.predictors.base import Predictor
from sack.control.predictors.feed import DisturbanceFeed
from sack.control.predictors.known import KnownDynamics
from sack.control.solver.objective import Objective
from sack.control.solver.sqp import Solver
from sack.core.arrays import Array, Indices


class Task(NamedTuple):
    """What the user asks for, whatever the preset."""

    state_weights: Array
    input_weights: Array
    barriers: tuple[Barrier | Shape, ...]
    actuators: Actuators


class Own(NamedTuple):
    """The user's own parts, as they were handed over."""

    law: AdaptationLaw | None = None
    predictor: KnownDynamics | None = None
    margin: Any = None
    costs: Sequence[Any] = ()
    limits: Sequence[Any] = ()


class Learner(NamedTuple):
    """The parts that take a measurement. By themselves they replay logs."""

    gate: OutlierGate
    predictor: Predictor
    margin: Margin
    covered: Indices  # the states whose error the margin covers
    feed: DisturbanceFeed  # from which the predictor takes the disturbances

    @property
    def memory(self) -> dict[str, Any]:
        return {
            "gate": self.gate.memory,
            "gaps": self.gate.gaps.memory,
            "predictor": self.predictor.memory,
            "margin": self.margin.memory,
            "disturbances": self.feed.memory,
        }


class Parts(NamedTuple):
    """All the parts of one controller."""

    learner: Learner
    costs: dict[str, Cost]
    limits: dict[str, Limit]  # in the order of the solver's blocks of rows
    objective: Objective
    solver: Solver
    reach: Array | None  # If given, a reference further off than this in a state is approached by stages.
    state_weights: Array  # Q's diagonal, by which a plan's health is judged

    # Some of the limits again, because the controller does more with them than ask for their rows.
    actuators: Actuators
    input_bounds: Bounds
    state_bounds: Bounds
    barriers: BarrierLimit | None
    doubts_repeats: bool  # A measurement that is handed over again may be taken for none.
    margin_faces_barrier: bool  # The error is measured along the nearest barrier's gradient, and not by its norm.

    @property
    def memory(self) -> dict[str, Any]:
        """All but the learner's."""
        return {
            "costs": {name: cost.memory for name, cost in self.costs.items()},
            "limits": {name: limit.memory for name, limit in self.limits.items()},
            "solver": self.solver.memory,
        }
