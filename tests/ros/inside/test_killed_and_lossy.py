"""The node and the simulated robot as processes, of which one is killed, or whose messages are late and lost."""

import signal
import subprocess

import numpy as np
import pandas as pd
import pytest
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from peers import LIMIT, SACK, Peer, ros_args, running
from std_srvs.srv import Trigger

import sack
from sack.ros.messages import pose_of, seconds_of
from sack.ros.sim import launch

CALM = {"unreliable_steps": 100}  # On a busy machine, a node that is held up may rightly distrust its model.


def set_off(peer, commands):
    peer.send_goal("goal_pose", PoseStamped(pose=pose_of(-1000, 0, None)))
    peer.enable()
    peer.wait(lambda: sum(each.linear.x > 0.03 for each in commands) > 5 and commands[-1] != Twist())


def test_killing_the_node_and_the_simulator(turtlebot_model, tmp_path):
    log, state, peer = tmp_path / "node.csv", tmp_path / "state.npz", Peer()
    commands, odometry = peer.listen(Twist, "cmd_vel"), peer.listen(Odometry, "odom")
    node_with = {"model": turtlebot_model, "log": log, "save_state": state, **CALM}
    with running("sim", start=[0.0, 0.0, 3.1]) as sim:
        with running("node", **node_with) as node:  # On a signal, it sends a stop and saves what it has learned.
            set_off(peer, commands)
            node.send_signal(signal.SIGTERM)
            assert node.wait(LIMIT) == 0
            peer.wait(lambda: commands[-1] == Twist())
            assert state.exists()

        peer.spin(0.3)
        commands.clear()
        peer.reports.clear()
        with running("node", **node_with, load_state=state) as node:  # Killed, it can send nothing.
            set_off(peer, commands)
            state.unlink()
            assert peer.call(Trigger, "save_state").success and state.exists()
            node.kill()
            killed = seconds_of(odometry[-1].header.stamp)
            peer.wait(lambda: seconds_of(odometry[-1].header.stamp) > killed + 1)
            peer.wait(lambda: abs(odometry[-1].twist.twist.linear.x) < 1e-3)  # The robot's own timeout stops it.
        runs = sack.read_log(log, 0.1)
        assert len(runs) >= 2 and all(len(run.inputs) for run in runs)

        commands.clear()
        peer.reports.clear()
        with running("node", model=turtlebot_model, **CALM):
            set_off(peer, commands)
            sim.kill()
            peer.wait(lambda: peer.summary == "holding: odom is stale" and commands[-1] == Twist())


def test_it_arrives_though_messages_are_late_and_lost(turtlebot_model, tmp_path):
    sim = {"use_sim_time": True, "message_delay": 0.1, "message_loss": 0.1, "obstacles": ""}
    node = {"use_sim_time": True, "model": str(turtlebot_model), **CALM}
    drive = launch.drive(tmp_path, sim, node, ["0.6", "0.2", "--timeout", str(LIMIT)])
    assert drive.arrived, drive.outcome
    assert np.hypot(drive.truth.x.iloc[-1] - 0.6, drive.truth.y.iloc[-1] - 0.2) < 0.1
    steps = drive.steps[drive.steps.status == "ok"]
    latencies = pd.Series(launch.latencies(drive, steps))
    assert latencies.median() > 0.09 and latencies.isna().any()


@pytest.mark.parametrize(
    ("parameters", "refusal"),
    [
        ({"input_bound": [-1.0, 1.0]}, "Did you mean 'input_bounds'"),
        ({"state_weights": "[1,0.5,1]"}, "ROS cannot start"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(turtlebot_model, parameters, refusal):
    command = [*SACK, "node", *ros_args(model=turtlebot_model, **parameters)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=LIMIT)
    assert done.returncode == 2 and refusal in done.stderr and "Traceback" not in done.stderr
