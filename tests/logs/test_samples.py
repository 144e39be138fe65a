"""Other people's files, as their tools wrote them, against the format's own library or pandas."""

import numpy as np
import pandas as pd
import pytest
from pyulog.ulog2csv import convert_ulog2csv
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from sack import read_log

pytestmark = pytest.mark.filterwarnings("ignore::sack.SackWarning")


def assert_resampled(runs, dt, time, states, input_time=None, inputs=None, atol=1e-6):
    """The states are interpolated and most of the log is there. An input's integral is kept."""
    time = np.asarray(time, float)
    assert sum(np.ptp(run.time) + dt for run in runs) > 0.9 * np.ptp(time)
    for run in runs:
        np.testing.assert_allclose(run.states[:, 0], np.interp(run.time, time, states), atol=atol)
        if inputs is not None:
            edges = np.append(time if input_time is None else input_time, time[-1] + 1e3)
            integral = np.interp(run.time, edges, np.append(0, np.cumsum(np.diff(edges) * np.asarray(inputs))))
            np.testing.assert_allclose(dt * run.inputs[:-1, 0], np.diff(integral), atol=atol)


@pytest.mark.parametrize(
    ("machine", "dt", "state", "command"), [("drone", 0.01, 2, 3), ("qube", 0.002, 3, 7), ("tclab", 3, 3, 1)]
)
def test_measured_machines(samples, machine, dt, state, command):
    paths = sorted((samples / "measured" / machine / "original").iterdir())
    assert paths
    for path in paths:
        table = pd.read_csv(path, skipinitialspace=True)
        runs = read_log(path, dt, states=[table.columns[state]], inputs=[table.columns[command]])
        assert_resampled(runs, dt, table.iloc[:, 0], table.iloc[:, state], None, table.iloc[:, command])


def test_rounded_stamps(samples):
    table = pd.read_csv(path := samples / "measured/faster/original/faster.csv")
    with pytest.warns(match="1882 of 21275 samples"):
        (run,) = read_log(path, 0.0077531, states=["y"], inputs=["u"])
    assert len(run.time) >= len(table) - 1
    np.testing.assert_allclose(run.states[:, 0], table.y[: len(run.time)], atol=0.05 * table.y.diff().abs().max())


def test_no_time_column(samples):
    table = pd.read_csv(path := samples / "measured/tanks/original/dataBenchmark.csv")
    (run,) = read_log(path, 4, time="row", states=["yEst"], inputs=["uEst"])
    np.testing.assert_allclose(np.column_stack(run), np.column_stack([4 * table.index, table.yEst, table.uEst]))


@pytest.mark.parametrize(("suffix", "reader"), [("csv", pd.read_csv), ("xlsx", pd.read_excel)])
def test_no_header(samples, suffix, reader):
    table = reader(path := samples / f"other-logs/tclab/data_step_test.{suffix}", header=None)
    assert_resampled(read_log(path, 1, time=0, states=[2], inputs=[1]), 1, table[0], table[2], None, table[1])


def test_ulog_and_its_export(samples, tmp_path):
    path, topics = samples / "other-logs/px4/sample_log_small.ulg", ("vehicle_local_position", "actuator_controls_0")
    convert_ulog2csv(str(path), ",".join(topics), str(tmp_path), ",", None, None)
    files = [tmp_path / f"sample_log_small_{topic}_0.csv" for topic in topics]
    state, command = map(pd.read_csv, files)
    time, command_time = ((table.timestamp - state.timestamp[0]) / 1e6 for table in (state, command))
    for runs in (
        read_log(path, 0.02, states=[f"{topics[0]}/z"], inputs=[f"{topics[1]}/control[1]"]),
        read_log(files, 0.02, states=["z"], inputs=["control[1]"]),
    ):
        assert_resampled(runs, 0.02, time, state.z, command_time, command["control[1]"])


def messages(path, topic):
    with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_FOXY)) as reader:
        found = list(reader.messages([each for each in reader.connections if each.topic == topic]))
        bodies = [reader.deserialize(data, each.msgtype) for each, _, data in found]
    return [(stamp - found[0][1]) / 1e9 for _, stamp, _ in found], bodies


def test_joint_states_in_a_ros1_bag_and_from_rostopic(samples):
    time, bodies = messages(path := samples / "other-logs/plotjuggler/fake_joint_state.bag", "/fake_joints_state")
    runs = read_log(
        path, 0.01, states=["/fake_joints_state/joint_2/position"], inputs=["/fake_joints_state/position[1]"]
    )
    assert_resampled(runs, 0.01, time, [b.position[2] for b in bodies], None, [b.position[1] for b in bodies])
    table = pd.read_csv(path := path.with_name("fake_joints.csv"))
    runs = read_log(path, 0.01, states=["position2"], inputs=["field.position1"])
    time = (table["%time"] - table["%time"][0]) / 1e9
    assert_resampled(runs, 0.01, time, table["field.position2"], None, table["field.position1"], atol=1e-4)


def test_an_imu_in_a_ros2_bag(samples):
    time, bodies = messages(path := samples / "other-logs/plotjuggler/rosbag2_test_0.db3", "/imu")
    turns = Rotation.from_quat([[getattr(body.orientation, part) for part in "xyzw"] for body in bodies])
    for angle, expected in zip(("yaw", "pitch", "roll"), turns.as_euler("ZYX").T, strict=True):
        runs = read_log(path, 0.04, states=[f"/imu/orientation/{angle}"], inputs=["/pose/pose/position/x"])
        assert_resampled(runs, 0.04, time, np.unwrap(expected))


def test_a_sparse_export(samples):
    table = pd.read_csv(path := samples / "other-logs/plotjuggler/turtle.csv")
    names = "/turtle2/cmd_vel/linear/x", "/turtle2/cmd_vel/angular/z"
    table["time"] = table["__time"] - table["__time"].min()
    table = table.dropna(subset=names[0])
    runs = read_log(path, 0.1, states=names[:1], inputs=names[1:])
    assert_resampled(runs, 0.1, table.time, table[names[0]], None, table[names[1]], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "dt", "state", "command"),
    [("with_comments", 0.5, "Temperatura", "Volume"), ("multi_time_column", 1.953125e-5, "Acceleration", "Voltage")],
)
def test_labview(samples, name, dt, state, command):
    path = samples / f"other-logs/labview/{name}.lvm"
    table = pd.read_csv(path, sep="\t", skiprows=22, encoding="cp1252", index_col=False)
    states, inputs = (table.filter(like=each).iloc[:, 0] for each in (state, command))
    runs = read_log(path, dt, states=[state], inputs=[command])
    assert_resampled(runs, dt, table.X_Value, states, None, inputs, atol=1e-5)


def test_a_real_robots_tf_agrees_with_its_odometry(public_logs):
    path = public_logs / "real/rosbag2_2026_02_02-14_33_55"
    (by_odometry,) = read_log(path, 0.1)
    states = [f"/tf/odom/base_footprint/{each}" for each in ("x", "y", "yaw")]
    (by_tf,) = read_log(path, 0.1, states=states, inputs=["/cmd_vel/twist/linear/x", "/cmd_vel/twist/angular/z"])
    np.testing.assert_allclose(by_tf.states[:600], by_odometry.states[:600], atol=0.05)
