"""`sack goal`: send a base's node a goal or a path, enable it, and wait until it is there."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path as FilePath
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from std_srvs.srv import SetBool

from sack.core.arrays import Array, as_array
from sack.core.errors import SackError
from sack.ros.messages import path_of, pose_of
from sack.ros.session import Session, open_session
from sack.ros.supervisor import ARRIVED, HARDWARE_ID

SILENCE = 10.0  # s without diagnostics, after which the node is taken to be gone
RESEND = 2.0  # s


def run(arguments: Sequence[str], pose: Sequence[float], plan: FilePath | None, timeout: float) -> int:
    """Returns 0 if the robot has arrived. Otherwise the node is left disabled, and it returns 1."""
    if len(pose) not in ((0,) if plan else (2, 3)) or not all(map(math.isfinite, pose)):
        raise SackError("give a goal as X Y or X Y YAW, or else a --plan")
    if plan:
        table = _read_plan(plan)
        topic, message = "plan", path_of(table[:, 0] - table[:, 0].min(), table[:, 1:], "")
    else:
        topic, message = "goal_pose", PoseStamped(pose=pose_of(pose[0], pose[1], pose[2] if len(pose) > 2 else None))
    with open_session("sack_goal", arguments) as session:
        arrived, outcome = _Errand(session, timeout).run(topic, message)
    print(outcome)
    return 0 if arrived else 1


def _read_plan(path: FilePath) -> Array:
    try:
        lines = path.read_text(encoding="utf-8-sig").strip().splitlines()
        if len(lines) < 2 or lines[0].replace(" ", "") != "t,x,y,theta":
            raise ValueError("it needs the header t,x,y,theta, and a row for each pose")
        return as_array(np.loadtxt(lines[1:], delimiter=",", ndmin=2), "it", (None, 4))
    except (OSError, ValueError) as error:
        raise SackError(f"cannot read the plan {path}: {error}") from error


class _Errand:
    """It follows the node by its diagnostics, whose counts of goals and stops tell news from old reports."""

    def __init__(self, session: Session, timeout: float) -> None:
        self._session, self._deadline = session, time.monotonic() + timeout
        self._values: dict[str, str] = {}
        self._summary, self._heard_at = "", math.inf
        self._enable = session.node.create_client(SetBool, "enable")
        session.subscribe(DiagnosticArray, "diagnostics", self._hear, 10)

    def run(self, topic: str, message: Any) -> tuple[bool, str]:
        session, publisher = self._session, self._session.publisher(type(message), topic)
        session.node.get_logger().info("waiting for sack node")
        session.spin(lambda: self._over() or self._is_ready(publisher))
        goals, stops = self._values.get("goals"), self._values.get("stops")
        while not self._over() and self._values["goals"] == goals:
            publisher.publish(message)
            self._wait(RESEND, lambda: self._values["goals"] != goals)
        if not self._over():
            self._request(True)
            session.spin(lambda: self._over() or self._values["mode"] == "idle" or self._values["stops"] != stops)
        if self._summary == f"idle: {ARRIVED}" and self._values["goals"] != goals:
            return True, "Arrived."
        outcome = f"Not arrived. {self._over() or 'The node is ' + self._summary}"
        session.interrupted = False
        if self._values and self._values["mode"] != "stopped":
            self._request(False)
        return False, outcome

    def _is_ready(self, publisher: Any) -> bool:
        return bool(self._values and publisher.get_subscription_count() and self._enable.service_is_ready())

    def _over(self) -> str:
        if self._session.interrupted:
            return "Interrupted."
        if time.monotonic() - self._heard_at > SILENCE:
            return "The node has gone silent."
        if time.monotonic() > self._deadline:
            return f"The time is up, and the node is {self._summary or 'not there'}."
        return ""

    def _request(self, enabled: bool) -> None:
        """A service that was only just discovered may lose a request or its answer."""
        stops = self._values["stops"]
        for _ in range(round(SILENCE / RESEND)):
            answer = self._enable.call_async(SetBool.Request(data=enabled))
            self._wait(RESEND, answer.done)
            if answer.done() or not self._enable.service_is_ready() or self._session.interrupted:
                return
            if self._values["stops"] != stops:  # It has stopped since, and must not be set going again.
                return

    def _wait(self, seconds: float, until: Callable[[], bool]) -> None:
        end = time.monotonic() + seconds
        self._session.spin(lambda: until() or time.monotonic() > end)

    def _hear(self, message: Any) -> None:
        for status in message.status:
            if status.hardware_id == HARDWARE_ID:
                self._values, self._heard_at = {each.key: each.value for each in status.values}, time.monotonic()
                if status.message != self._summary:
                    self._summary = status.message
                    self._session.node.get_logger().info(f"the node is {status.message}")
