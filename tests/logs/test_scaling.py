"""The readers' memory grows linearly. Run as a script, this prints time and memory at full size."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from sack import Trajectory
from sack.logs import read_log, write_bag

COLUMNS = ["t", "x", "y", "theta", "v_cmd", "w_cmd"]
FIELDS = {
    "states": [f"/odom/pose/pose/{path}" for path in ("position/x", "position/y", "orientation/yaw")],
    "inputs": ["/cmd_vel/linear/x", "/cmd_vel/angular/z"],
}
LABVIEW = "LabVIEW Measurement\t\n" + "\t".join(["X_Value", *COLUMNS[1:]])
WRITERS = {
    "csv": lambda path, rows: np.savetxt(path, rows, "%.6f", ",", header=",".join(COLUMNS)),
    "lvm": lambda path, rows: np.savetxt(path, rows, "%.6f", "\t", header=LABVIEW, comments=""),
    "xlsx": lambda path, rows: pd.DataFrame(rows, columns=COLUMNS).to_excel(path, index=False),
    "parquet": lambda path, rows: pd.DataFrame(rows, columns=COLUMNS).to_parquet(path),
    "mat": lambda path, rows: savemat(path, dict(zip(COLUMNS, rows.T, strict=True))),
    "ros2": lambda path, rows: write_bag(path, Trajectory(rows[:, 0], rows[:, 1:4], rows[:, 4:])),
}
WRITERS["fields"] = WRITERS["ros2"]


def make_log(folder, kind, seconds):
    stamps = np.arange(20 * seconds) / 20
    states = [0.4 * np.sin(stamps / 2), 0.4 - 0.4 * np.cos(stamps / 2), stamps / 2]
    inputs = [0.2 + 0.01 * np.sin(stamps), np.full(len(stamps), 0.5)]
    WRITERS[kind](path := folder / f"{seconds}.{kind}", np.column_stack([stamps, *states, *inputs]))
    return path


def read(path):
    return read_log(path, 0.1, **FIELDS if path.suffix == ".fields" else {})


def peak_bytes(path):
    tracemalloc.start()
    try:
        read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("kind", "seconds"), [("csv", 100), ("lvm", 10), ("ros2", 10), ("fields", 5)])
def test_ten_times_the_log_takes_at_most_twelve_times_the_memory(tmp_path, kind, seconds):
    short, long = make_log(tmp_path, kind, seconds), make_log(tmp_path, kind, 10 * seconds)
    read(short)
    assert peak_bytes(long) < 12 * peak_bytes(short)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for kind in WRITERS:
            read(make_log(Path(scratch), kind, 10))  # loads the format's library
            for minutes in (15, 150):
                log = make_log(Path(scratch), kind, 60 * minutes)
                start = time.process_time()
                read(log)
                spent = time.process_time() - start
                print(f"{kind}, {minutes} min: {spent:.2f} s, {peak_bytes(log) / 2**20:.1f} MiB", flush=True)
