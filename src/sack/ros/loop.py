"""What `sack node` and `sack record` share: a supervisor that is woken by messages and by a watchdog."""

import gc
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.duration import Duration

from sack.ros.log_file import LogFile
from sack.ros.robots.jointed import JointedMachine
from sack.ros.robots.wheeled import WheeledBase
from sack.ros.session import Session
from sack.ros.settings import RobotSettings
from sack.ros.supervisor import Mode, Policy, Supervisor

WATCHDOG_PERIOD = 0.02  # s
LAST_STOPS = 3  # sent on exit, a watchdog's period apart


class Loop:
    """`after_update` is called whenever the supervisor has had its turn."""

    def __init__(
        self,
        session: Session,
        settings: RobotSettings,
        robot: WheeledBase | JointedMachine,
        policy: Policy,
        dt: float,
        columns: list[str],
    ) -> None:
        self._session, self._robot = session, robot
        self._log = LogFile(settings.log, ["t", *columns, "status"]) if settings.log else None
        self.supervisor = Supervisor(robot, policy, dt, settings.state_timeout, self._log)
        self.after_update: Callable[[], None] = lambda: None
        self._announced = ""
        for kind, topic, take, qos in robot.inputs:
            session.subscribe(kind, topic, partial(self._take, take), qos)
        session.every(WATCHDOG_PERIOD, self.update)

    def update(self) -> None:
        self.supervisor.update(self._session.now(), time.monotonic())
        self._announce()
        self.after_update()

    def run(self, until: Callable[[], object] = lambda: False) -> None:
        """Whatever ends it, a robot that is being driven is told to stop."""
        gc.freeze()  # A full collection of all that was loaded would hold up a step.
        try:
            self._session.spin(until)
        finally:
            self.supervisor.disable(time.monotonic(), "the node is ending")
            for _ in range(LAST_STOPS):
                time.sleep(WATCHDOG_PERIOD)
                self.supervisor.repeat_stop(time.monotonic())
            self._robot.publisher.wait_for_all_acked(Duration(seconds=1))
            if self._log is not None:
                self._log.close()

    def _take(self, take: Callable[[Any, float], None], message: Any) -> None:
        now = self._session.now()
        self.supervisor.look_at_clock(now, time.monotonic())
        if now:
            take(message, now)
        self.update()

    def _announce(self) -> None:
        if (summary := self.supervisor.summary) != self._announced:
            self._announced, logger = summary, self._session.node.get_logger()
            if self.supervisor.mode in (Mode.HOLDING, Mode.STOPPED):
                logger.warning(summary)
            else:
                logger.info(summary)
