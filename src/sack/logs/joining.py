"""One recording out of several files: a file for each topic, or one for each stretch of time."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from sack.core.errors import SackError
from sack.logs.bags import named
from sack.logs.formats import BAG, format_of
from sack.logs.signals import Contents, Name, Request, Signal, missing_names, naming, warn
from sack.logs.units import converted


def describe(paths: Sequence[Path]) -> str:
    """The recording's name in messages."""
    return " + ".join(map(str, paths[:3])) + (f" + {len(paths) - 3} more" if len(paths) > 3 else "")


def read_signals(paths: Sequence[Path], request: Request) -> Contents:
    """The signals of a recording, on one clock. "odom.csv:x" or "odom:x" asks for x in that file alone."""
    if len(paths) == 1:
        return format_of(paths[0]).read(paths[0], request)
    with naming(describe(paths)):
        if all(format_of(path) is BAG for path in paths):
            return named.read_signals(paths, request)
    parts: dict[Name, list[tuple[Path, Signal]]] = {name: [] for name in request.names or ()}
    offered: list[str] = []
    for path in paths:
        asked = {own: name for name in parts if (own := _name_in(path, name, paths)) is not None}
        contents = format_of(path).read(path, replace(request, names=tuple(asked), partial=True))
        offered += contents.offered
        if len(contents.runs) > 1:
            raise SackError(f"{path}: its time starts again, so that it cannot be matched with the other files")
        if not contents.runs[0]:
            warn(f"{path} has none of the states and inputs, and was not used")
        for own, signal in contents.runs[0].items():
            parts[asked[own]].append((path, signal))
    with naming(describe(paths)):
        if missing := [name for name, found in parts.items() if not found]:
            raise missing_names(missing, list(dict.fromkeys(offered)))
        origin = min(signal.origin for found in parts.values() for _, signal in found)
        signals = {name: _joined(name, found, origin) for name, found in parts.items()}
        first_state = next(iter(signals.values()))
        if max(np.nanmin(each.time) for each in signals.values()) > np.nanmax(first_state.time):
            raise SackError("the files do not overlap in time: their stamps must come from one clock")
    return Contents([signals], offered)


def _name_in(path: Path, name: Name, paths: Sequence[Path]) -> Name | None:
    """The name to look for in this file, or None if it is meant for another."""
    file, colon, rest = str(name).partition(":")
    if colon and any(file in (each.name, each.stem) for each in paths):
        return rest if file in (path.name, path.stem) else None
    return name


def _joined(name: Name, found: list[tuple[Path, Signal]], origin: float) -> Signal:
    """One signal from its parts, which must follow each other in time."""
    moved = sorted(
        ((path, part.counted_from(origin)) for path, part in found), key=lambda each: np.nanmin(each[1].time)
    )
    for (one, earlier), (other, later) in pairwise(moved):
        if np.nanmin(later.time) < np.nanmax(earlier.time):
            raise SackError(
                f"{name!r} is in both {one.name} and {other.name} at the same times. Choose one, as in "
                f"'{one.name}:{name}', or read the files one by one if they are separate runs"
            )
    unit = next((part.unit for _, part in moved if part.unit), None)
    if unit and (others := [path.name for path, part in moved if part.unit != unit]):
        warn(
            f"{name!r} is returned in {unit}, though {len(others)} file(s), such as {others[0]}, do not state that unit"
        )
    parts = [converted(part, unit) if unit else part for _, part in moved]
    time, values = np.concatenate([part.time for part in parts]), np.concatenate([part.values for part in parts])
    return replace(parts[0], time=time, values=values)
