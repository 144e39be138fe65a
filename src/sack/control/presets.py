"""The presets. Each is a function from the user's task to a controller's parts."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sack.control.barriers.barrier_set import BarrierSet
from sack.control.costs.base import Cost
from sack.control.costs.curvature import BarrierCurvature
from sack.control.costs.information import InformationCost
from sack.control.costs.inputs import InputChangeCost, InputCost
from sack.control.costs.own import OwnCost
from sack.control.costs.tracking import TrackingCost, cost_unit
from sack.control.gate import OutlierGate
from sack.control.limits.barriers import BarrierLimit
from sack.control.limits.base import Limit
from sack.control.limits.bounds import InputBounds, StateBounds
from sack.control.limits.own import OwnLimit
from sack.control.margins.adaptive import AdaptiveMargin
from sack.control.margins.base import Margin, NoMargin
from sack.control.margins.conformal import ConformalMargin
from sack.control.margins.own import OwnMargin
from sack.control.options import Options, checked_options, unused_options
from sack.control.parts import Learner, Own, Parts, Task
from sack.control.predictors.adaptation import GradientLaw
from sack.control.predictors.base import Predictor
from sack.control.predictors.bilinear import BilinearPredictor
from sack.control.predictors.known import KnownDynamics, KnownPredictor
from sack.control.predictors.lifted import LiftedPredictor
from sack.control.solver.objective import Objective
from sack.control.solver.qp import QpSettings
from sack.control.solver.sqp import Sqp
from sack.core.arrays import Indices, indices
from sack.core.errors import SackError, SackWarning
from sack.model.koopman import KoopmanModel

NOTHING_OWN = Own()


@dataclass(frozen=True)
class Preset:
    """Called on a task, it returns parts. Its `defaults` choose them, and the caller's options lie on top."""

    name: str
    defaults: Mapping[str, Any]

    def options(self, overrides: Mapping[str, Any], own: Own = NOTHING_OWN) -> Options:
        """The options in force."""
        if overrides.get("margin") == "own":
            raise SackError("to use your own margin, pass the object itself as margin")
        return checked_options({**self.defaults, **overrides, **({} if own.margin is None else {"margin": "own"})})

    def __call__(self, task: Task, overrides: Mapping[str, Any], own: Own = NOTHING_OWN) -> Parts:
        model, horizon, options = task.model, task.horizon, self.options(overrides, own)
        barriers = BarrierSet(task.barriers, model.state_scale, horizon + 1)
        learner = self.learner(model, horizon, barriers.involved.tolist(), overrides, own)

        input_bounds = InputBounds(model.input_names, model.input_scale, horizon)
        state_bounds = StateBounds(model.state_names, model.state_scale, horizon)
        barrier_limit = None
        limits: dict[str, Limit] = {"input_bounds": input_bounds}
        if barriers.names:
            limits["barriers"] = barrier_limit = BarrierLimit(
                barriers, model.state_scale, horizon, options.barrier_rate
            )
        limits["state_bounds"] = state_bounds
        for i, limit in enumerate(own.limits):
            limits[f"own{i}"] = OwnLimit(limit, f"limits[{i}]", model.state_scale, model.input_scale)

        unit = cost_unit(task.state_weights, model.state_scale, barriers.involved)
        costs: dict[str, Cost] = {"tracking": TrackingCost(task.state_weights / unit)}
        if options.input_cost == "increment":
            costs["input"] = InputChangeCost(task.input_weights / unit)
        else:
            costs["input"] = InputCost(task.input_weights / unit, model.input_mean * (options.input_cost == "mean"))
        if isinstance(learner.predictor, LiftedPredictor):
            costs["information"] = InformationCost(model, horizon, options, unit)
        if barrier_limit is not None and barriers.concavities:
            costs["curvature"] = BarrierCurvature(barrier_limit, horizon)
        for i, cost in enumerate(own.costs):
            costs[f"own{i}"] = OwnCost(cost, f"costs[{i}]")

        solver = Sqp(
            kinds=[limit.kinds for limit in limits.values()],
            first_inputs=np.tile(model.input_mean, (horizon, 1)),
            input_scale=model.input_scale,
            nx=model.nx,
            iterations=options.sqp_iterations,
            settings=QpSettings(options.slack_penalty, options.slack_weight, options.solver_iterations),
        )
        return Parts(
            learner=learner,
            costs=costs,
            limits=limits,
            objective=Objective(horizon, model.nx, model.nu, unit),
            solver=solver,
            input_bounds=input_bounds,
            state_bounds=state_bounds,
            barriers=barrier_limit,
            margin_faces_barrier=options.margin == "adaptive" and len(barriers.involved) == len(learner.covered),
        )

    def learner(
        self, model: KoopmanModel, horizon: int, involved: Sequence[int], overrides: Mapping[str, Any], own: Own
    ) -> Learner:
        """The parts that take a measurement. `involved` are the states that the barriers depend on."""
        options = self.options(overrides, own)
        covered = indices(range(model.nx) if not involved or options.margin_states == "all" else involved)
        predictor, margin = _predictor(model, horizon, options, own), _margin(model, horizon, options, covered, own)
        return Learner(OutlierGate(model, options.outlier_gate), predictor, margin, covered)

    def warn_of_unused(self, overrides: Mapping[str, Any], own: Own) -> None:
        """Warn the caller's caller of each option that was given and has no effect."""
        unused = unused_options(self.options(overrides, own), own.law is not None, own.predictor is not None)
        ignored = {name: unused[name] for name in overrides if name in unused}
        if own.law is not None and own.predictor is not None:
            ignored["law"] = unused["adapt"]
        for name, reason in ignored.items():
            message = f"the option {name!r} has no effect under the preset {self.name!r}: {reason}"
            warnings.warn(message, SackWarning, stacklevel=3)


_PLUS = {
    "dynamics": "bilinear",
    "exploration_weight": 0.0,
    "margin": "adaptive",
    "risk": 0.02,
    "input_cost": "increment",
    "slack_penalty": 200.0,
}
PRESETS = {
    preset.name: preset
    for preset in (
        Preset("sack_plus", _PLUS),
        Preset("sack", {}),
        Preset("sack_n", {"exploration_weight": 0.0}),
        Preset("nk", {"adapt": False, "exploration_weight": 0.0, "margin": "none"}),
    )
}


def preset_named(name: Any) -> Preset:
    if not isinstance(name, str) or name not in PRESETS:
        raise SackError(f"unknown preset {name!r}: choose from {', '.join(PRESETS)}")
    return PRESETS[name]


def split_margin(options: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """`margin` is a built-in margin's name, or a user's object. Returns the options without the object, and it."""
    margin = options.get("margin")
    if margin is None or isinstance(margin, str):
        return dict(options), None
    return {name: value for name, value in options.items() if name != "margin"}, margin


def _predictor(model: KoopmanModel, horizon: int, options: Options, own: Own) -> Predictor:
    if own.predictor is not None:
        if not isinstance(own.predictor, KnownDynamics):
            raise SackError(f"predictor must be a sack.control.known.KnownDynamics, got {own.predictor!r}")
        return KnownPredictor(own.predictor.equations, model.nx, model.nu, horizon)
    if options.dynamics == "bilinear":
        if own.law is not None:
            raise SackError("a law adapts the lifted model, so it needs the preset 'sack', 'sack_n' or 'nk'")
        return BilinearPredictor(model, horizon, options)
    law = own.law
    if law is None and options.adapt:
        law = GradientLaw(options.step_size, options.forgetting, options.step_rule == "normalised")
    return LiftedPredictor(model, horizon, law, options.window, options.partial_window)


def _margin(model: KoopmanModel, horizon: int, options: Options, covered: Indices, own: Own) -> Margin:
    if own.margin is not None:
        return OwnMargin(own.margin, horizon, model.nx)
    if options.margin == "conformal":
        window = options.calibration_window
        warm_up = window if options.warm_up is None else options.warm_up
        return ConformalMargin(covered, horizon, model.residuals, window, options.risk, options.ema, warm_up)
    if options.margin == "adaptive":
        error, _ = model.one_step_sizes()
        return AdaptiveMargin(covered, horizon, error + 1e-3 * model.state_scale, options.risk, options.barrier_rate)
    return NoMargin(horizon)
