"""`sack record`: drive a robot with bounded random commands, and write the log to fit its first model on."""

import shlex
from collections.abc import Sequence

from sack.core.errors import SackError
from sack.ros.excitation import Excitation
from sack.ros.joint_layout import JointLayout
from sack.ros.loop import Loop
from sack.ros.robots.jointed import JointedMachine
from sack.ros.robots.wheeled import WheeledBase
from sack.ros.session import open_session
from sack.ros.settings import RecordSettings
from sack.ros.supervisor import Mode


def run(arguments: Sequence[str]) -> int:
    """Returns 1 if the recording ended early."""
    with open_session("sack_record", arguments) as session:
        settings = session.settings(RecordSettings)
        session.check_other_parameters()
        if not settings.log:
            raise SackError("name the file to write: sack record --ros-args -p log:=drive.csv")
        robot: WheeledBase | JointedMachine
        fit = ["sack", "fit", settings.log, "--dt", f"{settings.dt:g}", "--out", "robot.npz"]
        if settings.joints:
            layout = JointLayout.of_joints(settings.joints, 2 * len(settings.joints))
            policy = Excitation(settings, len(layout.entries), None)
            robot = JointedMachine(session, settings, layout, policy.nu)
            fit += ["--states", ",".join(robot.state_names), "--inputs", ",".join(robot.input_names)]
        else:
            robot = WheeledBase(session, settings)
            policy = Excitation(settings, len(robot.state_names), robot.sight)
        loop = Loop(session, settings, robot, policy, settings.dt, [*robot.state_names, *robot.input_names])

        def start_once_heard() -> None:
            """Until the robot listens, the log would hold commands that never acted."""
            if loop.supervisor.mode is Mode.DISABLED and robot.publisher.get_subscription_count():
                loop.supervisor.enable()

        loop.supervisor.disable(0.0, f"waiting for a robot that listens to {robot.publisher.topic_name}")
        loop.after_update = start_once_heard
        loop.run(until=lambda: policy.idle() or loop.supervisor.mode is Mode.STOPPED)
    seconds = min(policy.steps * settings.dt, settings.duration)
    print(f"Recorded {seconds:g} of {settings.duration:g} s in {settings.log}. To fit a model: {shlex.join(fit)}")
    return 0 if policy.idle() else 1
