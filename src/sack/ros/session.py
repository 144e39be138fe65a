"""A ROS node's life: starting, declaring parameters, spinning until a signal, and shutting down."""

import difflib
import signal
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.signals import SignalHandlerOptions

from sack.core.errors import SackError, SackWarning
from sack.ros.settings import Chosen, checked

ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
_BUILT_IN = ("use_sim_time", "start_type_description_service")


class Session:
    """A node and its executor. A signal only ends `spin`, so that ROS is still up when the last stop is sent."""

    def __init__(self, node: Node) -> None:
        self.node, self.interrupted = node, False
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._declared = set(_BUILT_IN)

    def now(self) -> float:
        """Seconds on the node's clock, which is the simulator's under use_sim_time."""
        return float(self.node.get_clock().now().nanoseconds / 1e9)

    def declare(self, defaults: Mapping[str, Any], descriptions: Mapping[str, str | None]) -> dict[str, Any]:
        """Declare read-only parameters. Returns those that the user has set."""
        given = {}
        for name, default in defaults.items():
            if self.node.has_parameter(name):
                value = self.node.get_parameter(name).value
                given[name] = value if value is None or isinstance(value, str | int | float) else list(value)
                self.node.undeclare_parameter(name)
            about = ParameterDescriptor(description=descriptions.get(name) or "", read_only=True, dynamic_typing=True)
            self.node.declare_parameter(name, None if default == [] else default, about)
        self._declared |= set(defaults)
        return given

    def settings(self, kind: type[Chosen]) -> Chosen:
        fields = kind.model_fields
        defaults = {name: field.default for name, field in fields.items()}
        return checked(kind, self.declare(defaults, {name: field.description for name, field in fields.items()}))

    def check_other_parameters(self) -> None:
        """ROS ignores a parameter that nothing declares. A misspelt bound must not go unnoticed."""
        for name in self.node.get_parameters_by_prefix(""):
            if name not in self._declared and not name.startswith("qos_overrides."):
                if close := difflib.get_close_matches(name, self._declared, 1, 0.8):
                    raise SackError(f"unknown parameter {name!r}. Did you mean {close[0]!r}?")
                warnings.warn(f"this node has no parameter {name!r}, and ignores it", SackWarning, stacklevel=1)

    def subscribe(self, kind: type, topic: str, callback: Callable[[Any], None], qos: Any = 1) -> Any:
        """rclpy writes a user's overrides into the profile that it is given, so each topic gets a copy."""
        options = QoSOverridingOptions.with_default_policies()
        return self.node.create_subscription(kind, topic, callback, copy(qos), qos_overriding_options=options)

    def publisher(self, kind: type, topic: str, qos: Any = 10) -> Any:
        options = QoSOverridingOptions.with_default_policies()
        return self.node.create_publisher(kind, topic, copy(qos), qos_overriding_options=options)

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """In real time, so that it goes on when a simulator's clock does not."""
        self.node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def spin(self, until: Callable[[], object] = lambda: False) -> None:
        while not self.interrupted and not until():
            self._executor.spin_once(timeout_sec=0.05)


@contextmanager
def open_session(name: str, arguments: Sequence[str]) -> Iterator[Session]:
    """`arguments` are those from --ros-args on."""
    try:
        rclpy.init(args=["sack", *arguments], signal_handler_options=SignalHandlerOptions.NO)
        node = Node(name, automatically_declare_parameters_from_overrides=True)
    except Exception as error:  # rclpy has a kind for each fault, and some are private.
        raise SackError(f"ROS cannot start with these arguments: {error}") from error
    session = Session(node)

    def interrupt(*_: Any) -> None:
        session.interrupted = True

    for each in ENDING_SIGNALS:
        if hasattr(signal, each):
            signal.signal(getattr(signal, each), interrupt)
    try:
        yield session
    finally:
        node.destroy_node()
        rclpy.try_shutdown()
