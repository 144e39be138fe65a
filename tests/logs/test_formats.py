"""One recording, saved by each format's own library, reads the same. Damage and excess are refused."""

import contextlib
import os
import random
import sys
import warnings
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from making import NAMES, TIME, U, X, assert_plain, joints, labview_text, write_entries, write_table, write_ulog
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from sack import SackError, SackWarning, read_log
from sack.logs import find_logs, signals
from sack.logs.formats import format_of
from sack.logs.tables import excel, matlab

pytestmark = pytest.mark.filterwarnings("error")
DATES = [datetime(2026, 3, 4, 23, 59, 50) + timedelta(seconds=t) for t in TIME]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def matlab_73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, **value if isinstance(value, dict) else {"data": np.atleast_2d(value.T)})
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return path


def test_ulog(tmp_path):
    angles = np.column_stack([TIME, 0.5 * X, -0.3 * TIME])
    path = write_ulog(tmp_path / "a.ulg", Rotation.from_euler("ZYX", angles).as_quat(scalar_first=True))
    assert_plain(read_log(path, 0.1, states=["body/x"], inputs=["body/u"]))
    (run,) = read_log(path, 0.1, states=["body.1/x", "body/q/yaw", "body/q/pitch", "body/q/roll"], inputs=["body/u"])
    np.testing.assert_allclose(run.states, np.column_stack([2 * X, angles]), atol=1e-9)
    with pytest.raises(SackError, match="nearest are 'body/x'"):
        read_log(path, 0.1, states=["bdy/x"], inputs=["body/u"])


@pytest.mark.parametrize(
    "stamps", [TIME, DATES, [each.time() for each in DATES], [timedelta(seconds=t) for t in TIME], list(map(str, TIME))]
)
def test_excel(tmp_path, stamps):
    rows = [["Step test, second try"], [], [None, "Time", "x\n(m)", "u", "note"]]
    rows += [[None, *row] for row in zip(stamps, X, U, strict=True)]
    rows[5].append("a note,\non two lines")
    assert_plain(read_log(workbook(tmp_path / "a.xlsx", notes=[["a", "b"], [1, 2]], data=rows), 0.1, **NAMES))


def test_sheets_that_both_have_the_columns(tmp_path):
    rows = [["t", "x", "u"], *zip(TIME, X, U, strict=True)]
    path = workbook(tmp_path / "a.xlsx", first=rows, second=rows[:51])
    with pytest.raises(SackError, match="'first', 'second' all have the columns: choose one with `sheet`"):
        read_log(path, 0.1, **NAMES)
    assert_plain(read_log(path, 0.1, sheet="second", **NAMES), 50)
    with pytest.raises(SackError, match="no sheet 'third'"):
        read_log(path, 0.1, sheet="third", **NAMES)


@pytest.mark.parametrize(
    "stamps", [TIME, pd.to_datetime(DATES, utc=True), pd.to_timedelta(TIME, "s"), [str(d) for d in DATES]]
)
def test_parquet(tmp_path, stamps):
    pd.DataFrame({"time": stamps, "note": "a", "x": X, "u": U}).to_parquet(path := tmp_path / "a.parquet")
    assert_plain(read_log(path, 0.1, **NAMES))
    with pytest.raises(SackError, match="'note' holds something other"):
        read_log(path, 0.1, states=["note"], inputs=["u"])


def test_parquet_with_an_index_of_dates_structs_and_lists(tmp_path):
    pd.DataFrame({"x": X, "u": U}, index=pd.to_datetime(DATES)).to_parquet(path := tmp_path / "a.parquet")
    assert_plain(read_log(path, 0.1, **NAMES))
    pq.write_table(pa.table({"t": TIME, "pose": [{"x": x} for x in X], "robot.action": [[0, u] for u in U]}), path)
    assert_plain(read_log(path, 0.1, states=["pose.x"], inputs=["robot.action[1]"]))


@pytest.mark.parametrize("options", [{}, {"do_compression": True, "oned_as": "column"}, {"format": "4"}])
def test_matlab(tmp_path, options):
    savemat(path := tmp_path / "a.mat", {"t": TIME, "x": X, "u": U, "Ts": 0.1, "note": "a"}, **options)
    assert_plain(read_log(path, 0.1, **NAMES))
    savemat(path, {"data": np.column_stack([TIME, X, U])}, **options)
    assert_plain(read_log(path, 0.1, time="data[0]", states=["data[1]"], inputs=[2]))


def test_matlab_structs_have_their_own_clocks(tmp_path):
    command = {"time": np.arange(-2, 400) / 20, "signals": {"values": np.append([9, 9], U.repeat(2))}}
    savemat(
        path := tmp_path / "a.mat", {"y": {"time": TIME, "signals": {"values": np.column_stack([U, X])}}, "c": command}
    )
    (run,) = read_log(path, 0.1, states=["y.signals.values[1]"], inputs=["c.signals.values"])
    assert_plain([run._replace(time=run.time - 0.1)])
    with pytest.raises(SackError, match="402 values, and the time 200"):
        read_log(path, 0.1, time="y.time", states=["y.signals.values[1]"], inputs=["c.signals.values"])


def test_a_matlab_file_that_crashes_scipy_is_refused(tmp_path):
    savemat(path := tmp_path / "a.mat", {"x": X})
    tag = np.uint32([9, X.nbytes]).tobytes()  # 9 is the type double, and 0 is no type
    path.write_bytes(path.read_bytes().replace(tag, bytes(1) + tag[1:]))
    with pytest.raises(SackError, match="truncated or damaged"):
        read_log(path, 0.1, **NAMES)


def test_matlab_73(tmp_path):
    path = matlab_73(tmp_path / "a.mat", tout=TIME, **{"run/both": np.column_stack([X, U])})
    assert_plain(read_log(path, 0.1, states=["run.both[0]"], inputs=["run.both[1]"]))


@pytest.mark.parametrize("clocks", ["No", "One", "Multi"])
@pytest.mark.parametrize("form", [{}, {"delimiter": ","}, {"decimal": ",", "segments": 4}])
def test_labview(tmp_path, clocks, form):
    (path := tmp_path / "a.lvm").write_text(labview_text(clocks, **form), "utf-16" if form else "utf-8")
    assert_plain(read_log(path, 0.1, **NAMES))
    assert list(format_of(path).read(path, signals.Request()).runs[0]) == ["x", "u"]
    np.testing.assert_allclose(read_log(path, 0.1, units={"x": "m"}, **NAMES)[0].states[:, 0], X / 1e3, atol=1e-12)


def test_a_folder_gives_other_formats_only_if_it_has_no_bag_or_table(tmp_path):
    for name in ("a.ulg", "b.xlsx", "~$b.xlsx"):
        (tmp_path / name).touch()
    assert find_logs(tmp_path) == [tmp_path / "a.ulg", tmp_path / "b.xlsx"]
    (tmp_path / "c.csv").touch()
    with pytest.warns(SackWarning, match="left out 2 file"):
        assert find_logs(tmp_path) == [tmp_path / "c.csv"]


def test_a_missing_library_gives_the_command_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(SackError, match="pip install pyulog"):
        read_log(write_ulog(tmp_path / "a.ulg", []), 0.1, **NAMES)


def test_limits_go_by_declared_sizes(tmp_path, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_UNPACKED_BYTES", 10**5)
    monkeypatch.setattr(excel, "MAX_BYTES", 10**5)
    monkeypatch.setattr(signals, "MAX_SAMPLES", 1000)
    savemat(tmp_path / "a.mat", {"run": {"x": np.zeros((900, 900))}}, do_compression=True)
    matlab_73(tmp_path / "b.mat", x={"shape": (10**6, 10**6), "dtype": "f8", "chunks": (10, 10)})
    pq.write_table(pa.table({"t": np.zeros(1001)}), tmp_path / "c.parquet")
    with zipfile.ZipFile(tmp_path / "d.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 10**6)
    (tmp_path / "f.ulg").write_bytes(
        write_ulog(tmp_path / "f.ulg", []).read_bytes().replace(b"double[4] q", b"a[65535] qq")
    )
    (tmp_path / "e.lvm").write_text(labview_text() + "\n" * 1000)
    for path in tmp_path.iterdir():
        with pytest.raises(SackError, match="more than the limit"):
            read_log(path, 0.1, **NAMES)


def test_fuzzed_logs_give_sound_trajectories_or_a_refusal(tmp_path):
    """SACK_FUZZ_CASES lengthens the run. Each case is read by name, and whole, as `sack inspect` reads it."""
    arm = [(1 + t, "/j", joints(1 + t, ["a"], [t], [1.0])) for t in TIME[:20]]
    sparse = "__time,x,u\n" + "".join(f"{t},{t},\n{t + 0.05},,1\n" for t in TIME[:30])
    seeds = [
        *((labview_text(clocks, segments=8)[:2500].encode(), ".lvm", NAMES) for clocks in ("No", "One", "Multi")),
        (sparse.encode(), ".csv", NAMES),
        (
            write_table(tmp_path / "a", "", TIME[:30], U[:30], X[:30]).read_bytes(),
            ".csv",
            {"time": 0, "states": [2], "inputs": [1]},
        ),
        (
            write_table(tmp_path / "a", "x,u", X[:30], U[:30]).read_bytes(),
            ".csv",
            NAMES | {"time": "row", "angles": [0]},
        ),
        (write_table(tmp_path / "a", "T,x,u", TIME[:60] // 0.3, X[:60], U[:60]).read_bytes(), ".csv", NAMES),
        (
            write_ulog(tmp_path / "a", np.ones((20, 4))).read_bytes(),
            ".ulg",
            {"states": ["body/q/yaw"], "inputs": ["body/u"]},
        ),
        (
            write_entries(tmp_path / "b", arm, "ROS1").read_bytes(),
            ".bag",
            {"states": ["/j/a/position"], "inputs": ["/j/effort[0]"]},
        ),
    ]
    splinters = [*(bytes([c]) for c in b',;\t\n"#:.-e9\0\xff('), b"nan", b"1e308", b"-1e99", b"X_Value", b"1e-320", b""]
    rng, accepted, cases = random.Random(0), 0, int(os.environ.get("SACK_FUZZ_CASES", 300))
    for _ in range(cases):
        original, suffix, names = rng.choice(seeds)
        data = bytearray(original)
        for _ in range(rng.choice([1, 1, 2, 8])):
            at, new = (
                rng.randrange(min(len(data) + 1, rng.choice([200, 10**6]))),
                rng.choice([*splinters, rng.randbytes(2)]),
            )
            data[at : at + rng.choice([0, 1, len(new), len(new), 11, 300, 5000])] = new
        (path := tmp_path / f"fuzzed{suffix}").write_bytes(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SackWarning)
            with contextlib.suppress(SackError):
                format_of(path).read(path, signals.Request())
            with contextlib.suppress(SackError):
                for run in read_log(path, 0.1, **names):
                    assert np.isfinite(np.column_stack(run)).all() and len(run.time) > 1
                accepted += 1
    assert 0.1 * cases < accepted < 0.9 * cases
