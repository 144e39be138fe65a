"""PX4's ULog files, through pyulog. A signal is "topic/field", or "topic.1/field" for a topic's second instance."""

import contextlib
import io
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sack.core.errors import SackError
from sack.logs.rotations import EULER_ANGLES, euler_angles
from sack.logs.signals import Contents, Name, Request, Signal, missing_names, optional_library, refusing_damage, warn

MAX_BYTES = 2 * 2**30
MAX_FIELDS = 2**16  # a ULog's message has at most this many bytes

_QUATERNION = re.compile(r"((?:.*[._])?q(?:_\w+)?)\[3\]")  # the last part of q, q_d or delta_q_reset; w comes first


def read_signals(path: Path, request: Request) -> Contents:
    """The fields that the request names, timed by their topic's microseconds since boot."""
    topics = (
        None
        if request.names is None
        else sorted({re.split(r"[./]", str(name).lstrip("/"))[0] for name in request.names})
    )
    log = _load(path, topics)
    fields = _fields(log)
    names = list(fields) if request.names is None else request.names
    found = {name: fields[key] for name in names if (key := str(name).lstrip("/").replace(".0/", "/", 1)) in fields}
    if missing := [name for name in names if name not in found]:
        fields = _fields(_load(path, None))
        if not request.partial:
            raise missing_names(missing, list(fields))
    if log.file_corruption:
        warn(f"{path} is damaged in places: using the messages that could be read")
    if log.dropouts:
        lost = sum(dropout.duration for dropout in log.dropouts)
        warn(f"{path}: the logger dropped messages {len(log.dropouts)} time(s), for {lost} ms in all")
    times = {id(data): data["timestamp"] / 1e6 for data, _ in found.values()}
    signals: dict[Name, Signal] = {}
    for name, (data, field) in found.items():
        if field in data:
            with np.errstate(invalid="ignore"):  # damaged bytes can spell a signalling NaN
                signals[name] = Signal(str(name), times[id(data)], data[field].astype(float))
        else:
            quaternion, angle = field.split("/")
            values = euler_angles(angle, *(data[f"{quaternion}[{i}]"] for i in range(4)))
            signals[name] = Signal(str(name), times[id(data)], values, "rad", wraps=angle != "pitch")
    return Contents([signals], list(fields))


def _load(path: Path, topics: list[str] | None) -> Any:
    pyulog = optional_library("pyulog")
    if path.stat().st_size > MAX_BYTES:
        raise SackError(f"it is larger than the limit of {MAX_BYTES // 2**30} GiB")
    # pyulog prints its complaints, which would spoil a command's JSON.
    with refusing_damage("a ULog"), contextlib.redirect_stdout(io.StringIO()):
        with path.open("rb") as file:
            _check_formats(pyulog.ULog(file, parse_header_only=True).message_formats)
        with path.open("rb") as file:
            return pyulog.ULog(file, topics)


def _check_formats(formats: dict[str, Any]) -> None:
    """pyulog makes a column of each entry of an array, however many a damaged definition states."""

    @cache
    def entries(kind: str) -> int:
        return sum(max(count, 1) * entries(part) for part, count, _ in formats[kind].fields) if kind in formats else 1

    for kind in formats:
        if entries(kind) > MAX_FIELDS:
            raise SackError(f"its message {kind[:60]!r} has more than the limit of {MAX_FIELDS:,} fields")


def _fields(log: Any) -> dict[str, tuple[dict[str, Any], str]]:
    """For each signal's name, its topic's columns and its field."""
    fields: dict[str, tuple[dict[str, Any], str]] = {}
    for topic in log.data_list:
        own = [field for field in topic.data if field != "timestamp" and "_padding" not in field]
        quaternions = [match[1] for field in own if (match := _QUATERNION.fullmatch(field))]
        own += [f"{each}/{angle}" for each in quaternions if f"{each}[4]" not in own for angle in EULER_ANGLES]
        prefix = f"{topic.name}.{topic.multi_id}" if topic.multi_id else topic.name
        fields |= {f"{prefix}/{field}": (topic.data, field) for field in own if "timestamp" in topic.data}
    return fields
