"""What a controller is made of, and what a preset has to supply."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.barriers.shapes import Barrier, Shape
from sack.control.mpc.costs.base import Cost
from sack.control.mpc.feed import DisturbanceFeed
from sack.control.mpc.limits.actuators import Actuators
from sack.control.mpc.limits.barriers import BarrierLimit, BarrierRows
from sack.control.mpc.limits.base import Limit
from sack.control.mpc.limits.bounds import Bounds
from sack.control.mpc.margin import Margin
from sack.control.mpc.predictor import AdaptationLaw, Forecaster, Predictor
from sack.control.mpc.solver.objective import Objective
from sack.control.mpc.solver.sqp import Solver
from sack.control.mpc.stability import Linearised
from sack.control.mpc.targets import Tail, Targets
from sack.control.options import Options
from sack.core.arrays import Array, Indices
from sack.model.koopman import KoopmanModel

# It gives the unit direction along which the next error is measured, or None to leave that as it was.
Facing = Callable[[], Array | None]


class Task(NamedTuple):
    """What the user asks for, whatever the preset."""

    state_weights: Array
    input_weights: Array
    barriers: tuple[Barrier | Shape, ...]
    actuators: Actuators


class Own(NamedTuple):
    """The user's own parts, as they were handed over."""

    law: AdaptationLaw | None = None
    predictor: Any = None
    margin: Any = None
    costs: Sequence[Any] = ()
    limits: Sequence[Any] = ()


class Setup(NamedTuple):
    """What stays the same for a controller's whole life."""

    model: KoopmanModel
    horizon: int
    options: Options
    own: Own


class Dynamics(ABC):
    """A kind of model. It builds the predictor, and tells the other parts what they need to know of it."""

    dead_time = 0  # steps
    takes_disturbances = False
    doubts_repeats = False  # A measurement that is handed over again may be taken for none.
    is_nonlinear = False  # Its tangents hold only within the range of the training data.

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @abstractmethod
    def predictor(self, horizon: int, tail: int, growth: float, feed: DisturbanceFeed) -> Predictor:
        """`growth` is the factor by which the plant, left to itself, multiplies an error in a step."""

    def costs(self, predictor: Predictor, unit: float) -> dict[str, Cost]:
        """Those that come with this kind of model, in the solver's `unit` of cost."""
        return {}

    def gramian(self, predictor: Any) -> tuple[Array, float]:
        """As `Controller.gramian`."""
        return np.zeros(0), float("nan")

    @cached_property
    def offline_forecast(self) -> Forecaster:
        return self.predictor(1, 0, 1.0, DisturbanceFeed(self.setup.model, 1)).forecaster()

    @cached_property
    def linearised(self) -> Linearised:
        return Linearised.at_mean(self.setup.model, self.setup.options, self.offline_forecast, self.dead_time)


class Ending:
    """How a plan ends. This is the paper's way: at the horizon, with nothing asked of its last state."""

    tail = Tail()

    def __init__(self, dynamics: Dynamics, task: Task) -> None:
        self.dynamics = dynamics

    def targets(self) -> Targets:
        return Targets(self.dynamics.setup.model, self.dynamics.setup.horizon)

    def limits(self, state_bounds: Bounds, barriers: BarrierSet) -> dict[str, Limit]:
        return {}

    def costs(self, task: Task, unit: float) -> dict[str, Cost]:
        return {}


class Method(NamedTuple):
    """What a preset returns: a builder for each part in which the paper and SACK+ differ."""

    dynamics: Callable[[Setup], Dynamics]
    margin: Callable[[Dynamics, Indices], Margin]  # given the states that it is to cover
    facing: Callable[[BarrierSet], Facing] | None  # With none, the margin covers the error's norm.
    barrier_rows: Callable[[Dynamics, BarrierSet, Tail], BarrierRows]
    ending: Callable[[Dynamics, Task], Ending]


class Learner(NamedTuple):
    """The parts that learn from a measurement. By themselves they replay logs."""

    predictor: Predictor
    margin: Margin
    covered: Indices  # the states whose error the margin covers
    feed: DisturbanceFeed  # from which the predictor takes the disturbances

    @property
    def memory(self) -> dict[str, Any]:
        return {"predictor": self.predictor.memory, "margin": self.margin.memory, "disturbances": self.feed.memory}


class Parts(NamedTuple):
    """All the parts of one controller, but for its guards."""

    learner: Learner
    targets: Targets
    costs: dict[str, Cost]
    limits: dict[str, Limit]  # in the order of the solver's blocks of rows
    objective: Objective
    solver: Solver
    multipliers: Mapping[object, Array]  # the solver's, by limit
    facing: Facing | None
    state_weights: Array  # Q's diagonal, by which a plan's health is judged

    # Some of the limits again, because the controller does more with them than ask for their rows.
    actuators: Actuators
    input_bounds: Bounds
    state_bounds: Bounds
    barriers: BarrierLimit | None
    end_limits: Sequence[Limit]  # on the plan's last stage

    @property
    def memory(self) -> dict[str, Any]:
        """All but the learner's."""
        return {
            "costs": {name: cost.memory for name, cost in self.costs.items()},
            "limits": {name: limit.memory for name, limit in self.limits.items()},
            "solver": self.solver.memory,
        }
