"""From a task and the options in force to a controller's parts."""

from collections.abc import Sequence

import numpy as np

from sack.control.barriers.barrier_set import BarrierSet
from sack.control.barriers.rates import raised_rates, usual_rate
from sack.control.costs.base import Cost
from sack.control.costs.curvature import BarrierCurvature
from sack.control.costs.information import InformationCost
from sack.control.costs.inputs import InputChangeCost, InputCost
from sack.control.costs.own import OwnCost
from sack.control.costs.terminal import TerminalCost
from sack.control.costs.tracking import TrackingCost, cost_unit
from sack.control.gate import OutlierGate
from sack.control.limits.actuators import InputConstraints, InputRates
from sack.control.limits.barriers import BarrierLimit
from sack.control.limits.base import Limit
from sack.control.limits.bounds import Bounds
from sack.control.limits.own import OwnLimit
from sack.control.limits.stopping import BarrierStopping, BoundStopping
from sack.control.margins.adaptive import DEPTH, AdaptiveMargin
from sack.control.margins.base import Margin, NoMargin
from sack.control.margins.conformal import ConformalMargin
from sack.control.margins.own import OwnMargin
from sack.control.options import Options
from sack.control.parts import Learner, Own, Parts, Task
from sack.control.plan import StageModel
from sack.control.predictors.adaptation import GradientLaw
from sack.control.predictors.base import Predictor
from sack.control.predictors.bilinear import BilinearPredictor
from sack.control.predictors.feed import DisturbanceFeed
from sack.control.predictors.history.predictor import HistoryPredictor
from sack.control.predictors.known import KnownDynamics, KnownPredictor
from sack.control.predictors.lifted import LiftedPredictor
from sack.control.solver.condensed import CondensedQP
from sack.control.solver.objective import Objective
from sack.control.solver.qp import QpSettings, RowQP
from sack.control.solver.sqp import Sqp
from sack.control.solver.stagewise import StagewiseQP
from sack.control.stability import Linearised, Tail, growth_of
from sack.core.arrays import Array, Indices, indices
from sack.core.errors import SackError
from sack.model.koopman import KoopmanModel

REACH, BALANCING_REACH = 2.0, 1.0  # In standard deviations of the training states.
MOST_CONDENSED = 1e3  # A lifted model that multiplies an error by more over the horizon is solved stage by stage.
MOST_DENSE = 320  # So is a plan of more inputs than this, since a dense Hessian's work grows as their cube.


class Assembly:
    """Builds one controller's parts, and builds again those that new barriers or weights affect."""

    def __init__(self, model: KoopmanModel, horizon: int, options: Options, own: Own) -> None:
        self.model, self.horizon, self.options, self.own, self.tail = model, horizon, options, own, Tail()
        self.uses_plus_model = options.dynamics == "bilinear" and own.predictor is None
        self._dead_time = max(model.dead_time) if self.uses_plus_model else 0
        forecast = self._predictor(1, 0, 1.0, DisturbanceFeed(model, 1)).forecaster()
        with np.errstate(all="ignore"):
            self._cruise = forecast(model.state_mean, model.input_mean[None])
        if self.uses_plus_model and model.with_history is not None:
            self.linearised = Linearised.with_history(model, options, model.with_history)
        else:
            self.linearised = Linearised.at_mean(model, options, forecast, self._dead_time)

    def first_parts(self, task: Task) -> Parts:
        """The tail is chosen here, and stays."""
        self.tail = self.linearised.tail(task.state_weights, task.input_weights, self.horizon)
        return self.parts(task, None)

    def parts(self, task: Task, learner: Learner | None) -> Parts:
        """A `learner` is kept. It gets a new margin if the barriers now involve other states."""
        model, options, stages = self.model, self.options, self.horizon + self.tail.stages
        rate = options.barrier_rate
        barriers = BarrierSet(task.barriers, model.state_scale, stages + 1, self.tail.stages, rate)
        involved = barriers.involved.tolist()
        learner = learner or self.learner(involved)
        if not np.array_equal(covered := self._covered(involved), learner.covered):
            learner = learner._replace(
                margin=learner.margin if self.own.margin is not None else self._margin(covered), covered=covered
            )

        input_bounds = Bounds(model.input_names, model.input_scale, stages, on_inputs=True)
        state_bounds = Bounds(model.state_names, model.state_scale, stages, on_inputs=False)
        barrier_limit = None
        limits: dict[str, Limit] = {"input_bounds": input_bounds}
        if barriers.names:
            raised = None
            if options.raise_barrier_rate:
                raised = raised_rates(barriers.owners, rate, usual_rate(rate, self.linearised.a), self._cruise)
            limits["barriers"] = barrier_limit = BarrierLimit(
                barriers, model.state_scale, stages, rate, self.tail.balances, raised
            )
        limits["state_bounds"] = state_bounds
        for i, limit in enumerate(self.own.limits):
            limits[f"own{i}"] = OwnLimit(limit, f"limits[{i}]", model.state_scale, model.input_scale)
        if (rates := task.actuators.rates) is not None:
            limits["input_rates"] = InputRates(rates, model.input_names, model.input_scale, stages)
        if (constraints := task.actuators.constraints) is not None:
            limits["input_constraints"] = InputConstraints(constraints, model.input_scale, stages)
        if self.tail.stages:
            limits["bound_stopping"] = BoundStopping(state_bounds, model.state_scale, stages)
            if barriers.names:
                limits["barrier_stopping"] = BarrierStopping(barriers, model.nx, stages)

        costs, objective = self.costs(task, learner.predictor, barrier_limit)
        return Parts(
            learner=learner,
            costs=costs,
            limits=limits,
            objective=objective,
            solver=self._solver([limit.kinds for limit in limits.values()], learner.predictor),
            reach=self._reach(),
            state_weights=task.state_weights,
            actuators=task.actuators,
            input_bounds=input_bounds,
            state_bounds=state_bounds,
            barriers=barrier_limit,
            doubts_repeats=options.outlier_gate and self.uses_plus_model,
            margin_faces_barrier=options.margin == "adaptive" and len(involved) == len(covered),
        )

    def costs(self, task: Task, predictor: Predictor, limit: BarrierLimit | None) -> tuple[dict[str, Cost], Objective]:
        """The costs, and the objective that they add to. `limit` is that of the barriers."""
        model, horizon, options, response = self.model, self.horizon, self.options, predictor.prediction.response
        involved = indices(()) if limit is None else limit.barriers.involved
        unit = cost_unit(model, task.state_weights, task.input_weights, involved)
        costs: dict[str, Cost] = {"tracking": TrackingCost(task.state_weights / unit)}
        if options.input_cost == "increment":
            costs["input"] = InputChangeCost(task.input_weights / unit)
        else:
            costs["input"] = InputCost(task.input_weights / unit, model.input_mean * (options.input_cost == "mean"))
        terminal = self.linearised.terminal_cost(task.state_weights, task.input_weights, horizon, self.tail)
        if terminal is not None:
            costs["terminal"] = TerminalCost(terminal / unit, model.state_scale, horizon + self.tail.stages)
        if isinstance(predictor, LiftedPredictor):
            costs["information"] = InformationCost(model, horizon, options, unit, isinstance(response, StageModel))
        if limit is not None and limit.barriers.concavities:
            costs["curvature"] = BarrierCurvature(limit, horizon + self.tail.stages)
        for i, cost in enumerate(self.own.costs):
            costs[f"own{i}"] = OwnCost(cost, f"costs[{i}]")
        size = response.gaps.shape[1] if isinstance(response, StageModel) else model.nx
        return costs, Objective(horizon, self.tail.stages, model.nx, size, model.nu, unit, self.tail.shares)

    def learner(self, involved: Sequence[int]) -> Learner:
        """The parts that take a measurement. `involved` are the states that the barriers depend on."""
        covered, gate = self._covered(involved), OutlierGate(self.model, self.options.outlier_gate)
        feed = DisturbanceFeed(self.model, self.horizon + self.tail.stages)
        predictor = self._predictor(self.horizon, self.tail.stages, self.linearised.growth, feed)
        return Learner(gate, predictor, self._margin(covered), covered, feed)

    def _reach(self) -> Array | None:
        """A far goal would draw the plan out of the range in which a nonlinear model's tangents mean anything."""
        model = self.model
        if (
            not (self.tail.stages and self.uses_plus_model)
            or (model.with_history or model.require_bilinear()).is_linear
        ):
            return None
        reach = (BALANCING_REACH if self.tail.balances else REACH) * model.state_scale
        reach[[*model.angles, *(model.frame or ()), *(model.quaternion or ())]] = np.inf
        return reach

    def _covered(self, involved: Sequence[int]) -> Indices:
        return indices(range(self.model.nx) if not involved or self.options.margin_states == "all" else involved)

    def _predictor(self, horizon: int, tail: int, growth: float, feed: DisturbanceFeed) -> Predictor:
        model, options, own = self.model, self.options, self.own
        if own.predictor is not None:
            if not isinstance(own.predictor, KnownDynamics):
                raise SackError(f"predictor must be a sack.control.known.KnownDynamics, got {own.predictor!r}")
            return KnownPredictor(own.predictor.equations, model.nx, model.nu, horizon, tail)
        if options.dynamics == "bilinear":
            if own.law is not None:
                raise SackError("a law adapts the lifted model, so it needs the preset 'sack', 'sack_n' or 'nk'")
            if model.with_history is not None:
                depth = DEPTH + self._dead_time
                return HistoryPredictor(model, model.with_history, horizon + tail, depth, options, feed)
            return BilinearPredictor(model, horizon + tail, options, growth, feed)
        law = own.law
        if law is None and options.adapt:
            law = GradientLaw(options.step_size, options.forgetting, options.step_rule == "normalised")
        stagewise = tail > 0 or horizon * model.nu > MOST_DENSE or growth_of(model.A) > MOST_CONDENSED ** (1 / horizon)
        return LiftedPredictor(model, horizon, tail, stagewise, law, options.window, options.partial_window)

    def _margin(self, covered: Indices) -> Margin:
        model, horizon, options = self.model, self.horizon, self.options
        if self.own.margin is not None:
            return OwnMargin(self.own.margin, horizon, model.nx)
        if options.margin == "conformal":
            window = options.calibration_window
            warm_up = window if options.warm_up is None else options.warm_up
            return ConformalMargin(covered, horizon, model.residuals, window, options.risk, options.ema, warm_up)
        if options.margin == "adaptive":
            seed = model.one_step_sizes()[0] + 1e-3 * model.state_scale
            return AdaptiveMargin(covered, horizon, seed, options.risk, options.barrier_rate, self._dead_time)
        return NoMargin(horizon)

    def _solver(self, kinds: Sequence[Sequence[int]], predictor: Predictor) -> Sqp:
        model, options, response = self.model, self.options, predictor.prediction.response
        settings = QpSettings(options.slack_penalty, options.slack_weight, options.solver_iterations)
        if isinstance(response, StageModel):
            qp: RowQP = StagewiseQP(kinds, response, model.nx, model.input_scale, settings)
        else:
            qp = CondensedQP(kinds, self.horizon, model.nx, model.input_scale, settings)
        return Sqp(qp, model.coordinates, options.sqp_iterations, uses_states=isinstance(response, StageModel))
