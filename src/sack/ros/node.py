"""`sack node`: the controller as a ROS 2 node. It takes goals and requests, and leaves the driving to the loop."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path as FilePath
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool, Trigger

from sack.control.presets import preset_named
from sack.core.errors import SackError
from sack.model.koopman import KoopmanModel, load_model
from sack.ros import routes
from sack.ros.joint_layout import JointLayout
from sack.ros.loop import Loop
from sack.ros.messages import frame_of, planar, seconds_of, yaw_of
from sack.ros.pilot import Pilot, preset_for
from sack.ros.reports import Reports
from sack.ros.robots.jointed import JointedMachine
from sack.ros.robots.wheeled import WheeledBase
from sack.ros.session import Session, open_session
from sack.ros.settings import NodeSettings
from sack.ros.supervisor import Mode


def run(arguments: Sequence[str]) -> int:
    with open_session("sack", arguments) as session:
        ControllerNode(session).run()
    return 0


class ControllerNode:
    def __init__(self, session: Session) -> None:
        settings = self._settings = session.settings(NodeSettings)
        if not settings.model:
            raise SackError("name the model's file: sack node --ros-args -p model:=robot.npz")
        model = load_model(FilePath(settings.model).expanduser())
        defaults = preset_named(preset_for(model, settings)).options({}).model_dump()
        options = session.declare(defaults, dict.fromkeys(defaults, "An option of sack.Controller."))
        session.check_other_parameters()

        robot = _robot_for(model, session, settings)
        base = robot if isinstance(robot, WheeledBase) else None
        session.node.get_logger().info("building the controller. The first time, compiling it takes a minute or more")
        self._pilot = Pilot(model, settings, options, base.sight if base else None)
        names = robot if base else model  # They are those by which `sack replay` reads the log.
        self._loop = Loop(session, settings, robot, self._pilot, model.dt, [*names.state_names, *names.input_names])
        self._loop.after_update = Reports(session, self._loop.supervisor, self._pilot, base).publish

        if isinstance(robot, WheeledBase):
            session.subscribe(PoseStamped, "goal_pose", partial(self._follow, partial(self._goal, robot)))
            session.subscribe(Path, "plan", partial(self._follow, partial(self._path, robot)))
        else:
            session.subscribe(JointState, "joint_goal", partial(self._follow, partial(_set_point, robot)))
        session.node.create_service(SetBool, "enable", self._enable)
        session.node.create_service(Trigger, "save_state", self._save)

    def run(self) -> None:
        self._loop.run()
        if self._settings.save_state:
            self._pilot.save()

    def _follow(self, route_of: Callable[[Any], routes.Route], message: Any) -> None:
        """A goal that cannot be used still ends the one before it."""
        try:
            self._pilot.follow(route_of(message))
        except SackError as error:
            self._pilot.follow(None, f"the last goal was dropped: {error}")
        self._loop.update()

    def _goal(self, base: WheeledBase, message: Any) -> routes.Route:
        base.goal_frame = frame_of(message.header.frame_id)
        return routes.Goal(planar(message.pose)[:2], yaw_of(message.pose), self._pilot.pace)

    def _path(self, base: WheeledBase, message: Any) -> routes.Route:
        frames = {frame_of(each.header.frame_id) for each in (message, *message.poses)} - {""}
        if not message.poses or len(frames) > 1:
            raise SackError("the plan mixes frames" if message.poses else "the plan is empty")
        base.goal_frame = frames.pop() if frames else ""
        poses = np.array([planar(each.pose) for each in message.poses])
        if self._settings.timed_plan:
            times = np.array([seconds_of(each.header.stamp) for each in message.poses])
            return routes.TimedPath(times, poses, self._pilot.pace)
        return routes.Path(poses[:, :2], yaw_of(message.poses[-1].pose), self._pilot.pace)

    def _enable(self, request: Any, response: Any) -> Any:
        supervisor = self._loop.supervisor
        if not request.data:
            supervisor.disable(time.monotonic())
        elif not supervisor.enabled:
            self._pilot.recover()
            supervisor.enable()
        self._loop.update()
        response.success, response.message = supervisor.mode is not Mode.STOPPED, supervisor.summary
        return response

    def _save(self, request: Any, response: Any) -> Any:
        try:
            self._pilot.save()
            response.success, response.message = True, f"saved to {self._settings.save_state}"
        except SackError as error:
            response.success, response.message = False, str(error)
        return response


def _set_point(machine: JointedMachine, message: Any) -> routes.Route:
    try:
        return routes.SetPoint(machine.state_in(message, optional=True))
    except SackError as error:
        raise SackError(f"joint_goal {error}") from error


def _robot_for(model: KoopmanModel, session: Session, settings: NodeSettings) -> WheeledBase | JointedMachine:
    """The parameter `joints` decides, or else the model's states."""
    if settings.joints:
        layout: JointLayout | None = JointLayout.of_joints(settings.joints, model.nx)
    else:
        layout = JointLayout.of_states(model.state_names)
    if layout is not None:
        return JointedMachine(session, settings, layout, model.nu, model.angles)
    if (model.nx, model.nu, model.angles) != (3, 2, (2,)):
        raise SackError(
            f"the model's states are {', '.join(model.state_names)}. A wheeled base has x, y and the angle yaw, and "
            "two inputs. For another machine, name its joints in the parameter joints"
        )
    return WheeledBase(session, settings)
