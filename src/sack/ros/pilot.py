"""The policy of `sack node`: a `Controller`, built from the parameters, that follows a route."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sack.control import Controller, Obstacle, Points, Step
from sack.control.checkpoint import FORMAT_VERSION, KIND
from sack.control.step import INFEASIBLE, INSIDE_BARRIER, SOLVER_FAILED, UNRELIABLE
from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.model.koopman import KoopmanModel
from sack.ros.routes import Pace, Route
from sack.ros.settings import NodeSettings, as_low_and_high, as_rows
from sack.ros.supervisor import ARRIVED, Decision
from sack.storage.archive import read_archive

SCAN = "the scan"
BASE_WEIGHTS = np.array([1.0, 1.0, 0.1])  # on x, y and yaw, each in the model's standard deviations
CRUISE = 0.7  # of the input bounds, which leaves the rest for corrections


def preset_for(model: KoopmanModel, settings: NodeSettings) -> str:
    return settings.preset or ("sack_plus" if "bilinear" in model.families else "sack")


class Pilot:
    """`sight` gives the points that the lidar sees. It is None for a machine that is no wheeled base."""

    def __init__(
        self, model: KoopmanModel, settings: NodeSettings, options: Mapping[str, Any], sight: Callable[[], Array] | None
    ) -> None:
        self._settings, self._sight, wheeled = settings, sight, sight is not None
        if model.disturbances:
            raise SackError(f"the node has no topic for the model's disturbances, {', '.join(model.disturbance_names)}")
        if settings.barriers and not wheeled:
            raise SackError("barriers are discs on the floor, for a wheeled base: give this machine state_bounds")
        radius = settings.robot_radius + settings.clearance
        self._scan = Points([], radius, (0, 1), name=SCAN) if wheeled and settings.use_scan else None
        circles = as_rows(settings.barriers, "barriers", 3)
        discs = [Obstacle(circle[:2], circle[2], (0, 1)) for circle in circles]
        rows = as_rows(settings.input_constraints, "input_constraints", model.nu + 1)
        rates = as_low_and_high(settings.input_rate_bounds, "input_rate_bounds", model.nu)
        self._input_bounds = _input_bounds(model, settings, wheeled)
        self._state_bounds = as_low_and_high(settings.state_bounds, "state_bounds", model.nx) or (None, None)
        self.controller = Controller(
            model,
            settings.horizon,
            _weights(settings.state_weights, BASE_WEIGHTS / model.state_scale**2 if wheeled else None),
            _weights(settings.input_weights, 1 / model.input_scale**2 if wheeled else None),
            self._input_bounds,
            [*discs, *([] if self._scan is None else [self._scan])],
            preset_for(model, settings),
            state_bounds=self._state_bounds,
            input_rate_bounds=rates,
            input_constraints=(rows[:, :-1], rows[:, -1]) if len(rows) else None,
            **options,
        )
        self._discs = list(zip(discs, circles, strict=True))
        self._outlines = _outlines(circles, radius)
        if settings.load_state:
            _require_same_limits(settings.load_state, {"input_rates": rates, "input_constraints": rows})
        if settings.save_state:
            _require_place_for_state(settings)
        self._start_afresh()

        low, high = self._input_bounds
        speed, turn_rate = settings.speed or CRUISE * high[0], CRUISE * min(-low[-1], high[-1])
        if wheeled and min(high[0], turn_rate) <= 0:
            raise SackError("input_bounds must let a base drive forwards, and turn both ways")
        tolerances = settings.goal_tolerance, settings.yaw_tolerance
        self.pace = Pace(model.dt, settings.horizon, speed, turn_rate, radius, *tolerances)
        self.goals = 0  # how many it has been given
        self.last_step: Step | None = None
        self.step_time = self.longest_step_time = 0.0  # s
        self._route: Route | None = None
        self._just_started = False
        self._statuses: deque[str] = deque(maxlen=2 * settings.unreliable_steps)
        self._why_no_route = "there is no goal"

    def follow(self, route: Route | None, why_none: str = "") -> None:
        self._route, self._why_no_route, self.goals = route, why_none, self.goals + 1

    def idle(self) -> str:
        if self._route is None:
            return self._why_no_route
        return ARRIVED if self._route.finished else ""

    def start(self) -> None:
        self.controller.reset(keep_model=True)
        self._just_started = True
        self._statuses.clear()

    def decide(self, state: Array | None, applied: Array) -> Decision:
        assert self._route is not None
        started, controller = time.perf_counter(), self.controller
        points = np.zeros((0, 2)) if self._sight is None else self._sight()
        if self._scan is not None:
            self._scan.move(points)
        here = controller.plan[1] if state is None else state
        reference = self._route.reference(here, np.vstack([points, self._outlines]))
        step = self.last_step = controller.step(state, reference, applied)
        self.step_time = time.perf_counter() - started
        self.longest_step_time = max(self.longest_step_time, self.step_time)
        # The controller takes a run's first input to have acted all along. So the robot stands for one more step,
        # or its delay in getting going would be learned as a weak motor.
        command, self._just_started = applied if self._just_started else step.input, False
        self._statuses.append(step.status)
        if not self._calls_for_stop(step):
            return Decision(command, step.status)
        self._lost = step.status in (UNRELIABLE, SOLVER_FAILED)
        return Decision(step.input, step.status, " ".join([f"status {step.status}.", *controller.diagnose().reasons]))

    def _calls_for_stop(self, step: Step) -> bool:
        """`unreliable` is an alarm, which a healthy robot may raise for a step or two while its model first adapts."""
        if step.status == UNRELIABLE and self._statuses.count(UNRELIABLE) < self._settings.unreliable_steps:
            return False
        return step.status in self._settings.stop_on and not self._grazes_scan(step)

    def _grazes_scan(self, step: Step) -> bool:
        """A lidar's noise puts a point inside the barrier now and then. Half of the clearance is there for that."""
        if self._scan is None or step.status not in (INFEASIBLE, INSIDE_BARRIER):
            return False
        diagnosis = self.controller.diagnose()
        only_the_scan = len(diagnosis.reasons) == 1 and all(SCAN in name for name in diagnosis.failing)
        return only_the_scan and self._scan.clearance(self.controller.plan).min() > -self._settings.clearance / 2

    def recover(self) -> None:
        """After a stop. What was learned while the robot was being lost is dropped."""
        if self._lost:
            self._start_afresh()

    def save(self) -> None:
        if not self._settings.save_state:
            raise SackError("there is no file to save to: set the parameter save_state")
        self.recover()
        self.controller.save_state(Path(self._settings.save_state).expanduser())

    def _start_afresh(self) -> None:
        """The saved state also holds the bounds and barriers of its day. The parameters go before those."""
        self.controller.reset()
        self._lost = False
        if self._settings.load_state:
            self.controller.load_state(Path(self._settings.load_state).expanduser())
            self.controller.set_input_bounds(*self._input_bounds)
            self.controller.set_state_bounds(*self._state_bounds)
            for disc, row in self._discs:
                disc.move(row[:2])


def _weights(values: list[float], default: Array | None) -> Any:
    return values[0] if len(values) == 1 else values or default


def _outlines(circles: Array, radius: float) -> Array:
    """Points that stand for these discs to a route, which keeps `radius` from every point."""
    turns = np.linspace(0, 2 * np.pi, 36, endpoint=False)
    inner = np.maximum(circles[:, 2] - radius, 0)[:, None, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    return (circles[:, None, :2] + inner).reshape(-1, 2)


def _input_bounds(model: KoopmanModel, settings: NodeSettings, wheeled: bool) -> tuple[Array, Array]:
    """A model does not hold its logs' largest commands. It does give their RMS, which is never more."""
    bounds = as_low_and_high(settings.input_bounds, "input_bounds", model.nu)
    if bounds is None and wheeled:
        rms = np.hypot(model.input_mean, model.input_scale)
        return -rms, rms
    if bounds is None or not np.isfinite(bounds).all():
        raise SackError(f"set input_bounds to finite lows and then highs, for {', '.join(model.input_names)}")
    return bounds


def _require_same_limits(path: str, limits: Mapping[str, Any]) -> None:
    """A controller takes these from a saved state and has no way to set them, so the parameters would be ignored."""
    arrays = read_archive(Path(path).expanduser(), KIND, FORMAT_VERSION)[2]
    for name, wanted in limits.items():
        if name in arrays and not np.array_equal(arrays[name], wanted):
            raise SackError(f"{path} was saved with other input_rate_bounds or input_constraints: give the same")


def _require_place_for_state(settings: NodeSettings) -> None:
    """Only an earlier state may be saved over: a slip must not cost the model or a log."""
    path = Path(settings.save_state).expanduser()
    if path.resolve() == Path(settings.log).expanduser().resolve():
        raise SackError("save_state and log must name different files")
    if path.exists():
        try:
            read_archive(path, KIND, FORMAT_VERSION)
        except SackError as error:
            raise SackError(f"save_state would overwrite another file: {error}") from error
