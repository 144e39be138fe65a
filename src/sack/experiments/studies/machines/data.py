"""Cutting each machine's published files into recordings to train on and to test on."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.experiments.studies.machines.layout import manifest_file
from sack.logs.download import PublicLog, read_manifest

FIRST_SCORED = 40  # The rows of a test recording before this one are only a past.

Recording = tuple[Array, Array]  # outputs and inputs, with as many rows of each


class Machine(NamedTuple):
    training: list[Recording]
    test: list[Recording]
    dt: float
    steps_ahead: int


def logs_of(machine: str) -> list[PublicLog]:
    return [log for log in read_manifest(manifest_file()) if log.file.startswith(f"{machine}/")]


def load_machine(machine: str, folder: Path) -> Machine:
    """`folder` has the manifest's files. One that differs from the published one is refused."""
    paths = []
    for log in logs_of(machine):
        paths.append(path := folder.expanduser() / log.file)
        if not path.is_file():
            raise SackError(f"{path} is missing: run ./reproduce download_logs, or set machines.logs to its folder")
        if not log.matches(path):
            raise SackError(f"{path} is not the published file: its checksum differs")
    return _CUTS[machine](paths)


def _columns(path: Path, *columns: int) -> Array:
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=columns)


def _thinned(table: Array, outputs: int, stride: int) -> Recording:
    """Every `stride`-th output, and the mean of the inputs until the next."""
    blocks = table[: len(table) // stride * stride].reshape(-1, stride, table.shape[1])
    return blocks[:, 0, :outputs], blocks[:, :, outputs:].mean(axis=1)


def _qube(paths: list[Path]) -> Machine:
    """Two angles in mrad under a voltage, once the PD loop has caught the pendulum."""
    runs = [_thinned(_columns(path, 3, 4, 7)[500:] * [1e3, 1e3, 1.0], 2, 5) for path in paths]
    return Machine(runs[:4], runs[4:], dt=0.01, steps_ahead=10)


def _tclab(paths: list[Path]) -> Machine:
    """Two temperatures under two heaters. The test was logged three times as fast."""
    *training, test = (_columns(path, 3, 4, 1, 2) for path in paths)
    return Machine([_thinned(run, 2, 1) for run in training], [_thinned(test[::3], 2, 1)], dt=3.0, steps_ahead=20)


def _faster(paths: list[Path]) -> Machine:
    """A force and a displacement under a drive, each over its largest value. The first half trains."""
    table = _columns(paths[0], 3, 4, 2)
    table, half = table / abs(table).max(axis=0), (len(table) + 1) // 2
    halves = [_thinned(table[:half], 2, 1)], [_thinned(table[half - FIRST_SCORED :], 2, 1)]
    return Machine(*halves, dt=1 / 128, steps_ahead=20)


def _drone(paths: list[Path]) -> Machine:
    """An angle under a drive. The swept sine tests."""
    slow, steps, sweep, sines = (_thinned(_columns(path, 2, 3), 1, 5) for path in paths)
    return Machine([slow, steps, sines], [sweep], dt=0.05, steps_ahead=20)


def _tanks(paths: list[Path]) -> Machine:
    """The lower tank's level under the pump's voltage, as the benchmark splits them."""
    training, test = ([_thinned(_columns(paths[0], *columns), 1, 1)] for columns in ((2, 0), (3, 1)))
    return Machine(training, test, dt=4.0, steps_ahead=20)


_CUTS: dict[str, Callable[[list[Path]], Machine]] = {
    "qube": _qube,
    "tclab": _tclab,
    "faster": _faster,
    "drone": _drone,
    "tanks": _tanks,
}
