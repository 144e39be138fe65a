"""Whether the robot may move. A policy chooses the commands, and every one of them passes through here."""

import math
from enum import Enum
from typing import NamedTuple, Protocol

from sack.core.arrays import Array
from sack.ros.clock import ClockWatch
from sack.ros.history import History
from sack.ros.log_file import LogFile
from sack.ros.pacing import Pacer

ARRIVED = "arrived"  # why a node that has reached its goal is idle
HARDWARE_ID = "sack"  # marks its diagnostics among those of others
SAME_TIME = 1e-3  # s within which two stamps count as one
STOP_PERIOD = 0.1  # s between repeats of a stop
STOP_LASTS = 1.0  # s for which it is repeated, in case one is lost. Then the topic is left to others.


class Mode(Enum):
    DISABLED = "disabled"
    IDLE = "idle"  # Enabled, with nowhere to go.
    DRIVING = "driving"
    HOLDING = "holding"  # It stands until a problem goes away.
    STOPPED = "stopped"  # It stands until it is enabled again.


class Decision(NamedTuple):
    """A policy's answer. With a `fault`, the command is not sent, and the robot stops."""

    command: Array
    status: str
    fault: str = ""


class Policy(Protocol):
    def idle(self) -> str:
        """Why there is nothing to do, or nothing."""

    def start(self) -> None:
        """The robot is about to move, after standing."""

    def decide(self, state: Array | None, applied: Array) -> Decision:
        """One step. `state` is None if there is no new measurement, and `applied` was the last command."""


class Robot(Protocol):
    history: History

    def problem(self, now: float) -> str:
        """Why its measurements cannot be driven by, or nothing."""

    def forget(self) -> None:
        """Drop all measurements."""

    def stop_command(self) -> Array:
        """What makes it stand, from now."""

    def send(self, command: Array) -> None: ...


class Supervisor:
    """Call `update` after every message, and from a timer. It starts disabled, and sends nothing until it drives."""

    def __init__(self, robot: Robot, policy: Policy, dt: float, timeout: float, log: LogFile | None = None) -> None:
        self._robot, self._policy, self._log = robot, policy, log
        self._clock, self._pacer = ClockWatch(timeout), Pacer(dt, robot.history)
        self.mode, self.reason = Mode.DISABLED, "call the service enable"
        self.stops = 0  # how often it has gone from enabled to not
        self.command: Array | None = None  # the last that was sent
        self._stop_until = self._repeated_at = self._logged_at = -math.inf

    @property
    def enabled(self) -> bool:
        return self.mode not in (Mode.DISABLED, Mode.STOPPED)

    @property
    def summary(self) -> str:
        return f"{self.mode.value}: {self.reason}" if self.reason else self.mode.value

    def enable(self) -> None:
        if not self.enabled:
            self.mode, self.reason = Mode.IDLE, ""

    def disable(self, steady: float, reason: str = "call the service enable") -> None:
        self._stand(Mode.DISABLED, reason, steady)

    def look_at_clock(self, now: float, steady: float) -> None:
        """Call this before a message is taken in, so that none is compared with one from before a jump."""
        if jump := self._clock.look(now, steady):
            if self.enabled:
                self._stand(Mode.STOPPED, f"the clock jumped by {jump:+.3g} s", steady)
            self._robot.forget()
            self._logged_at = -math.inf

    def update(self, now: float, steady: float) -> None:
        """`now` is the node's time, and `steady` that of a clock that never jumps."""
        self.look_at_clock(now, steady)
        if self.enabled:
            if reason := self._policy.idle():
                self._stand(Mode.IDLE, reason, steady)
            elif reason := self._clock.problem() or self._robot.problem(now) or self._outdated():
                self._stand(Mode.HOLDING, reason, steady)
            else:
                self._drive(now, steady)
        if steady - self._repeated_at >= STOP_PERIOD:
            self.repeat_stop(steady)

    def repeat_stop(self, steady: float) -> None:
        """Only a stop that is still in force. An old one may hold an arm at a place that it has long left."""
        if self.mode is not Mode.DRIVING and self.command is not None and steady < self._stop_until:
            self._repeated_at = steady
            self._robot.send(self.command)

    def _outdated(self) -> str:
        """A run that began from a measurement older than the last stop would overlap the run before it."""
        if self.mode is not Mode.DRIVING and self._robot.history.times[-1] < self._logged_at - SAME_TIME:
            return "the newest measurement is from before the last stop"
        return ""

    def _drive(self, now: float, steady: float) -> None:
        if self.mode is not Mode.DRIVING:
            self.mode, self.reason, self.command = Mode.DRIVING, "", self._robot.stop_command()
            self._policy.start()
            self._pacer.restart()
        steps = list(self._pacer.due(now))
        for time, state in steps:
            assert self.command is not None
            decision = self._policy.decide(state, self.command)
            if decision.fault or self._policy.idle():
                mode = Mode.STOPPED if decision.fault else Mode.IDLE
                self._stand(mode, decision.fault or self._policy.idle(), steady)
                return
            if time == steps[-1][0]:  # It is too late for the commands of the steps before.
                self.command = decision.command
                self._robot.send(self.command)
            self._write(time, state, decision.status)

    def _stand(self, mode: Mode, reason: str, steady: float) -> None:
        was_driving, was_enabled = self.mode is Mode.DRIVING, self.enabled
        self.mode, self.reason = mode, reason
        self.stops += was_enabled and not self.enabled
        if was_driving or self._stop_until == math.inf:
            self._stop_until = math.inf if mode is Mode.HOLDING else steady + STOP_LASTS
        if was_driving:
            self.command, history = self._robot.stop_command(), self._robot.history
            self.repeat_stop(steady)
            if history.times[-1] > self._logged_at + SAME_TIME:
                self._write(history.times[-1], history.states[-1], mode.value)
            else:
                self._write(self._pacer.next_time, None, mode.value)

    def _write(self, time: float, state: Array | None, status: str) -> None:
        self._logged_at = time
        if self._log is not None and self.command is not None:
            measured = [""] * len(self._robot.history.states[-1]) if state is None else state.tolist()
            self._log.write(time, [*measured, *self.command.tolist(), status])
