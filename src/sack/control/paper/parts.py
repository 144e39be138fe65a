"""The builders of the paper's parts."""

from typing import Any

from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.costs.base import Cost
from sack.control.mpc.feed import DisturbanceFeed
from sack.control.mpc.plan import StageModel
from sack.control.mpc.predictor import Predictor
from sack.control.mpc.stability import growth_of
from sack.control.mpc.targets import Tail
from sack.control.paper.adaptation import GradientLaw
from sack.control.paper.barrier_rows import TightenedRows
from sack.control.paper.conformal import ConformalMargin
from sack.control.paper.information import InformationCost
from sack.control.paper.predictor import LiftedPredictor
from sack.control.parts import Dynamics
from sack.core.arrays import Array, Indices

MOST_CONDENSED = 1e3  # A lifted model that multiplies an error by more over the horizon is solved stage by stage.
MOST_DENSE = 320  # So is a plan of more inputs than this, since a dense Hessian's work grows as their cube.


class LiftedDynamics(Dynamics):
    """The lifted linear model (5), with the adaptation law (13) and the information term (21)."""

    def predictor(self, horizon: int, tail: int, growth: float, feed: DisturbanceFeed) -> LiftedPredictor:
        model, _, options, own = self.setup
        law = own.law
        if law is None and options.adapt:
            law = GradientLaw(options.step_size, options.forgetting, options.step_rule == "normalised")
        stagewise = tail > 0 or horizon * model.nu > MOST_DENSE or growth_of(model.A) > MOST_CONDENSED ** (1 / horizon)
        return LiftedPredictor(model, horizon, tail, stagewise, law, options.window, options.partial_window)

    def costs(self, predictor: Predictor, unit: float) -> dict[str, Cost]:
        model, horizon, options, _ = self.setup
        stagewise = isinstance(predictor.prediction.response, StageModel)
        return {"information": InformationCost(model, horizon, options, unit, stagewise)}

    def gramian(self, predictor: Any) -> tuple[Array, float]:
        found: tuple[Array, float] = predictor.gramian(self.setup.options.forgetting)
        return found


def conformal_margin(dynamics: Dynamics, covered: Indices) -> ConformalMargin:
    model, horizon, options, _ = dynamics.setup
    window = options.calibration_window
    warm_up = window if options.warm_up is None else options.warm_up
    return ConformalMargin(covered, horizon, model.residuals, window, options.risk, options.ema, warm_up)


def tightened_rows(dynamics: Dynamics, barriers: BarrierSet, tail: Tail) -> TightenedRows:
    """The paper's plan has no tail."""
    model, horizon, options, _ = dynamics.setup
    return TightenedRows(barriers.static, barriers.involved, model.state_scale, horizon, options.barrier_rate)
