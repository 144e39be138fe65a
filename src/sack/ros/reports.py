"""What `sack node` tells others: its state on `diagnostics`, and a base's planned path on `local_plan`."""

import math
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import Path

from sack.ros.messages import header_of, path_of
from sack.ros.pilot import Pilot
from sack.ros.robots.wheeled import WheeledBase
from sack.ros.session import Session
from sack.ros.supervisor import HARDWARE_ID, Mode, Supervisor

PERIOD = 0.2  # s. A change is reported at once.


class Reports:
    def __init__(self, session: Session, supervisor: Supervisor, pilot: Pilot, base: WheeledBase | None) -> None:
        self._session, self._supervisor, self._pilot, self._base = session, supervisor, pilot, base
        self._diagnostics = session.publisher(DiagnosticArray, "diagnostics")
        self._paths = None if base is None else session.publisher(Path, "local_plan", 1)
        self._last, self._sent_at = ("", 0), -math.inf

    def publish(self) -> None:
        news, steady = (self._supervisor.summary, self._pilot.goals), time.monotonic()
        if news == self._last and steady - self._sent_at < PERIOD:
            return
        self._last, self._sent_at, now = news, steady, self._session.now()
        self._diagnostics.publish(DiagnosticArray(header=header_of(now), status=[self._status()]))
        if self._base and self._paths and self._supervisor.mode is Mode.DRIVING:
            controller = self._pilot.controller
            times = now + controller.model.dt * np.arange(controller.horizon + 1, dtype=float)
            self._paths.publish(path_of(times, controller.plan, self._base.frame))

    def _status(self) -> DiagnosticStatus:
        supervisor, pilot, step = self._supervisor, self._pilot, self._pilot.last_step
        driving = supervisor.mode is Mode.DRIVING
        stuck = driving and pilot.controller.diagnose().stuck
        level = DiagnosticStatus.OK
        if supervisor.mode in (Mode.HOLDING, Mode.STOPPED):
            level = DiagnosticStatus.ERROR
        elif stuck or (driving and step is not None and step.status != "ok"):
            level = DiagnosticStatus.WARN
        values = {
            "mode": supervisor.mode.value,
            "status": step.status if step else "",
            "margin": f"{step.margin:.6g}" if step else "",
            "slack": f"{step.slack:.6g}" if step else "",
            "step_time_ms": f"{1e3 * pilot.step_time:.3f}",
            "longest_step_time_ms": f"{1e3 * pilot.longest_step_time:.3f}",
            "stuck": stuck,
            "goals": pilot.goals,
            "stops": supervisor.stops,
        }
        return DiagnosticStatus(
            level=level,
            name=f"{self._session.node.get_fully_qualified_name()}: controller",
            message=supervisor.summary,
            hardware_id=HARDWARE_ID,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
