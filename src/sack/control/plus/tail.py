"""The stages that SACK+ plans past the horizon, to stop in and to hold an unstable plant."""

from itertools import islice

import numpy as np

from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.costs.base import Cost
from sack.control.mpc.limits.base import Limit
from sack.control.mpc.limits.bounds import Bounds
from sack.control.mpc.targets import Tail, Targets
from sack.control.parts import Dynamics, Ending, Task
from sack.control.plus.stopping import BarrierStopping, BoundStopping
from sack.control.plus.targets import TailTargets
from sack.control.plus.terminal import TerminalCost
from sack.core.arrays import Array

SHORT_TAIL, LIGHT_SHARE = 10, 0.01  # The tail that is there only to stop in.
AMPLE = 4  # An unstable plant should look this many times as far as the shortest plan that holds it.
BALANCING = 8  # A plant that no shorter plan holds is one that balances, as a pole on a cart does.
LONGEST_TAIL = 75  # Past this, a cost on the last state stands for the further stages.
REACH, BALANCING_REACH = 2.0, 1.0  # In standard deviations of the training states.


class TailEnding(Ending):
    """The tail is short and light where the horizon is ample, and otherwise carries the same problem on."""

    def __init__(self, dynamics: Dynamics, task: Task) -> None:
        super().__init__(dynamics, task)
        self._model, self._horizon, options, _ = dynamics.setup
        ample, automatic = self._ample(task), options.tail == "auto"
        missing, waiting = ample - self._horizon, dynamics.dead_time if automatic else 0
        stages = min(max(missing, SHORT_TAIL), LONGEST_TAIL) if automatic else int(options.tail)
        self.tail = Tail(waiting + stages, 1.0 if missing > 0 else LIGHT_SHARE, ample >= AMPLE * BALANCING, waiting)
        self._stages = self._horizon + self.tail.stages

    def targets(self) -> Targets:
        """A far goal would draw the plan out of the range in which a nonlinear model's tangents mean anything."""
        model, reach = self._model, None
        if self.dynamics.is_nonlinear:
            reach = (BALANCING_REACH if self.tail.balances else REACH) * model.state_scale
            reach[[*model.angles, *(model.frame or ()), *(model.quaternion or ())]] = np.inf
        return TailTargets(model, self._horizon, self.tail.stages, reach)

    def limits(self, state_bounds: Bounds, barriers: BarrierSet) -> dict[str, Limit]:
        limits: dict[str, Limit] = {
            "bound_stopping": BoundStopping(state_bounds, self._model.state_scale, self._stages)
        }
        if barriers.names:
            limits["barrier_stopping"] = BarrierStopping(barriers, self._model.nx, self._stages)
        return limits

    def costs(self, task: Task, unit: float) -> dict[str, Cost]:
        weights = self._terminal_weights(task)
        return (
            {} if weights is None else {"terminal": TerminalCost(weights / unit, self._model.state_scale, self._stages)}
        )

    def _terminal_weights(self, task: Task) -> Array | None:
        """P in the user's units, where x' P x is the cost of the stages that even the tail leaves out, if any.

        The input that holds the robot is not known, so the last input is taken to be the best one. A model with history
        gets none: a cost on where it is, with none on how it moves, would mislead.
        """
        linearised, nx, scale = self.dynamics.linearised, self._model.nx, self._model.state_scale
        if len(linearised.a) > nx:
            return None
        missing = self._ample(task) - self._stages + self.tail.waiting
        plans = linearised.plans(task.state_weights, task.input_weights)
        if missing <= 0 or (found := next(islice(plans, missing, None), None)) is None:
            return None
        _, to_go = found
        coupling = to_go[:nx, nx:]
        to_go = to_go[:nx, :nx] - coupling @ np.linalg.pinv(to_go[nx:, nx:]) @ coupling.T
        return to_go / np.outer(scale, scale)

    def _ample(self, task: Task) -> int:
        """How many stages a plan should look ahead, or 0 if the plant and the horizon call for no more."""
        linearised = self.dynamics.linearised
        least = linearised.shortest_stable(task.state_weights, task.input_weights, self._horizon) or 0
        return AMPLE * least if least > self._horizon or linearised.is_unstable else 0
