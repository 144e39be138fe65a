"""A mobile robot's odometry and velocity commands, found in a bag by their types."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from sack.core.errors import SackError
from sack.logs.bags.decoding import decoder, type_store
from sack.logs.bags.samples import Samples, decoded, header_seconds
from sack.logs.bags.storage import Selection, read_messages
from sack.logs.rotations import euler_angle
from sack.logs.signals import PLANAR_INPUTS, PLANAR_STATES, Signal, warn
from sack.logs.units import PLANAR_UNITS

ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"

_UNUSED_COMMANDS = ("linear/y", "linear/z", "angular/x", "angular/y")


def read_mobile_robot(
    paths: Sequence[Path],
    namespace: str | None = None,
    odometry_topic: str | None = None,
    command_topic: str | None = None,
) -> list[Signal]:
    """The signals x, y, yaw, v and yaw rate of one robot."""
    path = paths[0]
    selection = Selection(lambda topic: topic.kind in (ODOMETRY, TWIST, TWIST_STAMPED))
    rows, kinds_of = _read_rows(paths, selection)
    if namespace is None and (named := odometry_topic or command_topic):
        beside = _parent(named)
        namespace = beside if sum(_parent(topic) == beside for topic in rows) > 1 else None

    def choose(name: str | None, usual: str, kinds: Collection[str], option: str) -> str:
        found = [topic for topic in rows if kinds_of[topic] in kinds]
        if name is not None:
            found = [topic for topic in found if topic.strip("/") == name.strip("/")]
        elif namespace is not None and namespace.strip("/"):
            found = [topic for topic in found if f"{_parent(topic)}/".startswith(f"{namespace.strip('/')}/")]
        elif namespace is not None:
            found = [topic for topic in found if not _parent(topic)]
        found = [topic for topic in found if topic.rsplit("/", 1)[-1] == usual] or found
        if len(found) > 1:
            raise SackError(f"{path} has {', '.join(sorted(found))}: choose with `namespace` or `{option}`")
        if not found:
            where = f" on {name}" if name else f" under {namespace}" if namespace else ""
            raise SackError(
                f"{path} has no {' or '.join(kinds)} message{where}. Its topics are: {selection.listing()}. "
                "`states` and `inputs` take any of their fields, which `sack inspect` lists"
            )
        return found[0]

    odometry = choose(odometry_topic, "odom", [ODOMETRY], "odometry_topic")
    command = choose(command_topic, "cmd_vel", [TWIST, TWIST_STAMPED], "command_topic")
    if odometry_topic is None and command_topic is None:
        if [topic.rsplit("/", 1)[-1] for topic in (odometry, command)] != ["odom", "cmd_vel"]:
            warn(f"{path}: taking the pose from {odometry} and the commands from {command}")
        elif len({_parent(topic).split("/")[0] for topic in (odometry, command)} - {""}) == 2:
            raise SackError(
                f"{path}: {odometry} and {command} seem to be of two robots. Name both topics if they are not"
            )

    poses, commands, notes = rows[odometry], rows[command], set[str]()
    origin = poses.first_stamp
    pose_time, command_time = poses.seconds(origin, odometry, notes), commands.seconds(origin, command, notes)
    prefix = f"{command}/twist" if kinds_of[command] == TWIST_STAMPED else command
    for field, values in zip(_UNUSED_COMMANDS, commands.values[:, 2:].T, strict=True):
        if count := int((np.abs(values) > 1e-9).sum()):
            notes.add(
                f"{count} of {len(values)} commands set {prefix}/{field}, which was left out. If the robot obeys it, "
                "as a mecanum base moves sideways, name the signals with `states` and `inputs`"
            )
    for note in sorted(notes):
        warn(f"{path}: {note}")
    times, columns = [pose_time] * 3 + [command_time] * 2, [*poses.values.T, *commands.values[:, :2].T]
    fields = zip((*PLANAR_STATES, *PLANAR_INPUTS), times, columns, PLANAR_UNITS, strict=True)
    return [Signal(*each, origin=origin / 1e9, published=True) for each in fields]


def _read_rows(paths: Sequence[Path], selection: Selection) -> tuple[dict[str, Samples], dict[str, str]]:
    """For each topic, its rows of (x, y, yaw) or of (v, yaw rate, the rest of the twist); and its type."""
    rows: dict[str, Samples] = {}
    kinds: dict[str, str] = {}
    # These three types are alike in every distribution, so the standard definitions serve.
    messages = ((each, decoder(each.topic, type_store(each.topic.ros1))) for each in read_messages(paths, selection))
    for (topic, stamp, _), body in decoded(messages, str(paths[0])):
        if kinds.setdefault(topic.name, topic.kind) != topic.kind:
            raise SackError(f"{paths[0]}: {topic.name} carries more than one type of message")
        if topic.kind == ODOMETRY:
            position, q = body.pose.pose.position, body.pose.pose.orientation
            values = [position.x, position.y, euler_angle("yaw", q.w, q.x, q.y, q.z)]
        else:
            twist = body.twist if topic.kind == TWIST_STAMPED else body
            linear, angular = twist.linear, twist.angular
            values = [linear.x, angular.z, linear.y, linear.z, angular.x, angular.y]
        if topic.name not in rows:
            rows[topic.name] = Samples(len(values))
        rows[topic.name].add(stamp, header_seconds(body), values)
    return rows, kinds


def _parent(topic: str) -> str:
    return topic.strip("/").rpartition("/")[0]
