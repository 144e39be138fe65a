"""Small logs for the tests, written by each format's own library."""

import struct

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

TIME = np.arange(200) / 10
X, U = np.sin(TIME), np.arange(200) % 5 - 1.5
NAMES = {"states": ["x"], "inputs": ["u"]}

WHEEL = "std_msgs/Header header\nfloat32[2] current\nbool braking\ngeometry_msgs/Quaternion attitude\nuint8 FAULT=3"
STORE = get_typestore(Stores.ROS2_HUMBLE)
STORE.register(get_types_from_msg(WHEEL, "rover_msgs/msg/Wheel"))


def write_table(path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows] if header else rows) + "\n", encoding="utf-8")
    return path


def assert_plain(trajectories, rows=200, atol=1e-9):
    (run,) = trajectories
    np.testing.assert_allclose(np.column_stack(run), np.column_stack([TIME, X, U])[:rows], atol=atol)


def make(kind, *fields):
    return STORE.types[kind if "/" in kind else f"geometry_msgs/msg/{kind}"](*fields)


def header(seconds, frame="base"):
    return make("std_msgs/msg/Header", make("builtin_interfaces/msg/Time", *divmod(round(seconds * 1e9), 10**9)), frame)


def twist(forward, sideways=0.0):
    return make("Twist", make("Vector3", forward, sideways, 0.0), make("Vector3", 0.0, 0.0, 0.0))


def odometry(seconds, x):
    pose = make("Pose", make("Point", x, 0.0, 0.0), make("Quaternion", 0.0, 0.0, 0.0, 1.0))
    parts = make("PoseWithCovariance", pose, np.zeros(36)), make("TwistWithCovariance", twist(0.0), np.zeros(36))
    return make("nav_msgs/msg/Odometry", header(seconds), "base", *parts)


def joints(seconds, names, position, effort):
    return make("sensor_msgs/msg/JointState", header(seconds), names, np.array(position), np.zeros(0), np.array(effort))


def write_entries(path, entries, storage="SQLITE3"):
    """Each entry is (the recorder's seconds, topic, message). `storage` is SQLITE3, MCAP or ROS1."""
    ros1, store = storage == "ROS1", STORE
    if ros1:
        store = get_typestore(Stores.ROS1_NOETIC)
        store.register(get_types_from_msg(WHEEL, "rover_msgs/msg/Wheel"))
        store.register({"tf2_msgs/msg/TFMessage": STORE.fielddefs["tf2_msgs/msg/TFMessage"]})
        path = path.with_suffix(".bag")
    writer = (
        rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    )
    with writer:
        links = {}
        for seconds, topic, message in sorted(entries, key=lambda entry: entry[0]):
            kind = message.__msgtype__
            if topic not in links:
                links[topic] = writer.add_connection(topic, kind, typestore=store)
            data = STORE.serialize_cdr(message, kind)
            writer.write(links[topic], round(seconds * 1e9), STORE.cdr_to_ros1(data, kind) if ros1 else data)
    return path


def write_ulog(path, quaternions):
    """Two instances of one topic, in the layout of PX4's specification. The second has twice the first's x."""

    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    data = b"ULog\x01\x12\x35\x01" + bytes(8) + record("F", b"body:uint64_t timestamp;double x;double u;double[4] q;")
    data += b"".join(record("A", struct.pack("<BH", i, i) + b"body") for i in (0, 1))
    for k, q in enumerate(quaternions):
        for i in (0, 1):
            data += record("D", struct.pack("<HQ6d", i, 112_000_000 + 100_000 * k, X[k] * (i + 1), U[k], *q))
    path.write_bytes(data)
    return path


def labview_text(clocks="One", delimiter="\t", decimal=".", segments=1):
    """A measurement file with the channels x and u, whose `clocks` is No, One or Multi."""
    blank = [""] * (clocks == "Multi")
    rows = [
        ["LabVIEW Measurement", ""],
        ["Decimal_Separator", "."],
        ["X_Columns", clocks],
        ["***End_of_Header***"],
        [""],
    ]
    for part in np.array_split(np.arange(200), segments):
        start = TIME[part[0]]
        rows += [["Channels", 2], ["Y_Unit_Label", "mm", *blank, "Volts"], ["X0", start, *blank, start]]
        rows += [["Delta_X", 0.1, *blank, 0.1], ["***End_of_Header***"]]
        rows += [["X_Value", "x", *["X_Value"] * len(blank), "u", "Comment"]]
        rows += [["" if clocks == "No" else TIME[k], X[k], *[TIME[k]] * len(blank), U[k]] for k in part]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows).replace(".", decimal)
