"""The ROS commands' arguments. They need no typer, which the runtime wheel lacks, and their help needs no ROS."""

import argparse
import math
import textwrap
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType

from sack.core.errors import SackError

SUMMARIES = {
    "node": "Run the controller as a ROS 2 node.",
    "record": "Drive a robot over ROS 2 with bounded random commands, and write a log to fit. It moves at once.",
    "goal": "Send a wheeled base's node a goal or a path, enable it, and wait until the robot is there.",
    "sim": "Run a simulated TurtleBot as a ROS 2 node, with odometry and a lidar.",
}
ROS_PACKAGES = {"rclpy", "rcl_interfaces", "builtin_interfaces", "std_srvs"}  # and those that end in _msgs


def run_command(name: str, arguments: Sequence[str], program: str = "sack") -> int:
    """Returns the exit status. All from --ros-args on is for ROS."""
    first = arguments.index("--ros-args") if "--ros-args" in arguments else len(arguments)
    own, for_ros = arguments[:first], arguments[first:]
    if strays := [each for each in own if ":=" in each]:
        raise SackError(f"parameters come after --ros-args: {program} {name} --ros-args -p {strays[0]}")
    parser = argparse.ArgumentParser(
        f"{program} {name}",
        description=f"{SUMMARIES[name]}\nROS's arguments follow --ros-args: -p NAME:=VALUE, -r FROM:=TO, and so on.",
        epilog=_parameters_of(name),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    if name == "goal":
        parser.add_argument("pose", nargs="*", type=float, metavar="X Y [YAW]", help="in the odometry's frame")
        parser.add_argument("--plan", type=Path, help="a CSV file of poses, with the header t,x,y,theta")
        parser.add_argument("--timeout", type=float, default=math.inf, help="seconds after which to give up")
    options = vars(parser.parse_args(own))
    return int(import_with_ros("sim.robot" if name == "sim" else name).run(for_ros, **options))


def import_with_ros(module: str) -> ModuleType:
    """A module of this package, or a refusal that says how to get ROS."""
    try:
        return import_module(f"sack.ros.{module}")
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package not in ROS_PACKAGES and not package.endswith("_msgs"):
            raise
        raise SackError(
            f"this needs ROS 2, and {error.name} cannot be imported. Source the setup.bash of a ROS 2 for this Python. "
            "Or, in a clone of sack-koopman, run `scripts/bootstrap --ros` for its .venv, or "
            "`pip install -r requirements-ros.lock`"
        ) from error


def _parameters_of(name: str) -> str | None:
    if name == "goal":
        return None
    settings = import_module("sack.ros.sim.settings" if name == "sim" else "sack.ros.settings")
    lines = ["parameters:"]
    for parameter, field in getattr(settings, f"{name.capitalize()}Settings").model_fields.items():
        default = "" if field.default in ("", []) else f" (default: {field.default})"
        lines += textwrap.wrap(f"  {parameter:19}{field.description}{default}", 110, subsequent_indent=" " * 21)
    if name == "node":
        lines.append("  Every option of sack.Controller, such as risk or barrier_rate, is a parameter too.")
    return "\n".join(lines)
