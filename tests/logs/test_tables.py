"""Tables as people save them read the same as a clean one, or are refused with the cause."""

import contextlib
import os
import random
import warnings
from datetime import datetime, timedelta

import numpy as np
import pytest

from sack import SackError, SackWarning
from sack.logs import find_logs, read_log
from sack.storage.text import read_text

TIME = np.arange(30) / 10
STATES = np.column_stack([0.25 * TIME, 1 - TIME / 8, 2.5 + TIME / 2]).round(6)
INPUTS = np.column_stack([0.25 + 0 * TIME, np.arange(30) % 3 / 4 - 0.25])
WRAPPED = np.column_stack([STATES[:, :2], (STATES[:, 2] + np.pi) % (2 * np.pi) - np.pi])
HEADER = "t,x,y,theta,v_cmd,w_cmd"
NOON = datetime(2026, 3, 4, 12)


def table(header=HEADER, stamp=lambda k: k / 10, scale=1, order=range(30)):
    values = np.hstack([WRAPPED, INPUTS]) * scale
    return "\n".join([header, *(",".join([str(stamp(k)), *(f"{v:.9f}" for v in values[k])]) for k in order)]) + "\n"


def dated(pattern, start=NOON):
    return table(stamp=lambda k: (start + timedelta(seconds=k / 10)).strftime(pattern))


def with_line(number, line):
    lines = CLEAN.splitlines()
    lines[number - 1] = line
    return "\n".join(lines)


CLEAN = table()
SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": "\n".join(f'"{line}"' for line in CLEAN.replace(",", '";"').splitlines())
    .replace(".", ",")
    .replace(";", ","),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "letter case": table("Time,X,Y,THETA,V cmd,W-Cmd"),
    "units": table("t [s],x (m),y / m,theta_rad,v_cmd (m/s),w_cmd [rad/s]"),
    "other units": table(
        "t (ms),x (mm),y [cm],theta (\u00b0),v_cmd (mm/s),w_cmd (deg/s)",
        lambda k: 100 * k,
        np.array([1e3, 1e2, 180 / np.pi, 1e3, 180 / np.pi]),
    ),
    "row of units": table(HEADER + "\nms,mm,m,rad,m/s,rad/s", lambda k: 100 * k, np.array([1e3, 1, 1, 1, 1])),
    "title": "Run 4, by the window\n\nrobot;burger\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "header again": CLEAN.replace("\n1.5,", f"\n# paused\n{HEADER}\n1.5,"),
    "reversed": table(order=range(29, -1, -1)),
    "shuffled": table(order=np.random.default_rng(0).permutation(30)),
    "epoch s": table(stamp=lambda k: f"{1772625600 + k / 10:.1f}"),
    "epoch ms": table(stamp=lambda k: 1772625600000 + 100 * k),
    "epoch us": table(stamp=lambda k: 1772625600000000 + 10**5 * k),
    "epoch ns": table(stamp=lambda k: 1772625600123456789 + 10**8 * k),
    "serial days": table(stamp=lambda k: 46085.5 + k / 864000),
    "iso": dated("%Y-%m-%dT%H:%M:%S.%fZ"),
    "iso with zone": dated("%Y-%m-%d %H:%M:%S.%f+02:00"),
    "day first": dated("%d.%m.%Y %H:%M:%S.%f"),
    "twelve hours": dated("%m/%d/%Y %I:%M:%S.%f %p"),
    "midnight": dated("%H:%M:%S.%f", datetime(2026, 3, 4, 23, 59, 59)),
    "dates with no heading": dated("%Y-%m-%d %H:%M:%S.%f")[1:],
    "row numbers with no heading": table(stamp=lambda k: f'"{k + 1}",{k / 10}').replace(",", " "),
    "minutes": dated("%M:%S.%f"),
}
SAME_WITH_A_WARNING = {
    "Windows-1252": ("Essai n\u00b0 4, caf\u00e9\n" + CLEAN).encode("cp1252"),
    "stray bytes": "\u00e9t\u00e9 \u00e0 Paris".encode() + b"\xff\n" + CLEAN.encode(),
    "dropped 30 of 60 .* that are repeated": table(order=np.repeat(range(30), 2)),
    "taken to be in ns": table(stamp=lambda k: 10**8 * k),
    "taken to be in us": table(stamp=lambda k: 112_000_000 + 10**5 * k),
    "27 of 30 samples .* 0.1 s apart": dated("%Y-%m-%d %H:%M:%S"),
    "only its unit speaks for it": table("Zeit [s]" + HEADER[1:]),
    "the header has 7 cells, and its rows only 6": table(HEADER + ",note"),
    "from line 32": CLEAN + "3.0,0.75",
    "no time stamp": CLEAN + "Total,1,2,3,4,5\n",
    "skipped 1 of 30 state": with_line(5, "0.3,#DIV/0!,0.9625,2.65,0.25,-0.25"),
}
REFUSED = {
    "the file is empty": "",
    "no rows of data": HEADER,
    "no column 'w_cmd'. The columns are 't', 'x', 'y', 'theta', 'v_cmd', 'omega'": CLEAN.replace("w_cmd", "omega"),
    "have the same name": table(HEADER + ",x"),
    "line 4, column 'x': 'about 1'": with_line(4, "0.2,about 1,0,0,0,0"),
    "line 4, column 'x': '1_0'": with_line(4, "0.2,1_0,0,0,0,0"),
    "line 4 has 2 cells": with_line(4, "0.2,1"),
    "line 4 opens a quotation": with_line(4, '0.2,0,0,0,0,"0'),
    "Decimal commas need": CLEAN.replace(".", ","),
    "line 2: '1,250' may have a decimal mark or a thousands": "t;x;y;theta;v_cmd;w_cmd\n0;1,250;0;0;0;0\n",
    "day first or month first": dated("%d/%m/%Y %H:%M:%S.%f", datetime(2026, 3, 4, 23, 59, 59)),
    "set `time_unit`": table(stamp=lambda k: 100 * k),
    "stamps are too coarse": table(stamp=lambda k: k // 15),
    "line 2 has 6 cells, and the header 7": table("n," + HEADER),
    "Git LFS pointer": "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n",
    "The nearest are 'theeta'": CLEAN.replace("theta", "theeta"),
    "as column numbers, from 0 to 5": table(""),
    "no time column among 'n', 'x'": table("n" + HEADER[1:]),
    "is in 'ft'": CLEAN.replace("x,", "x (ft),", 1),
    "seems to be in degrees": table(scale=np.array([1, 1, 180 / np.pi, 1, 1])),
    "column 'w_cmd' holds no number": table(scale=np.array([1, 1, 1, 1, np.nan])),
    "workbook": b"PK\x03\x04 and so on",
    "NUL bytes": bytes(range(256)),
    "limit of 10,000 columns": "a," * 20_000,
    "limit of 5,000,000 rows": "\n" * 5_000_001,
}


@pytest.fixture
def read(tmp_path):
    def read(content, dt=0.1, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(path, dt, **options)

    return read


def assert_clean(trajectories):
    (trajectory,) = trajectories
    for got, expected in zip(trajectory, (TIME, STATES, INPUTS), strict=True):
        np.testing.assert_allclose(got, expected, atol=2e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAME)
def test_reads_the_same(read, form):
    assert_clean(read(SAME[form]))


@pytest.mark.parametrize("message", SAME_WITH_A_WARNING)
def test_reads_the_same_and_says_what_it_assumed(read, message):
    with pytest.warns(SackWarning, match=message):
        assert_clean(read(SAME_WITH_A_WARNING[message]))


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_the_cause(read, cause):
    with pytest.raises(SackError) as caught:
        read(REFUSED[cause])
    assert cause in str(caught.value)


def test_options_settle_what_a_file_leaves_open(read):
    assert_clean(read(table(stamp=lambda k: 100 * k), time_unit="ms"))
    assert_clean(read(SAME["other units"].encode("cp932"), encoding="cp932"))
    text, columns = "t;a;b\n0;1,250;0\n1;1,500;0\n", {"states": ["a"], "inputs": ["b"]}
    assert read(text, 1, decimal=",", **columns)[0].states[0, 0] == 1.25
    assert read(text, 1, decimal=".", **columns)[0].states[0, 0] == 1250


def test_named_columns_keep_their_units_and_angles_become_radians(read):
    text = "Clock,Force (N),note,Cart (mm),Pole (deg)\n0,1,a,500,170\n1,2,b,600,-170\n"
    (run,) = read(text, 1, time="clock", states=["pole", "Cart (mm)"], inputs=["force"], angles=["pole"])
    np.testing.assert_allclose(run.states, [[np.radians(170), 500], [np.radians(190), 600]])
    np.testing.assert_array_equal(run.inputs, [[1], [2]])


def test_names_that_differ_only_in_case_or_by_an_index_stay_apart(read):
    (run,) = read("T,t,q[0],q[1]\n7,0,1,2\n8,1,3,4\n", 1, time="t", states=["q[1]", "q[0]"], inputs=["T"])
    assert run.states.tolist() == [[2, 1], [4, 3]] and run.inputs.tolist() == [[7], [8]]


def test_an_integrator_stays_exact_when_inputs_change_within_a_step(read):
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=101)
    states = np.concatenate([[0], np.cumsum(inputs[:-1]) / 100])
    text = "t,x,u\n" + "".join(f"{k / 100},{states[k]},{inputs[k]}\n" for k in range(101))
    (run,) = read(text, 0.035, states=["x"], inputs=["u"])
    np.testing.assert_allclose(np.diff(run.states, axis=0), 0.035 * run.inputs[:-1], atol=1e-12)


def test_states_and_inputs_on_rows_of_their_own(read):
    (run,) = read("t,x,u\n0,,4\n0,0,\n0.5,,2\n1,3,\n2,5,\n", 1, states=["x"], inputs=["u"])
    assert run.states.ravel().tolist() == [0, 3, 5] and run.inputs.ravel().tolist() == [3, 2, 2]


def test_no_trajectory_spans_a_gap_or_two_runs(read):
    gap = table(order=[*range(10), *range(20, 30)])
    assert [(run.time[0], len(run.time)) for run in read(gap)] == [(0, 10), (2, 10)]
    assert [len(run.time) for run in read(gap, max_gap=2)] == [30]
    assert [len(run.time) for run in read(table(order=[*range(30), *range(12)]))] == [30, 12]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dt": 0}, "dt must be positive"),
        ({"dt": 1e-3}, "`time_unit`"),
        ({"dt": 100}, "no unbroken stretch"),
        ({"states": ["x"]}, "both `states` and `inputs`"),
        ({"states": ["x"], "inputs": ["x"]}, "asked for twice"),
        ({"states": ["x"], "inputs": ["y"], "angles": ["z"]}, "not among the states"),
        ({"namespace": "a"}, "is a table"),
        ({"encoding": "nonsense"}, "unknown text encoding"),
    ],
)
def test_bad_options(read, options, cause):
    with pytest.raises(SackError, match=cause):
        read(CLEAN, **options)


def test_limits_on_size(read, tmp_path):
    with pytest.raises(SackError, match="the limit is 5,000,000"):
        read(CLEAN + "1e9,0.725,0.6375,0,0,0\n", max_gap=1e10)
    with pytest.raises(SackError, match="larger than the limit"):
        read_text(tmp_path / "log.csv", max_bytes=100)


def test_find_logs(tmp_path):
    for name in ("a.CSV", "notes.txt", ".git/b.csv", "c/c_0.db3", "c/c_1.db3", "d/one.mcap", "d/two.bag"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert find_logs(tmp_path) == [tmp_path / name for name in ("a.CSV", "c", "d/one.mcap", "d/two.bag")]
    with pytest.raises(SackError, match=r"folder of logs.*one\.mcap"):
        read_log(tmp_path / "d", 0.1)
    with pytest.raises(SackError, match="does not exist"):
        read_log(tmp_path / "absent.csv", 0.1)


def test_fuzzed_tables_give_sound_trajectories_or_a_refusal(read):
    """SACK_FUZZ_CASES lengthens the run."""
    rng, accepted = random.Random(0), 0
    seeds = [form if isinstance(form, bytes) else form.encode() for form in SAME.values()]
    splinters = [*(bytes([c]) for c in b',;\t\n"#:.-e9\0\xff('), b"nan", b"1e308", b"-1e99", b"9" * 400, b"1e-320", b""]
    cases = int(os.environ.get("SACK_FUZZ_CASES", 300))
    for _ in range(cases):
        data = bytearray(rng.choice(seeds))
        for _ in range(rng.choice([1, 1, 2, 8])):
            at = rng.randrange(min(len(data) + 1, rng.choice([80, 10**6])))
            data[at : at + rng.choice([0, 1, 1, 11, 300, 5000])] = rng.choice([*splinters, rng.randbytes(2)])
        with warnings.catch_warnings(), contextlib.suppress(SackError):
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", SackWarning)
            for run in read(bytes(data)):
                assert run.states.shape == (len(run.time), 3) and run.inputs.shape == (len(run.time), 2)
                assert np.isfinite(np.column_stack(run)).all()
                np.testing.assert_allclose(np.diff(run.time), 0.1, atol=1e-5)
            accepted += 1
    assert 0.1 * cases < accepted < 0.9 * cases
