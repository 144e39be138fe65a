"""Two joints under velocity control. The test is the machine and its clock."""

import numpy as np
from peers import LIMIT, Peer, running
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

import sack
from sack.ros.messages import header_of, stamp_of

DT = 0.1
SHARED = {
    "use_sim_time": True,
    "joints": "[shoulder,elbow]",
    "stop_command": [0.0, 0.0],
    "input_bounds": [-1, -2, 1, 2],
}


class Arm(Peer):
    def __init__(self, namespace):
        super().__init__(namespace)
        self.commands = self.listen(Float64MultiArray, "commands")
        self.clock = self.node.create_publisher(Clock, "/clock", 10)
        self.states = self.node.create_publisher(JointState, "joint_states", 10)
        self.time, self.angles = 100.0, np.zeros(2)

    @property
    def command(self):
        return list(self.commands[-1].data) if self.commands else [0.0, 0.0]

    def tick(self, names=("elbow", "shoulder")):
        """It lists its joints in another order than the node does, and shares the topic with a gripper."""
        self.time, self.angles, heard = self.time + DT, self.angles + DT * np.array(self.command), len(self.commands)
        position, velocity = self.angles[::-1].tolist()[: len(names)], self.command[::-1][: len(names)]
        self.states.publish(JointState(header=header_of(self.time), name=["gripper"], position=[9.0]))
        self.states.publish(JointState(header=header_of(self.time), name=names, position=position, velocity=velocity))
        self.clock.publish(Clock(clock=stamp_of(self.time)))
        self.spin(2 * DT, lambda: len(self.commands) > heard)


def test_it_brings_joints_to_a_goal_and_stops_them_when_one_goes_missing(tmp_path):
    sack.KoopmanModel.from_linear(np.eye(2), DT * np.eye(2), DT).save(model := tmp_path / "arm.npz")
    with running("node", "__ns:=/first", model=model, stop_on="solver_failed", **SHARED):
        arm = Arm("/first")
        arm.send_goal("joint_goal", JointState(name=["elbow", "shoulder"], position=[-1.0, 0.5]))
        arm.enable()
        arm.wait(lambda: np.abs(arm.angles - [0.5, -1.0]).max() < 0.01, arm.tick)
        assert (np.abs([each.data for each in arm.commands]) <= [1, 2]).all()

        arm.send_goal("joint_goal", JointState(name=["elbow", "shoulder"], position=[1000.0, 0.0]))
        arm.wait(lambda: arm.command[1] > 0.5, arm.tick)
        stopped = "holding: joint_states has no position of shoulder"
        arm.wait(lambda: arm.summary == stopped and arm.command == [0, 0], lambda: arm.tick(["elbow"]))


def test_it_records_joints_within_the_bounds(tmp_path):
    with running("record", "__ns:=/second", log=(log := tmp_path / "arm.csv"), duration=5, seed=0, **SHARED) as record:
        arm = Arm("/second")
        arm.wait(lambda: record.poll() is not None, arm.tick)
        assert record.wait(LIMIT) == 0
        arm.wait(lambda: arm.commands and arm.command == [0, 0])
    runs = sack.read_log(log, DT, states=["shoulder/position", "elbow/position"], inputs=["u0", "u1"])
    inputs = np.vstack([run.inputs for run in runs])
    assert len(inputs) > 25 and (np.abs(inputs) <= [1 + 1e-9, 2 + 1e-9]).all() and (inputs.std(axis=0) > 0.1).all()
