"""Everything that a controller does with a measurement before it plans: screen it, adapt, and calibrate the margin."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sack.arrays import Array, as_array, as_indices
from sack.control.adaptation import AdaptationLaw, GradientLaw
from sack.control.bilinear import BilinearDynamics
from sack.control.dynamics import Dynamics, Forecaster
from sack.control.known import KnownDynamics
from sack.control.lifted import LiftedDynamics
from sack.control.margins import AdaptiveMargin, ConformalMargin, Margin
from sack.control.options import Options, resolve
from sack.errors import SackError
from sack.jit import kernel
from sack.model.chart import localise, whole_turns
from sack.model.koopman import KoopmanModel, indices

# Errors are judged in standard deviations of the training states.
WILD, LEAST_WILD = 10.0, 0.1  # An error this many times the recent ones is wild, unless it is below the second.
USUAL = 3.0  # After a gap, an error this many times the recent ones is not learned from.
FIRST_WILD = 30.0  # With no prediction to go by: a state or an input this far from the training mean is wild.
FIRST_LEVEL = (0.02, 0.5)  # The limits of what is taken for a recent error before there is one.
MAX_STRIKES = 3  # After this many rejections in a row, the sensor is believed whatever it says.

_STARTED, _STRIKES, _GAP, _JUMPED = range(4)  # _STARTED is 1 with one state, and 2 once a second has agreed with it.


class Monitor:
    """The learning half of a controller. By itself it replays logs.

    A wild sample is replaced by the model's prediction. If the next sample bears it out, the jump was real: the state
    is taken, but nothing is learned from the jump.
    """

    def __init__(
        self,
        model: KoopmanModel,
        preset: str = "sack_plus",
        *,
        law: AdaptationLaw | None = None,
        predictor: KnownDynamics | None = None,
        horizon: int = 1,
        states: Sequence[int] | None = None,
        **options: Any,
    ) -> None:
        """`states` are those that the margin covers: all, unless named."""
        if not isinstance(model, KoopmanModel):
            raise SackError(f"model must come from sack.fit or sack.load_model, got a {type(model).__name__}")
        self.model, self.options = model, resolve(preset, options)
        self.dynamics = _dynamics(model, horizon, self.options, law, predictor)
        everything = not states or self.options.margin_states == "all"
        reads = range(model.nx) if everything else as_indices(states, "states", model.nx)
        self.margin = _margin(model, horizon, self.options, indices(reads))
        self.rejected = False  # whether the last measurement was
        self._angles, self._scale = model.lifting.angles, model.state_scale
        self._guard, self._error, self._last_error = np.zeros(4), np.zeros(model.nx), np.zeros(model.nx)
        # At first, a state that the input barely reaches in one step, such as a position, cannot be far off.
        self._level = np.clip(3.0 * (model.bilinear.reach + model.bilinear.error) / self._scale, *FIRST_LEVEL)
        self.memory = {
            "guard": self._guard,
            "level": self._level,
            "last_error": self._last_error,
            **{f"dynamics.{name}": array for name, array in self.dynamics.memory.items()},
            **{f"margin.{name}": array for name, array in self.margin.memory.items()},
        }

    def observe(self, x: Any, previous_input: Any = None) -> tuple[float, float]:
        """Take a state and the input that led to it. Returns its residual, and the margin for the next one."""
        measured = as_array(x, "x", (self.model.nx,))
        mean, scale = self.model.input_mean, self.model.input_scale
        applied = mean if previous_input is None else as_array(previous_input, "previous_input", (self.model.nu,))
        if previous_input is None or (self.options.outlier_gate and (abs(applied - mean) > FIRST_WILD * scale).any()):
            self.restart()
        return self.take(measured, applied), self.margin.value

    def restart(self) -> None:
        """The next state begins a new recording. What was learned is kept."""
        self._guard[_STARTED] = self._guard[_STRIKES] = self._guard[_JUMPED] = 0.0

    def note_gap(self) -> None:
        """A step may have been missed."""
        self._guard[_GAP] = 1.0

    def forecaster(self) -> Forecaster:
        """The model as it is now: (state, T inputs) to T + 1 states."""
        forecast, nx, nu = self.dynamics.forecaster(), self.model.nx, self.model.nu
        return lambda x, inputs: forecast(as_array(x, "x", (nx,)), as_array(inputs, "inputs", (None, nu)))

    @property
    def started(self) -> bool:
        """Whether there is a state to plan from."""
        return bool(self._guard[_STARTED])

    def take(self, measured: Array, applied: Array) -> float:
        """`observe`, on arrays that are already checked. Returns the residual."""
        dynamics, guard, error = self.dynamics, self._guard, self._error
        if not guard[_STARTED]:
            self._start(measured)
            return float("nan")
        expected = dynamics.expect(applied)
        turns = whole_turns(measured, expected, self._angles) if len(self._angles) else None
        if turns is not None and turns.any():
            dynamics.turn(turns)
            expected = expected + turns
        size, limit, wild = _measure(measured, expected, dynamics.state, self._scale, self._level, error)
        residual, gate = self.margin.size(error), self.options.outlier_gate
        second = guard[_STARTED] == 1
        if wild and gate and second and self._distance(dynamics.state) > USUAL * max(self._distance(measured), 1.0):
            self._start(measured)  # The first two states disagree, and the first is far the stranger.
            return float("nan")
        implausible = dynamics.implausible(expected if wild and gate else measured)
        odd = gate and (wild or (implausible and not guard[_JUMPED]))  # A second jump in a row is the model's error.
        self.rejected = odd and not self._borne_out(size)
        if self.rejected:
            dynamics.coast(expected)
            if turns is not None:
                dynamics.turn(-turns)
            self._last_error[:] = np.nan_to_num(error)
            guard[_STRIKES] += 1
            guard[_GAP] = 1.0
            return residual
        if odd:
            dynamics.restart(measured)
            dynamics.doubt()
            self._level[:] = np.fmin(size, limit)
        elif guard[_GAP] and size > USUAL * self._level.max():
            dynamics.restart(measured)
        else:
            dynamics.learn(measured, applied)
            self.margin.update(error, dynamics)
            _remember(self._level, size)
        guard[_STARTED], guard[_STRIKES], guard[_GAP], guard[_JUMPED] = 2.0, 0.0, 0.0, odd
        return residual

    def _start(self, measured: Array) -> None:
        guard, far = self._guard, self._distance(measured) > FIRST_WILD
        self.rejected = bool(far and self.options.outlier_gate and not guard[_STRIKES])
        guard[_STRIKES], guard[_STARTED], guard[_GAP] = self.rejected, not self.rejected, 0.0
        if not self.rejected:
            self.dynamics.restart(measured)

    def _distance(self, state: Array) -> float:
        """From the training mean. Whole turns and a planar pose do not count."""
        lifting = self.model.lifting
        local = localise(state[None], state[None], lifting.state_mean, lifting.angles, lifting.frame)[0]
        with np.errstate(over="ignore"):
            return float((abs(local - lifting.state_mean) / self._scale).max())

    def _borne_out(self, size: float) -> bool:
        strikes = self._guard[_STRIKES]
        if not strikes:
            return False
        error = self._error
        change = _measure(error, self._last_error, error, self._scale, self._level, np.empty_like(error))[0]
        return bool(strikes >= MAX_STRIKES or change <= 0.75 * size)


@kernel
def _measure(
    measured: Array, expected: Array, state: Array, scale: Array, level: Array, error: Array
) -> tuple[float, float, bool]:
    """Write the error. Returns its largest standardised entry, the widest limit on one, and whether any is wild."""
    size = motion = 0.0
    for i in range(len(error)):
        error[i] = measured[i] - expected[i]
        size = max(size, abs(error[i]) / scale[i]) if abs(error[i]) < np.inf else np.inf
        motion = max(motion, abs(expected[i] - state[i]) / scale[i])
    widest, wild = 0.0, False
    for i in range(len(error)):
        limit = max(WILD * level[i], LEAST_WILD) + USUAL * min(motion, 1e6)
        widest, wild = max(widest, limit), wild or not abs(error[i]) <= limit * scale[i]
    return size, widest, wild


@kernel
def _remember(level: Array, size: float) -> None:
    for i in range(len(level)):
        level[i] = max(0.9 * level[i], size)


def _dynamics(
    model: KoopmanModel, horizon: int, options: Options, law: AdaptationLaw | None, predictor: KnownDynamics | None
) -> Dynamics:
    if predictor is not None:
        return predictor.bind(model.nx, model.nu, horizon)
    if options.dynamics == "bilinear":
        if law is not None:
            raise SackError("a law adapts the lifted model, so it needs the preset 'sack', 'sack_n' or 'nk'")
        return BilinearDynamics(model, horizon, options)
    if law is None and options.adapt:
        law = GradientLaw(options.step_size, options.forgetting, options.step_rule == "normalised")
    return LiftedDynamics(model, horizon, options, law)


def _margin(model: KoopmanModel, horizon: int, options: Options, reads: Any) -> Margin:
    if options.margin == "conformal":
        window = options.calibration_window
        warm_up = window if options.warm_up is None else options.warm_up
        return ConformalMargin(reads, horizon, model.residuals, window, options.risk, options.ema, warm_up)
    if options.margin == "adaptive":
        seed = model.bilinear.error + 1e-3 * model.state_scale
        return AdaptiveMargin(reads, horizon, seed, options.risk, options.barrier_rate)
    return Margin(reads, horizon)
