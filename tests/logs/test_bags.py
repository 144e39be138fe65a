"""Bags of every format and in every state of repair, against a circle known in closed form and against real logs."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2

from sack import SackError, SackWarning, Trajectory
from sack.logs import find_logs, read_log, write_bag, write_commands
from sack.logs.bags import storage, write
from sack.logs.bags.decoding import type_store
from sack.logs.bags.mobile import ODOMETRY, TWIST, TWIST_STAMPED, read_mobile_robot

TIME = np.arange(200) / 10
STATES = np.column_stack([0.4 * np.sin(TIME / 2), 0.4 - 0.4 * np.cos(TIME / 2), TIME / 2])
INPUTS = np.tile([0.2, 0.5], (200, 1))
EPOCH = 1_772_625_600 * 10**9


def messages(prefix="", keep=slice(None), states=STATES, commands=(TIME, INPUTS), stamped=False):
    entries = [*write._poses(TIME[keep], states[keep]), *write._commands(*commands, stamped)]
    return [(EPOCH + stamp, prefix + topic, body) for stamp, topic, body in sorted(entries, key=lambda e: e[0])]


def record(path, entries, plugin="SQLITE3", compression=None):
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[plugin])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        kinds = {topic: body.__msgtype__ for _, topic, body in entries}
        links = {topic: writer.add_connection(topic, kind, typestore=type_store()) for topic, kind in kinds.items()}
        for stamp, topic, body in entries:
            writer.write(links[topic], stamp, type_store().serialize_cdr(body, kinds[topic]))
    return path


def storage_file(folder):
    return next(file for file in folder.iterdir() if file.suffix != ".yaml")


def assert_circle(trajectories, length=200):
    (run,) = trajectories
    for got, expected in zip(run, (TIME, STATES, INPUTS), strict=True):
        np.testing.assert_allclose(got, expected[:length], atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("plugin", "compression", "stamped"),
    [
        ("SQLITE3", None, False),
        ("SQLITE3", "FILE", True),
        ("SQLITE3", "MESSAGE", False),
        ("MCAP", None, True),
        ("MCAP", "STORAGE", False),
    ],
)
def test_ros2_as_a_folder_as_a_file_and_without_metadata(tmp_path, plugin, compression, stamped):
    folder = record(tmp_path / "run", messages(stamped=stamped), plugin, compression)
    folder = folder.rename(tmp_path / "my run #1, 100%?")
    for path in (folder, storage_file(folder), folder / "metadata.yaml"):
        assert_circle(read_log(path, 0.1))
    (folder / "metadata.yaml").unlink()
    assert_circle(read_log(folder, 0.1))


def test_ros1(tmp_path):
    path = tmp_path / "run.bag"
    with rosbag1.Writer(path) as writer:
        kinds = {"/odom": ODOMETRY, "/cmd_vel": TWIST}
        links = {topic: writer.add_connection(topic, kind, typestore=type_store(True)) for topic, kind in kinds.items()}
        for stamp, topic, body in messages():
            data = type_store().cdr_to_ros1(type_store().serialize_cdr(body, kinds[topic]), kinds[topic])
            writer.write(links[topic], stamp, data)
    assert_circle(read_log(path, 0.1))
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(SackError, match="rosbag reindex"):
        read_log(path, 0.1)


def test_split_files_join_and_a_ruined_part_is_skipped(tmp_path):
    folder, entries = tmp_path / "run", messages()
    folder.mkdir()
    for part in range(12):
        file = storage_file(record(tmp_path / str(part), entries[35 * part : 35 * part + 35]))
        file.rename(folder / f"run_{part}.db3")
    assert find_logs(folder) == [folder]
    assert_circle(read_log(folder, 0.1))
    (folder / "run_12.db3").touch()
    with pytest.warns(SackWarning, match=r"run_12\.db3 is empty"):
        assert_circle(read_log(folder, 0.1))


@pytest.mark.parametrize("suffix", ["db3", "mcap"])
def test_a_truncated_bag_gives_what_came_before(tmp_path, suffix):
    if suffix == "db3":
        path = storage_file(record(tmp_path / "run", messages()))
    else:
        writer = McapWriter(str(path := tmp_path / "run.mcap"), chunk_size=4096)
        writer.start("ros2")
        schemas = {"/odom": ODOMETRY, "/cmd_vel": TWIST}
        links = {t: writer.register_channel(t, "cdr", writer.register_schema(k, "", b"")) for t, k in schemas.items()}
        for stamp, topic, body in messages():
            writer.add_message(links[topic], stamp, bytes(type_store().serialize_cdr(body, schemas[topic])), stamp)
        writer.finish()
    data = path.read_bytes()
    path.write_bytes(data[: len(data) * 2 // 3])
    with pytest.warns(SackWarning, match="truncated or damaged"):
        trajectories = read_log(path, 0.1)
    assert 80 < len(trajectories[0].time) < 200
    assert_circle(trajectories, len(trajectories[0].time))
    for size in (0, 20, 200):
        path.write_bytes(data[:size])
        with pytest.raises(SackError, match=r"empty|truncated"):
            read_log(path, 0.1)


def test_a_message_that_cannot_be_decoded_is_skipped(tmp_path):
    file = storage_file(record(tmp_path / "run", messages()))
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE messages SET data = x'0001' WHERE id = 10")
    with pytest.warns(SackWarning, match="skipped 1 of 400 messages"):
        assert_circle(read_log(file, 0.1))


def test_namespaces_and_several_robots(tmp_path):
    assert_circle(read_log(record(tmp_path / "one", messages("/tb3_0")), 0.1))
    fleet = record(tmp_path / "two", messages("/tb3_1") + messages("/tb3_10", states=-STATES))
    with pytest.raises(SackError, match=r"/tb3_1/odom, /tb3_10/odom: choose with `namespace`"):
        read_log(fleet, 0.1)
    assert_circle(read_log(fleet, 0.1, namespace="tb3_1"))
    assert_circle(read_log(fleet, 0.1, odometry_topic="/tb3_1/odom"))
    with pytest.raises(SackError, match=r"under tb3_7. Its topics are: /tb3_1/cmd_vel"):
        read_log(fleet, 0.1, namespace="tb3_7")
    crossed = [entry for entry in messages("/a") + messages("/b") if entry[1] in ("/a/odom", "/b/cmd_vel")]
    with pytest.raises(SackError, match="two robots"):
        read_log(record(tmp_path / "crossed", crossed), 0.1)


def test_a_missing_topic_lists_those_that_are_there(tmp_path):
    write_commands(tmp_path / "commands", TIME, INPUTS)
    with pytest.raises(SackError, match=r"no nav_msgs/msg/Odometry message. Its topics are: /cmd_vel \(geometry"):
        read_log(tmp_path / "commands", 0.1)


def test_unordered_stamps_and_slow_commands(tmp_path):
    entries = messages(commands=(TIME[::70], INPUTS[::70]))
    shuffled = [entries[i] for i in np.random.default_rng(0).permutation(len(entries))]
    assert_circle(read_log(record(tmp_path / "run", shuffled), 0.1))


def test_gaps_and_odometry_resets_split_a_log(tmp_path):
    runs = read_log(record(tmp_path / "gap", messages(keep=np.r_[0:50, 90:200])), 0.1)
    assert [(run.time[0], len(run.time)) for run in runs] == [(0, 50), (9, 110)]
    reset = STATES - (TIME >= 6)[:, None] * STATES[60]
    with pytest.warns(SackWarning, match="jump.*6.00 s"):
        runs = read_log(record(tmp_path / "reset", messages(states=reset)), 0.1)
    assert [len(run.time) for run in runs] == [60, 140]


def test_impossible_commands(tmp_path):
    inputs = INPUTS.copy()
    inputs[20], inputs[40:60, 0] = np.nan, 5.0
    path = record(tmp_path / "run", messages(commands=(TIME, inputs)))
    with pytest.warns(SackWarning, match="skipped 1 of 200 input"), pytest.warns(SackWarning, match="reaches 5 m/s"):
        assert read_log(path, 0.1)[0].inputs.max() == 5
    with pytest.warns(SackWarning, match="skipped 1"), pytest.warns(SackWarning, match="clipped 20 of 200"):
        assert_circle(read_log(path, 0.1, input_bounds=([-0.2, -2], [0.2, 2])))


def test_a_slow_simulator_is_flagged(tmp_path):
    slow = [(2 * stamp - EPOCH, topic, body) for stamp, topic, body in messages()]
    with pytest.warns(SackWarning, match="0.50 times the recorder's"):
        read_log(record(tmp_path / "run", slow), 0.2)


def test_limit_on_messages(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "MAX_SAMPLES", 100)
    with pytest.raises(SackError, match="limit of 100 messages"):
        read_log(record(tmp_path / "run", messages()), 0.1)


def test_written_bags_read_back_and_replace_only_bags(tmp_path):
    inputs = np.random.default_rng(0).uniform(-0.2, 0.2, (199, 2))
    write_bag(tmp_path / "run", Trajectory(TIME, -STATES, INPUTS))
    write_bag(tmp_path / "run", Trajectory(TIME, STATES, inputs))
    (run,) = read_log(tmp_path / "run", 0.1)
    np.testing.assert_allclose(run.states, STATES, atol=1e-12)
    np.testing.assert_array_equal(run.inputs[:-1], inputs)
    with pytest.raises(SackError, match="not a bag folder"):
        write_bag(tmp_path, run)
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize("stamped", [False, True])
def test_a_bag_of_commands_ends_with_a_stop(tmp_path, stamped):
    write_commands(tmp_path / "commands", TIME, INPUTS, stamped=stamped)
    with rosbag2.Reader(tmp_path / "commands") as reader:
        assert [(c.topic, c.msgtype) for c in reader.connections] == [("/cmd_vel", TWIST_STAMPED if stamped else TWIST)]
        bodies = [type_store().deserialize_cdr(data, link.msgtype) for link, _, data in reader.messages()]
    assert [(body.twist if stamped else body).angular.z for body in bodies] == [0.5] * 200 + [0.0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "poses", "commands", "path_length", "net_yaw"),
    [
        ("real/rosbag2_2026_02_02-14_33_55", 1254, 634, 4.459, 3.611),
        ("real/rosbag2_2025_11_25-14_27_38", 2415, 1259, 10.987, 3.585),
        ("real/rosbag2_2025_11_25-15_11_34", 2299, 1220, 11.588, 3.287),
        ("real/rosbag2_2024_11_20-10_02_21", 2406, 1223, 8.474, 6.334),
        ("real/rosbag2_2024_12_05-18_42_04_0", 2250, 1160, 6.750, -6.305),
        ("gazebo/rosbag2_2024_11_25-20_29_44", 579, 98, 2.298, 4.127),
    ],
)
def test_public_logs(public_logs, name, poses, commands, path_length, net_yaw):
    def travel(states):
        return np.linalg.norm(np.diff(states[:, :2], axis=0), axis=1).sum(), np.diff(np.unwrap(states[:, 2])).sum()

    raw = [signal.values for signal in read_mobile_robot([public_logs / name])]
    assert (len(raw[0]), len(raw[3])) == (poses, commands)
    assert travel(np.column_stack(raw[:3])) == pytest.approx((path_length, net_yaw), abs=5e-4)
    (run,) = read_log(public_logs / name, 0.1)
    assert travel(run.states) == pytest.approx((path_length, net_yaw), rel=0.015)
