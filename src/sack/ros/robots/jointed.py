"""An arm, or any machine that reports `joint_states`. It takes an array on `commands`, as ros2_control's do."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.ros.feeds import Feed
from sack.ros.history import History
from sack.ros.joint_layout import FIELDS, JointLayout
from sack.ros.messages import seconds_of
from sack.ros.session import Session
from sack.ros.settings import RobotSettings


class JointedMachine:
    """Zeros stop a joint under velocity control, drop one under torque, and fling one under position control.

    So there is no default for the command that stops it.
    """

    def __init__(
        self, session: Session, settings: RobotSettings, layout: JointLayout, nu: int, angles: Sequence[int] = ()
    ) -> None:
        self._stop, self._layout = settings.stop_command, layout
        if len(layout.positions if self._stop == "hold" else self._stop) != nu:
            raise SackError(
                f"set stop_command to the {nu} numbers that stop this machine, or to hold if each command is the "
                "position of one joint"
            )
        self.state_names, self.input_names = tuple(layout.names), tuple(f"u{i}" for i in range(nu))
        self.history, self._feed = History(settings.state_timeout, angles), Feed("joint_states", settings.state_timeout)
        self.publisher = session.publisher(Float64MultiArray, "commands")
        self.inputs = [(JointState, "joint_states", self._take_state, qos_profile_sensor_data)]
        self._measured = np.zeros(len(layout.entries))

    def forget(self) -> None:
        self.history.forget()
        self._feed.forget()

    def problem(self, now: float) -> str:
        return self._feed.problem(now)

    def stop_command(self) -> Array:
        return self._measured[self._layout.positions] if self._stop == "hold" else np.array(self._stop)

    def send(self, command: Array) -> None:
        self.publisher.publish(Float64MultiArray(data=command.tolist()))

    def state_in(self, message: Any, optional: bool = False) -> Array:
        return self._layout.state(list(message.name), {field: getattr(message, field) for field in FIELDS}, optional)

    def _take_state(self, message: Any, now: float) -> None:
        if self._layout.joints.isdisjoint(message.name):  # Another part of the robot shares the topic.
            return
        try:
            state = self.state_in(message)
        except SackError as error:
            self._feed.refuse(str(error), now)
            return
        if self._feed.accept(stamp := seconds_of(message.header.stamp) or now, now):
            self._measured = state
            self.history.add(stamp, state)
