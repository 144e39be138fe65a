"""MATLAB files, through SciPy, or h5py for version 7.3. A field is "run.x", and a matrix's column is "x[0]"."""

import struct
import subprocess
import sys
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.logs.signals import (
    MAX_VALUES,
    Contents,
    Name,
    Request,
    check_size,
    missing_names,
    optional_library,
    refusing_damage,
)
from sack.logs.tables import matlab_process
from sack.logs.tables.cells import Heading, parse_heading
from sack.logs.tables.choice import Choice, check, choose
from sack.logs.tables.columns import Column, on_one_clock, to_signals
from sack.logs.tables.header import MAX_COLUMNS
from sack.storage.text import read_start

MAX_UNPACKED_BYTES = 8 * MAX_VALUES

_COMPRESSED = 15  # the type of a zlib-compressed element
_OBJECTS = "A timeseries, table or timetable can be opened only by MATLAB: save its columns as arrays"


def read_signals(path: Path, request: Request) -> Contents:
    """The vectors that the request names. Each is timed by the time vector of its length that is nearest to it."""
    with refusing_damage("a MATLAB file"):
        load = _hdf5_arrays if read_start(path).startswith(b"MATLAB 7") else _classic_arrays
        vectors: dict[str, Array] = {}
        for variable, array in load(path):
            vectors |= _vectors(variable, array)
            if len(vectors) > MAX_COLUMNS:
                raise SackError(f"more than the limit of {MAX_COLUMNS:,} columns")
    if not vectors:
        raise SackError(f"it holds no vector or matrix of numbers. {_OBJECTS}")
    headings, values = [parse_heading(name) for name in vectors], list(vectors.values())
    wanted = choose(headings, request)
    if not request.partial and (missing := [name for name in request.names or () if name not in wanted.columns]):
        raise SackError(f"{missing_names(missing, list(vectors))}. {_OBJECTS}")
    check_size(0, sum(len(values[i]) for i in wanted.numbers()))
    taken = set(wanted.numbers()) - set(wanted.times) if request.names else set()
    by_clock: dict[tuple[tuple[int, ...], str, int], dict[Name, list[int]]] = defaultdict(dict)
    clocks: dict[tuple[str, int], tuple[tuple[int, ...], str]] = {}
    for name, numbers in wanted.columns.items():
        scope, length = headings[numbers[0]].text.rpartition(".")[0], len(values[numbers[0]])
        if (scope, length) not in clocks:
            peers = [i for i, vector in enumerate(values) if len(vector) == length and i not in taken]
            clocks[scope, length] = _nearest_time(scope, peers, headings)
        times, doubt = clocks[scope, length] if request.time is None else (tuple(wanted.times), wanted.doubt)
        if times and len(values[times[0]]) != length:
            if request.names is None:
                continue
            raise SackError(f"{name!r} has {length} values, and the time {len(values[times[0]])}")
        if request.names or numbers[0] not in times:
            by_clock[times, doubt, length][name] = numbers

    parts = []
    for (times, doubt, _), columns in by_clock.items():
        choice = Choice(list(times), columns, wanted.twins, doubt)
        check(choice, headings, replace(request, partial=True))
        table = {i: Column(headings[i], values[i].astype(float)) for i in choice.numbers()}
        parts.append(to_signals(table, choice, request, path))
    if request.names is None and any(times for times, _, _ in by_clock):  # short vectors beside them are settings
        parts = [part for part, (times, _, _) in zip(parts, by_clock, strict=True) if times]
    return replace(on_one_clock(parts), offered=list(vectors))


def _nearest_time(scope: str, peers: list[int], headings: list[Heading]) -> tuple[tuple[int, ...], str]:
    """The time vector among `peers` that is in the struct `scope`, or else in one around it; and any doubt of it."""
    while True:
        near = [i for i in peers if headings[i].text.rpartition(".")[0] == scope]
        choice = choose([parse_heading(headings[i].text.rpartition(".")[2]) for i in near], Request(names=()))
        if choice.times or not scope:
            return tuple(near[i] for i in choice.times), choice.doubt if choice.times else ""
        scope = scope.rpartition(".")[0]


def _vectors(name: str, array: Any) -> dict[str, Array]:
    """A vector as it is, or the columns of a matrix, along whose longer side time runs."""
    array = np.squeeze(array)
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        return {}
    check_size(max(array.shape))
    if array.ndim == 1:
        return {name: array}
    return {f"{name}[{i}]": each for i, each in enumerate(array if array.shape[0] < array.shape[1] else array.T)}


def _classic_arrays(path: Path) -> Iterator[tuple[str, Any]]:
    if _unpacked_bytes(path) > MAX_UNPACKED_BYTES:
        raise SackError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder) / "arrays.npz"
        command = [sys.executable, "-P", matlab_process.__file__, str(path), str(saved), str(MAX_VALUES)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise ValueError(done.stderr.strip().rpartition("\n")[2] or "SciPy's reader crashed on it")
        with np.load(saved) as arrays:
            for i, name in enumerate(arrays["names"].tolist()):
                yield name, arrays[f"arr_{i}"]


def _unpacked_bytes(path: Path) -> int:
    """The size that the file's variables declare, which SciPy would allocate before it could be asked."""
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(128)
        tag = struct.Struct("<II" if start[126:] == b"IM" else ">II")
        while start.startswith(b"MATLAB 5") and size <= MAX_UNPACKED_BYTES and len(head := file.read(8)) == 8:
            kind, length = tag.unpack(head)
            following = file.tell() + length
            if kind == _COMPRESSED:
                size += tag.unpack(zlib.decompressobj().decompress(file.read(min(length, 4096)), 8))[1] - length
            file.seek(following)
    return size


def _hdf5_arrays(path: Path) -> Iterator[tuple[str, Any]]:
    h5py, datasets = optional_library("h5py"), {}

    def enter(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and not name.startswith("#")
        is_array = item.attrs.get("MATLAB_class") != b"char" and not {"MATLAB_empty", "MATLAB_object_decode"} & {
            *item.attrs
        }
        if numeric and is_array and not item.external and not item.is_virtual:  # those two would open other files
            datasets[name.replace("/", ".")] = item

    with h5py.File(path, "r") as file:
        file.visititems(enter)
        check_size(0, sum(dataset.size for dataset in datasets.values()))
        for name, dataset in datasets.items():
            yield name, dataset[()].T
