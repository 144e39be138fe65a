"""What the reader guesses or drops, it reports. Where two readings are plausible, it refuses."""

import numpy as np
import pytest
from making import NAMES, TIME, U, X, assert_plain, write_table
from scipy.spatial.transform import Rotation

import sack
from sack import SackError, SackWarning, read_log

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(200)


@pytest.fixture
def table(tmp_path):
    return lambda header, *columns, name="log.csv": write_table(tmp_path / name, header, *columns)


def test_degrees_with_no_label(table):
    fast, slow = table("t,x,u", TIME, 40 * np.sin(2 * TIME), U), table("t,x,u", TIME, 20 * X, U, name="slow.csv")
    with pytest.raises(SackError, match=r"seems to be in degrees.*`angle_unit`"):
        read_log(fast, 0.1, angles=["x"], **NAMES)
    (run,) = read_log(fast, 0.1, angles=["x"], angle_unit="deg", **NAMES)
    np.testing.assert_allclose(run.states[:, 0], np.radians(40 * np.sin(2 * TIME)), atol=1e-12)
    with pytest.warns(SackWarning, match=rf"radians, though {(abs(20 * X) > np.pi).sum()} of its 200"):
        read_log(slow, 0.1, angles=["x"], **NAMES)
    np.testing.assert_allclose(read_log(slow, 0.1, angles=["x"], angle_unit="rad", **NAMES)[0].states[:, 0], 20 * X)


def test_a_heading_of_many_turns_is_known_for_radians_by_the_path(table):
    columns = (TIME, np.sin(TIME), -np.cos(TIME), TIME, 1 + 0 * TIME, 1 + 0 * TIME)
    np.testing.assert_allclose(read_log(table("t,x,y,theta,v_cmd,w_cmd", *columns), 0.1)[0].states[:, 2], TIME)


@pytest.mark.parametrize("rate", [2, 10, 50, 250, 1000, 4000])
@pytest.mark.parametrize(("per_second", "start"), [(1e3, 1.7e9), (1e6, 1.7e9), (1e9, 1.7e9), (1e6, 112), (1e9, 1500)])
def test_stamps_give_the_true_length_or_a_refusal(table, recwarn, per_second, start, rate):
    rows = np.arange(3 * rate + 1)
    path = table("timestamp,x,u", int(start * per_second) + (rows * per_second / rate).astype(int), rows, rows % 5)
    for dt in (0.01, 0.1, 0.5):
        try:
            (run,) = read_log(path, dt, **NAMES)
        except SackError as error:
            assert "time_unit" in str(error) or 1 / rate > 10 * dt
            assert start < 1e9 or 1 / rate > 10 * dt, "stamps since 1970 show their unit"
        else:
            assert run.time[-1] == pytest.approx(3, abs=dt + 1e-9)
            assert start > 1e9 or any("taken to be in" in str(each.message) for each in recwarn)


def test_a_temperature_is_not_the_time(table):
    assert_plain(read_log(table("T,x,u,Time", 20 + 3 * TIME, X, U, TIME), 0.1, **NAMES))
    assert_plain(read_log(table("t (\u00b0C),x,u,stamp", 20 + 3 * TIME, X, U, TIME), 0.1, **NAMES))
    dates = [f"2026-03-04 12:00:{t:04.1f}" for t in TIME]
    assert_plain(read_log(table(",T,x,u", dates, 20 + 3 * TIME, X, U), 0.1, **NAMES))
    assert_plain(read_log(table("T,u,time", X, U, TIME), 0.1, states=["T"], inputs=["u"]))
    with pytest.warns(SackWarning, match="'T' for the time of all 200 rows, but it may be a temperature"):
        assert_plain(read_log(table("T,x,u", TIME, X, U), 0.1, **NAMES))
    with pytest.warns(SackWarning, match="'t' for the time.*'time' may be"):
        assert_plain(read_log(table("time,t,x,u", 2 * TIME, TIME, X, U), 0.1, **NAMES))
    with pytest.raises(SackError, match=r"rises and falls.*`time`"):
        read_log(table("T,x,u", 20 + X, X, U), 0.1, **NAMES)


def test_rounded_stamps_lose_no_row(table):
    period, rows = 0.0077531, np.arange(1500)
    stamps = [f"{95 + period * k:.5g}" for k in rows]
    with pytest.warns(SackWarning, match=f"{1500 - len(set(stamps))} of 1500 samples"):
        (run,) = read_log(table("t,x,u", stamps, rows, rows % 5), period, **NAMES)
    np.testing.assert_allclose(run.states[:, 0], rows[: len(run.time)], atol=0.05)
    assert len(run.time) >= 1499


def test_uneven_rows_that_share_a_stamp_are_spread(table):
    with pytest.warns(SackWarning, match="1 of 5 samples .* spread them evenly"):
        (run,) = read_log(table("t,x,u", [0, 1, 1, 2, 2.5], [0, 5, 9, 2, 3], [1] * 5), 0.5, **NAMES)
    assert run.states[2:5, 0].tolist() == [5, 9, 2]


def test_robots_that_take_turns_are_refused(table):
    with pytest.raises(SackError, match="Several robots"):
        read_log(table("t,x,u", TIME.repeat(3), (X[:, None] + [0, 2, 5]).ravel(), U.repeat(3)), 0.1, **NAMES)


@pytest.mark.parametrize("mark", ["NaN", "", "inf", "#N/A"])
def test_states_are_left_out_while_the_input_is_unknown(table, mark):
    inputs = [mark if 50 <= k < 90 or k >= 150 else u for k, u in enumerate(U)]
    with (
        pytest.warns(SackWarning, match="skipped 90 of 200 input"),
        pytest.warns(SackWarning, match="left out 88 of 200"),
    ):
        first, second = read_log(table("t,x,u", TIME, X, inputs), 0.1, **NAMES)
    np.testing.assert_allclose(first.inputs[:-1, 0], U[:50])
    np.testing.assert_allclose(np.column_stack(second)[:-1], np.column_stack([TIME, X, U])[90:150], atol=1e-9)


def test_states_that_are_left_out_are_counted(table):
    with (
        pytest.warns(SackWarning, match="skipped 60"),
        pytest.warns(SackWarning, match="60 of 200 .* before the first"),
    ):
        read_log(table("t,x,u", TIME, X, np.where(ROWS < 60, np.nan, U)), 0.1, **NAMES)
    with pytest.warns(SackWarning, match="left out 1 of 200 .* less than dt"):
        assert_plain(read_log(table("t,x,u", np.append(TIME[:-1], 99), X, U), 0.1, **NAMES), 199)


def test_flags_are_numbers_and_a_header_is_no_signature(table):
    (run,) = read_log(table("PAR1,t,x,u", X, TIME, X, U > 0), 0.1, **NAMES)
    np.testing.assert_array_equal(run.inputs[:, 0], U > 0)


def test_no_time_column_and_no_header(table):
    assert_plain(read_log(table("x,u", X, U), 0.1, time="row", **NAMES))
    for header in ("", "a,b,c", "t,1,2", "sep=,", "A title\n\na,b,c\ns,m,V", "# a comment"):
        assert_plain(read_log(table(header, TIME, U, X), 0.1, time=0, states=[2], inputs=[1]))
    with pytest.warns(SackWarning, match="line 1, which counts up from 0, for a header"):
        assert_plain(read_log(table("0,1,2", TIME, U, X), 0.1, time=0, states=[2], inputs=[1]))
    assert_plain(read_log(table("t,7,1", TIME, U, X), 0.1, states=["1"], inputs=["7"]))
    assert_plain(read_log(table("x,u\nV,%", X, U), 0.1, time="row", **NAMES))
    with pytest.warns(SackWarning, match="skipped 1 of 201"):
        read_log(table("-0.1,,", TIME, U, X), 0.1, time=0, states=[2], inputs=[1])
    path = table("", U, X)
    for delimiter, decimal in ((";", ","), (" ", ","), ("\t", "."), (" , ", ".")):
        text = table("", U, X).read_text().translate({ord(","): delimiter, ord("."): decimal})
        path.write_text(text)
        assert_plain(read_log(path, 0.1, time="row", states=[1], inputs=[0]))
    path.write_text("x,u\n1,1\n,\n2,2\n")
    with pytest.warns(SackWarning, match="skipped 1 empty row"):
        read_log(path, 0.1, time="row", **NAMES)


def test_each_signal_of_a_sparse_table_keeps_its_own_times(tmp_path):
    rows = [f"{t},{2 * t},,\n{t + 0.03},,{-t - 0.03},\n{t + 0.05},,,{u}" for t, u in zip(TIME, U, strict=True)]
    (path := tmp_path / "log.csv").write_text("\n".join(["__time,a/x,b/y,c/u", *rows]))
    (run,) = read_log(path, 0.1, states=["a/x", "b/y"], inputs=["c/u"])
    np.testing.assert_allclose(run.states, run.time[:, None] * [2, -1], atol=1e-9)
    np.testing.assert_allclose(run.inputs[:, 0], (U[: len(run.time)] * 0.2 + U[1 : len(run.time) + 1] * 0.8), atol=1e-9)


def test_one_recording_in_several_files(table):
    epoch = 1_700_000_000
    states = table("time,x", epoch + TIME, X, name="odom.csv")
    inputs = table("stamp,x,u", 1000 * epoch + 100 * np.arange(-3, 200), np.zeros(203), [0, 0, 0, *U], name="cmd.csv")
    with pytest.raises(SackError, match=r"in both cmd.csv and odom.csv.*'cmd.csv:x'"):
        read_log([states, inputs], 0.1, **NAMES)
    assert_plain(read_log([inputs, states], 0.1, states=["odom:x"], inputs=["u"]), atol=1e-5)
    late = table("t,x (mm),u", TIME[120:], 1e3 * X[120:], U[120:], name="b.csv")
    with pytest.warns(SackWarning, match="'x' is returned in m, though 1 file"):
        assert_plain(read_log([late, table("t,x (m),u", TIME[:120], X[:120], U[:120])], 0.1, **NAMES))
    with pytest.raises(SackError, match="do not overlap in time"):
        read_log([table("t,x", TIME, X), inputs], 0.1, states=["log:x"], inputs=["u"])
    with pytest.warns(SackWarning, match="held 1 of 50 samples of u through a pause, for up to 15 s"):
        read_log([table("t,x", TIME, X), table("t,u", TIME[:50], U[:50], name="cmd.csv")], 0.1, **NAMES)


def test_angles_from_a_quaternion_in_four_columns(table):
    angles = np.column_stack([TIME, 0.5 * X, -0.3 * TIME])
    path = table("t,q.x,q.y,q.z,q.w,u", TIME, *Rotation.from_euler("ZYX", angles).as_quat().T, U)
    np.testing.assert_allclose(
        read_log(path, 0.1, states=["yaw", "q.pitch", "q.roll"], inputs=["u"])[0].states, angles, atol=1e-9
    )


def test_logs_in_two_units_are_not_fitted_together(table):
    metres, millimetres = table("t,x (m),u", TIME, X, U), table("t,x [mm],u", TIME, 1e3 * X, U, name="b.csv")
    with pytest.raises(SackError, match=r"'x' is in m in .*log.csv, and in mm in .*b.csv.*--units x=m"):
        sack.fit((run for path in (metres, millimetres) for run in read_log(path, 0.1, **NAMES)), 0.1)
    assert_plain(read_log(millimetres, 0.1, units={"x": "metres"}, **NAMES))
    with pytest.raises(SackError, match="cannot be converted to 'rad'"):
        read_log(millimetres, 0.1, units={"x": "rad"}, **NAMES)
    logs = read_log(metres, 0.1, **NAMES) + read_log(table("t,x,u", TIME, 100 * X, U, name="c.csv"), 0.1, **NAMES)
    with pytest.raises(SackWarning, match=r"'x' is 100 times as large in .*c.csv"):
        sack.fit(logs, 0.1)
