"""The readers' memory grows linearly. Run as a script, this prints time and memory at full size."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from sack import Trajectory
from sack.logs import read_log, write_bag


def make_log(folder, kind, seconds):
    stamps = np.arange(20 * seconds) / 20
    states = np.column_stack([0.4 * np.sin(stamps / 2), 0.4 - 0.4 * np.cos(stamps / 2), stamps / 2])
    inputs = np.column_stack([0.2 + 0.01 * np.sin(stamps), np.full(len(stamps), 0.5)])
    path = folder / f"{seconds}.{kind}"
    if kind == "csv":
        np.savetxt(path, np.column_stack([stamps, states, inputs]), "%.6f", ",", header="t,x,y,theta,v_cmd,w_cmd")
    else:
        write_bag(path, Trajectory(stamps, states, inputs))
    return path


def peak_bytes(path):
    tracemalloc.start()
    try:
        read_log(path, 0.1)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("kind", "seconds"), [("csv", 100), ("ros2", 10)])
def test_ten_times_the_log_takes_at_most_twelve_times_the_memory(tmp_path, kind, seconds):
    short, long = make_log(tmp_path, kind, seconds), make_log(tmp_path, kind, 10 * seconds)
    read_log(short, 0.1)
    assert peak_bytes(long) < 12 * peak_bytes(short)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for kind in ("csv", "ros2"):
            for minutes in (15, 150):
                log = make_log(Path(scratch), kind, 60 * minutes)
                start = time.process_time()
                read_log(log, 0.1)
                spent = time.process_time() - start
                print(f"{kind}, {minutes} min: {spent:.2f} s, {peak_bytes(log) / 2**20:.1f} MiB")
