"""Signals in the units that the caller needs: radians for angles, and whatever `units` asks for."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sack.core.errors import SackError
from sack.logs.clock import SECONDS
from sack.logs.signals import Signal, warn
from sack.logs.streams import LARGEST

PLANAR_UNITS = ("m", "m", "rad", "m/s", "rad/s")

_ANGLES = {"rad": 1.0, "deg": math.pi / 180, "mrad": 1e-3}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6}
_KINDS = (  # each maps the units of one kind of quantity to their size
    {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3},
    _ANGLES,
    SECONDS,
    *({prefix + base: size for prefix, size in _PREFIXES.items()} for base in ("V", "A", "N", "Nm", "Pa", "W", "g")),
)


def converted(signal: Signal, unit: str) -> Signal:
    """The signal in `unit`. One that states no unit is taken to be in it already."""
    if signal.unit in (None, unit):
        return replace(signal, unit=unit)
    factor = _factor(str(signal.unit), unit)
    if factor is None:
        hint = "" if str(signal.unit).isascii() else ". If the unit looks garbled, set `encoding`"
        raise SackError(f"{signal.name!r} is in {signal.unit!r}, which cannot be converted to {unit!r}{hint}")
    with np.errstate(over="ignore"):
        return replace(signal, values=signal.values * factor, unit=unit)


def _factor(old: str, new: str) -> float | None:
    """The factor from one unit to another, where each may be a ratio such as mm/s."""
    olds, news = old.split("/"), new.split("/")
    if len(olds) != len(news):
        return None
    factor = 1.0
    for i, (one, other) in enumerate(zip(olds, news, strict=True)):
        if one != other:
            sizes = next((kind for kind in _KINDS if one in kind and other in kind), None)
            if sizes is None:
                return None
            factor *= sizes[other] / sizes[one] if i else sizes[one] / sizes[other]
    return factor


def in_radians(signal: Signal, angle_unit: str | None, source: str, position: Sequence[Signal] = ()) -> Signal:
    """An angle in radians. With no stated unit it is taken to be in radians, unless its values speak against that.

    `position` is the x and y of a robot whose heading this is.
    """
    if signal.unit or angle_unit:
        unit = signal.unit if signal.unit in _ANGLES else angle_unit or signal.unit  # LabVIEW's default label is Volts
        return converted(replace(signal, unit=unit), "rad")
    angle = signal.values[np.abs(signal.values) < LARGEST]
    steps = np.abs(np.diff(angle))
    fix = f"Set `angle_unit` to deg or rad, or head the column '{signal.name} (deg)'"
    turn = 2 * math.pi + 0.01
    if len(angle) and max(np.abs(angle).max(), np.ptp(angle)) > turn:
        wraps_at_360 = (np.abs(steps - 360) < 60).any() and np.mean(np.abs(angle) > turn) > 0.5
        if wraps_at_360 or (np.abs(steps - 2 * math.pi) > 0.5)[steps > math.pi].sum() > max(3, len(angle) / 50):
            raise SackError(f"{signal.name!r} seems to be in degrees. {fix}")
        if not _points_along_path(signal, position):
            beyond = f"{int((np.abs(angle) > math.pi).sum())} of its {len(angle)} values are beyond pi"
            warn(f"{source}: took {signal.name!r} to be in radians, though {beyond}. {fix}")
    elif odd := int(((steps > math.pi) & (steps < 1.5 * math.pi)).sum()):
        warn(f"{source}: took {signal.name!r} to be in radians, and {odd} jump(s) of about half a turn to wrap. {fix}")
    return replace(signal, unit="rad")


def _points_along_path(heading: Signal, position: Sequence[Signal]) -> bool:
    """Whether a robot drives where its heading, read as radians, points."""
    if not position or any(len(each.values) != len(heading.values) for each in position):
        return False
    pose = np.column_stack([*(each.values for each in position), heading.values])
    pose = pose[(np.abs(pose) < LARGEST).all(axis=1)]
    (dx, dy), yaw = np.diff(pose[:, :2], axis=0).T, pose[1:, 2]
    return bool(np.abs(dx * np.cos(yaw) + dy * np.sin(yaw)).sum() > 0.95 * np.hypot(dx, dy).sum())
