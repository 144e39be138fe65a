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
FIRST_WILD = 100.0  # With no prediction to go by: a state this far from the training mean is wild.
MAX_STRIKES = 3  # After this many rejections in a row, the sensor is believed whatever it says.

_STARTED, _LEVEL, _STRIKES, _GAP = range(4)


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
        self._guard[_LEVEL] = 0.5
        self.memory = {
            "guard": self._guard,
            "last_error": self._last_error,
            **{f"dynamics.{name}": array for name, array in self.dynamics.memory.items()},
            **{f"margin.{name}": array for name, array in self.margin.memory.items()},
        }

    def observe(self, x: Any, previous_input: Any = None) -> tuple[float, float]:
        """Take a state and the input that led to it. Returns its residual, and the margin for the next one."""
        measured = as_array(x, "x", (self.model.nx,))
        if previous_input is None:
            self.restart()
            previous_input = self.model.input_mean
        residual = self.take(measured, as_array(previous_input, "previous_input", (self.model.nu,)))
        return residual, self.margin.value

    def restart(self) -> None:
        """The next state begins a new recording. What was learned is kept."""
        self._guard[_STARTED] = self._guard[_STRIKES] = 0.0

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
        size, motion = _measure(measured, expected, dynamics.state, self._scale, error)
        residual, limit = self.margin.size(error), max(WILD * guard[_LEVEL], LEAST_WILD) + USUAL * motion
        odd = (dynamics.implausible(measured) or not size <= limit) and self.options.outlier_gate
        self.rejected = odd and not self._borne_out(size)
        if self.rejected:
            dynamics.coast(expected)
            if turns is not None:
                dynamics.turn(-turns)
            self._last_error[:] = error
            guard[_STRIKES] += 1
            guard[_GAP] = 1.0
            return residual
        if odd:
            dynamics.restart(measured)
            dynamics.doubt()
            guard[_LEVEL] = np.fmin(size, limit)
        elif guard[_GAP] and size > USUAL * guard[_LEVEL]:
            dynamics.restart(measured)
        else:
            dynamics.learn(measured, applied)
            self.margin.update(error, dynamics)
            guard[_LEVEL] = max(0.9 * guard[_LEVEL], size)
        guard[_STRIKES] = guard[_GAP] = 0.0
        return residual

    def _start(self, measured: Array) -> None:
        lifting, guard = self.model.lifting, self._guard
        local = localise(measured[None], measured[None], lifting.state_mean, lifting.angles, lifting.frame)[0]
        far = (abs(local - lifting.state_mean) > FIRST_WILD * self._scale).any()
        self.rejected = bool(far and self.options.outlier_gate and not guard[_STRIKES])
        guard[_STRIKES], guard[_STARTED], guard[_GAP] = self.rejected, not self.rejected, 0.0
        if not self.rejected:
            self.dynamics.restart(measured)

    def _borne_out(self, size: float) -> bool:
        strikes = self._guard[_STRIKES]
        if not strikes:
            return False
        change = _measure(self._error, self._last_error, self._error, self._scale, np.empty_like(self._error))[0]
        return bool(strikes >= MAX_STRIKES or change <= 0.75 * size)


@kernel
def _measure(measured: Array, expected: Array, state: Array, scale: Array, error: Array) -> tuple[float, float]:
    """Write the error. Returns its largest standardised entry, and that of the expected motion."""
    size = motion = 0.0
    for i in range(len(error)):
        error[i] = measured[i] - expected[i]
        size = max(size, abs(error[i]) / scale[i]) if abs(error[i]) < np.inf else np.inf
        motion = max(motion, abs(expected[i] - state[i]) / scale[i])
    return size, min(motion, 1e6)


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
