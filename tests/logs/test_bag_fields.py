"""Any robot's bag: fields by path, joints by name, poses from /tf, and the faults of drivers and simulators."""

import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
from making import STORE, TIME, WHEEL, U, X, assert_plain, header, joints, make, odometry, twist, write_entries
from rosbags import rosbag2
from scipy.spatial.transform import Rotation

from sack import SackError, SackWarning, read_log
from sack.logs import write_commands

pytestmark = pytest.mark.filterwarnings("error")
ANGLES = np.column_stack([TIME, 0.5 * X, -0.3 * TIME])  # yaw, pitch and roll
TURNS = Rotation.from_euler("ZYX", ANGLES)
WHEEL_NAMES = {"states": ["/left/wheel/current[1]"], "inputs": ["left/wheel/braking"]}


def wheels():
    def wheel(k):
        attitude = make("Quaternion", *2 * TURNS[k].as_quat())
        return make("rover_msgs/msg/Wheel", header(TIME[k]), np.float32([0, X[k]]), k % 3 == 0, attitude)

    return [(5 + TIME[k], "/left/wheel", wheel(k)) for k in range(200)]


def link(seconds, parent, child, position, turn):
    pose = make("Transform", make("Vector3", *map(float, position)), make("Quaternion", *turn.as_quat()))
    return make("tf2_msgs/msg/TFMessage", [make("TransformStamped", header(seconds, parent), child, pose)])


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP", "ROS1"])
def test_a_custom_message_by_the_bags_own_definition(tmp_path, storage):
    states = ["/left/wheel/current[1]", *(f"/left/wheel/attitude/{angle}" for angle in ("yaw", "pitch", "roll"))]
    (run,) = read_log(write_entries(tmp_path / "run", wheels(), storage), 0.1, **WHEEL_NAMES | {"states": states})
    np.testing.assert_allclose(run.states, np.column_stack([X, ANGLES]), atol=1e-7)
    assert run.inputs[:4, 0].tolist() == [1, 0, 0, 1] and run.time[0] == 0


def test_a_custom_message_by_its_msg_file(tmp_path):
    path = write_entries(tmp_path / "run", wheels())
    with closing(sqlite3.connect(path / "run.db3")) as database, database:
        database.execute("DROP TABLE message_definitions")
    with pytest.raises(SackError, match=r"does not define rover_msgs/msg/Wheel.*`message_definitions`"):
        read_log(path, 0.1, **WHEEL_NAMES)
    (tmp_path / "src/rover_msgs/msg").mkdir(parents=True)
    (tmp_path / "src/rover_msgs/msg/Wheel.msg").write_text(WHEEL)
    (run,) = read_log(path, 0.1, message_definitions=tmp_path / "src", **WHEEL_NAMES)
    np.testing.assert_allclose(run.states[:, 0], X, atol=1e-7)


def test_joints_by_name_whatever_their_order_and_whoever_shares_the_topic(tmp_path):
    entries = [(1.05 + t, "/joint_states", joints(1.05 + t, ["gripper"], [7.0], [7.0])) for t in TIME]
    for k, t in enumerate(1 + TIME):
        order = slice(None, None, (-1) ** k)
        entries.append(
            (t, "/joint_states", joints(t, ["arm/elbow", "wrist"][order], [X[k], 9][order], [U[k], 9][order]))
        )
    path = write_entries(tmp_path / "run", entries)
    names = {"states": ["/joint_states/arm/elbow/position"], "inputs": ["/joint_states/arm/elbow/effort"]}
    assert_plain(read_log(path, 0.1, **names))
    with pytest.raises(SackError, match=r"list their joints in 3 ways"):
        read_log(path, 0.1, **names | {"inputs": ["/joint_states/effort[0]"]})
    with pytest.raises(SackError, match=r"nearest are '/joint_states/wrist/position'"):
        read_log(path, 0.1, **names | {"states": ["/joint_states/wirst/position"]})
    with pytest.raises(SackError, match=r"nearest are '/joint_states/\.\.\.'"):
        read_log(path, 0.1, states=["/joint_state/wrist/position"], inputs=["/joint_state/wrist/effort"])
    with pytest.raises(SackError, match=r"no signal '/joint_states/wrist/velocity'"):
        read_log(path, 0.1, **names | {"states": ["/joint_states/wrist/velocity"]})


@pytest.mark.parametrize("storage", ["MCAP", "ROS1"])
def test_poses_through_a_chain_of_frames_and_back(tmp_path, storage):
    path_of, offset, tilt = np.column_stack([X, TIME, -X]), [0.1, 0.2, 0.3], Rotation.from_euler("x", 0.4)
    entries = [(1, "/tf_static", link(0, "a/foot", "a/base", offset, tilt))]
    entries += [(1 + t, "/tf", link(1 + t, "/a/odom", "a/foot", path_of[k], TURNS[k])) for k, t in enumerate(TIME)]
    entries += [(1 + t, "/tf", link(1 + t, "map", "a/odom", [t, 0, 0], Rotation.identity())) for t in np.arange(21)]
    entries += [(1 + t, "/cmd_vel", twist(u)) for t, u in zip(TIME, U, strict=True)]
    path = write_entries(tmp_path / "run", entries, storage)

    def read(frames, coordinates):
        states = [f"/tf/{frames}/{each}" for each in coordinates.split()]
        return read_log(path, 0.1, states=states, inputs=["/cmd_vel/linear/x"])[0].states

    np.testing.assert_allclose(read("a/odom/a/foot", "x y z yaw pitch roll"), np.hstack([path_of, ANGLES]), atol=1e-9)
    matrices = np.tile(np.eye(4), (200, 1, 1))
    matrices[:, :3, :3] = TURNS.as_matrix() @ tilt.as_matrix()
    matrices[:, :3, 3] = path_of + TURNS.as_matrix() @ offset + TIME[:, None] * [1, 0, 0]
    expected = np.column_stack([matrices[:, :3, 3], ANGLES[:, 2] + 0.4])
    np.testing.assert_allclose(read("map/a/base", "x y z roll"), expected, atol=1e-9)
    np.testing.assert_allclose(read("a/base/map", "x y z"), np.linalg.inv(matrices)[:, :3, 3], atol=1e-9)
    with pytest.raises(SackError, match="nearest are '/tf/a/odom/a/foot/x'"):
        read("odom/foot", "x")


def test_a_sideways_command_is_reported_and_can_be_named(tmp_path):
    entries = [(1 + t, "/odom", odometry(1 + t, t)) for t in TIME]
    path = write_entries(tmp_path / "run", entries + [(1 + t, "/cmd_vel", twist(1.0, t // 15)) for t in TIME])
    with pytest.warns(SackWarning, match="50 of 200 commands set /cmd_vel/linear/y"):
        read_log(path, 0.1)
    (run,) = read_log(path, 0.1, states=["/odom/pose/pose/position/x"], inputs=["/cmd_vel/linear/y"])
    np.testing.assert_array_equal(run.inputs[:, 0], TIME // 15)


def test_a_driver_that_times_out(tmp_path):
    driven = np.append(0, 0.1 * np.cumsum(np.where(np.arange(199) % 40 < 5, 0.2, 0)))
    entries = [(1 + t, "/odom", odometry(1 + t, x)) for t, x in zip(TIME, driven, strict=True)]
    path = write_entries(tmp_path / "run", entries + [(1 + t, "/cmd_vel", twist(0.2)) for t in TIME[::40]])
    with pytest.warns(SackWarning, match="held 5 of 5 .* up to 3.9 s.*`input_timeout`"):
        read_log(path, 0.1)
    (run,) = read_log(path, 0.1, input_timeout=0.5)
    np.testing.assert_allclose(0.1 * run.inputs[:-1, 0], np.diff(driven), atol=1e-9)
    assert (read_log(path, 0.1, input_timeout=np.inf)[0].inputs[:, 0] == 0.2).all()


@pytest.mark.parametrize(("offset", "remedy"), [(0, "stamps in their headers"), (500, "0.0333333 s apart")])
def test_a_simulators_coarse_clock(tmp_path, offset, remedy):
    entries = [(1 + k // 3 / 10, "/odom", odometry(offset + 1 + k / 30, k / 300)) for k in range(300)]
    path = write_entries(tmp_path / "run", entries + [(1 + t, "/cmd_vel", twist(0.1)) for t in TIME[:100]])
    for names in ({}, {"states": ["/odom/pose/pose/position/x"], "inputs": ["/cmd_vel/linear/x"]}):
        with pytest.warns(SackWarning, match=f"200 of 300 .*{remedy}"):
            (run,) = read_log(path, 0.05, **names)
        np.testing.assert_allclose(run.states[:, 0], 0.1 * run.time, atol=1e-8)


def test_a_recording_in_two_bags_and_in_a_bag_and_a_table(tmp_path):
    states = write_entries(tmp_path / "a", [(7 + t, "/odom", odometry(7 + t, x)) for t, x in zip(TIME, X, strict=True)])
    inputs = write_entries(
        tmp_path / "b", [(7 + t, "/cmd_vel", twist(u)) for t, u in zip(TIME, U, strict=True)], "MCAP"
    )
    assert_plain(read_log([inputs, states], 0.1, states=["/odom/pose/pose/position/x"], inputs=["/cmd_vel/linear/x"]))
    again = write_entries(tmp_path / "c", [(7.05 + t, "/odom", odometry(7.05 + t, 9.0)) for t in TIME])
    with pytest.raises(SackError, match="have /odom at the same times"):
        read_log([inputs, states, again], 0.1)
    np.savetxt(tmp_path / "u.csv", np.column_stack([7 + TIME, U]), header="t u")
    assert_plain(read_log([states, tmp_path / "u.csv"], 0.1, states=["/odom/pose/pose/position/x"], inputs=["u"]))


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP", "ROS1"])
def test_camera_topics_cost_no_memory(tmp_path, storage):
    image = make("sensor_msgs/msg/CompressedImage", header(0), "png", np.zeros(2**18, np.uint8))
    path = write_entries(tmp_path / "run", wheels() + [(5 + t, "/camera", image) for t in TIME], storage)
    read_log(path, 0.1, **WHEEL_NAMES)
    tracemalloc.start()
    read_log(path, 0.1, **WHEEL_NAMES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 2**18 / 6


def test_written_commands_pass_a_drivers_check_of_their_age(tmp_path):
    write_commands(tmp_path / "commands", [10, 10.1, 12.1], [[1, 0], [2, 0]], stamped=True)
    with rosbag2.Reader(tmp_path / "commands") as reader:
        sent = [(stamp / 1e9, STORE.deserialize_cdr(data, each.msgtype)) for each, stamp, data in reader.messages()]
    assert {(body.header.stamp.sec, body.header.stamp.nanosec) for _, body in sent} == {(0, 0)}
    assert np.diff([stamp for stamp, _ in sent]).max() < 0.2501 and sent[-1][0] == 12.1
    assert [body.twist.linear.x for _, body in sent] == [1] + [2] * 8 + [0]
