"""The builders of SACK+'s parts."""

from functools import cached_property

import numpy as np

from sack.control.mpc.barriers.barrier_set import BarrierSet
from sack.control.mpc.feed import DisturbanceFeed
from sack.control.mpc.predictor import Predictor
from sack.control.mpc.stability import Linearised
from sack.control.mpc.targets import Tail
from sack.control.parts import Dynamics, Setup
from sack.control.plus.barrier_rows import RaisedRows
from sack.control.plus.bilinear import BilinearPredictor
from sack.control.plus.history.predictor import HistoryPredictor
from sack.control.plus.margin import DEPTH, AdaptiveMargin
from sack.control.plus.rates import raised_rates, usual_rate
from sack.core.arrays import Indices
from sack.core.errors import SackError


class FilteredDynamics(Dynamics):
    """The bilinear model, or the one with history if the logs needed it, each with its filter."""

    takes_disturbances = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        model = setup.model
        if setup.own.law is not None:
            raise SackError("a law adapts the lifted model, so it needs the preset 'sack', 'sack_n' or 'nk'")
        self.is_nonlinear = not (model.with_history or model.require_bilinear()).is_linear
        self.dead_time, self.doubts_repeats = max(model.dead_time), setup.options.outlier_gate

    def predictor(self, horizon: int, tail: int, growth: float, feed: DisturbanceFeed) -> Predictor:
        model, _, options, _ = self.setup
        if model.with_history is None:
            return BilinearPredictor(model, horizon + tail, options, growth, feed)
        return HistoryPredictor(model, model.with_history, horizon + tail, DEPTH + self.dead_time, options, feed)

    @cached_property
    def linearised(self) -> Linearised:
        model, _, options, _ = self.setup
        if (used := model.with_history) is None:
            return super().linearised
        (a, b), units = used.tangent().state_space(), np.tile(used.step_scale / model.state_scale, 1 + used.history)
        return Linearised(model, options, a * units[:, None] / units, b[:, : model.nu] * units[:, None], self.dead_time)


def adaptive_margin(dynamics: Dynamics, covered: Indices) -> AdaptiveMargin:
    model, horizon, options, _ = dynamics.setup
    seed = model.one_step_sizes()[0] + 1e-3 * model.state_scale
    return AdaptiveMargin(covered, horizon, seed, options.risk, options.barrier_rate, dynamics.dead_time)


def raised_rows(dynamics: Dynamics, barriers: BarrierSet, tail: Tail) -> RaisedRows:
    model, horizon, options, _ = dynamics.setup
    rate = options.barrier_rate
    raised = np.full((2, len(barriers.names)), rate)
    if options.raise_barrier_rate:
        with np.errstate(all="ignore"):
            cruise = dynamics.offline_forecast(model.state_mean, model.input_mean[None])
        raised = raised_rates(barriers.owners, rate, usual_rate(rate, dynamics.linearised.a), cruise)
    return RaisedRows(barriers, model.state_scale, horizon + tail.stages, rate, raised, tail.balances)
