"""Putting a controller together, from the parts that its preset supplies and those that every preset has."""

from collections.abc import Sequence

import numpy as np

from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.costs.base import Cost
from sack.control.mpc.costs.curvature import BarrierCurvature
from sack.control.mpc.costs.inputs import InputChangeCost, InputCost
from sack.control.mpc.costs.own import OwnCost
from sack.control.mpc.costs.tracking import TrackingCost, cost_unit
from sack.control.mpc.feed import DisturbanceFeed
from sack.control.mpc.limits.actuators import InputConstraints, InputRates
from sack.control.mpc.limits.barriers import BarrierLimit
from sack.control.mpc.limits.base import Limit
from sack.control.mpc.limits.bounds import Bounds
from sack.control.mpc.limits.own import OwnLimit
from sack.control.mpc.plan import StageModel
from sack.control.mpc.predictor import Predictor
from sack.control.mpc.solver.condensed import CondensedQP
from sack.control.mpc.solver.objective import Objective
from sack.control.mpc.solver.qp import QpSettings, RowQP
from sack.control.mpc.solver.sqp import Sqp
from sack.control.mpc.solver.stagewise import StagewiseQP
from sack.control.parts import Dynamics, Learner, Method, Parts, Task
from sack.core.arrays import Indices, indices


def new_learner(method: Method, dynamics: Dynamics, involved: Sequence[int], tail: int = 0) -> Learner:
    """`involved` are the states that the barriers depend on."""
    model, horizon, _, _ = dynamics.setup
    covered, feed = _covered(dynamics, involved), DisturbanceFeed(model, horizon + tail)
    predictor = dynamics.predictor(horizon, tail, dynamics.linearised.growth, feed)
    return Learner(predictor, method.margin(dynamics, covered), covered, feed)


def _covered(dynamics: Dynamics, involved: Sequence[int]) -> Indices:
    model, _, options, _ = dynamics.setup
    return indices(range(model.nx) if not involved or options.margin_states == "all" else involved)


class Assembly:
    """Builds one controller's parts, and builds again those that new barriers or weights affect.

    How the plan ends is chosen for the `first` task, and stays.
    """

    def __init__(self, method: Method, dynamics: Dynamics, first: Task) -> None:
        self.dynamics, self._method, self._ending = dynamics, method, method.ending(dynamics, first)
        self._stages = dynamics.setup.horizon + self._ending.tail.stages

    def parts(self, task: Task, learner: Learner | None = None) -> Parts:
        """A `learner` is kept. It gets a new margin if the barriers now involve other states."""
        method, dynamics, stages, tail = self._method, self.dynamics, self._stages, self._ending.tail
        model, _, options, own = dynamics.setup
        barriers = BarrierSet(task.barriers, model.state_scale, stages + 1, tail.stages, options.barrier_rate)
        involved = barriers.involved.tolist()
        learner = learner or new_learner(method, dynamics, involved, tail.stages)
        if not np.array_equal(covered := _covered(dynamics, involved), learner.covered):
            margin = learner.margin if own.margin is not None else method.margin(dynamics, covered)
            learner = learner._replace(margin=margin, covered=covered)

        input_bounds = Bounds(model.input_names, model.input_scale, stages, on_inputs=True)
        state_bounds = Bounds(model.state_names, model.state_scale, stages, on_inputs=False)
        barrier_limit, facing = None, None
        limits: dict[str, Limit] = {"input_bounds": input_bounds}
        if barriers.names:
            limits["barriers"] = barrier_limit = BarrierLimit(barriers, method.barrier_rows(dynamics, barriers, tail))
            facing = method.facing(barriers) if method.facing and len(involved) == len(covered) else None
        limits["state_bounds"] = state_bounds
        for i, limit in enumerate(own.limits):
            limits[f"own{i}"] = OwnLimit(limit, f"limits[{i}]", model.state_scale, model.input_scale)
        if (rates := task.actuators.rates) is not None:
            limits["input_rates"] = InputRates(rates, model.input_names, model.input_scale, stages)
        if (constraints := task.actuators.constraints) is not None:
            limits["input_constraints"] = InputConstraints(constraints, model.input_scale, stages)
        end_limits = self._ending.limits(state_bounds, barriers)
        limits |= end_limits

        costs, objective = self.costs(task, learner.predictor, barrier_limit)
        solver = self._solver([limit.kinds for limit in limits.values()], learner.predictor)
        return Parts(
            learner=learner,
            targets=self._ending.targets(),
            costs=costs,
            limits=limits,
            objective=objective,
            solver=solver,
            multipliers=dict(zip(limits.values(), solver.multipliers, strict=True)),
            facing=facing,
            state_weights=task.state_weights,
            actuators=task.actuators,
            input_bounds=input_bounds,
            state_bounds=state_bounds,
            barriers=barrier_limit,
            end_limits=list(end_limits.values()),
        )

    def costs(self, task: Task, predictor: Predictor, limit: BarrierLimit | None) -> tuple[dict[str, Cost], Objective]:
        """The costs, and the objective that they add to. `limit` is that of the barriers."""
        (model, horizon, options, own), tail = self.dynamics.setup, self._ending.tail
        involved = indices(()) if limit is None else limit.barriers.involved
        unit = cost_unit(model, task.state_weights, task.input_weights, involved)
        costs: dict[str, Cost] = {"tracking": TrackingCost(task.state_weights / unit)}
        if options.input_cost == "increment":
            costs["input"] = InputChangeCost(task.input_weights / unit)
        else:
            costs["input"] = InputCost(task.input_weights / unit, model.input_mean * (options.input_cost == "mean"))
        costs |= self._ending.costs(task, unit) | self.dynamics.costs(predictor, unit)
        if limit is not None and limit.barriers.concavities:
            costs["curvature"] = BarrierCurvature(limit, self._stages)
        for i, cost in enumerate(own.costs):
            costs[f"own{i}"] = OwnCost(cost, f"costs[{i}]")
        response = predictor.prediction.response
        size = response.gaps.shape[1] if isinstance(response, StageModel) else model.nx
        return costs, Objective(horizon, tail.stages, model.nx, size, model.nu, unit, tail.shares)

    def _solver(self, kinds: Sequence[Sequence[int]], predictor: Predictor) -> Sqp:
        """The form of the QP is that in which the predictor gives its response."""
        (model, horizon, options, _), response = self.dynamics.setup, predictor.prediction.response
        settings = QpSettings(options.slack_penalty, options.slack_weight, options.solver_iterations)
        if isinstance(response, StageModel):
            qp: RowQP = StagewiseQP(kinds, response, model.nx, model.input_scale, settings)
        else:
            qp = CondensedQP(kinds, horizon, model.nx, model.input_scale, settings)
        return Sqp(qp, model.coordinates, options.sqp_iterations, uses_states=isinstance(response, StageModel))
