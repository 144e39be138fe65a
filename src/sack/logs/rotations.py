"""Roll, pitch and yaw from a quaternion."""

import math

import numpy as np

from sack.core.arrays import Array

EULER_ANGLES = ("roll", "pitch", "yaw")


def euler_angle(which: str, w: float, x: float, y: float, z: float) -> float:
    """One angle, in radians, of the turn by yaw about z, then pitch about the new y, then roll about the new x.

    The quaternion need not have unit length. A zero quaternion is no orientation, and gives NaN.
    """
    if which == "yaw":
        sine, cosine = 2 * (w * z + x * y), w * w + x * x - y * y - z * z
    else:
        sine, cosine = 2 * (w * x + y * z), w * w - x * x - y * y + z * z
        if which == "pitch":
            sine, cosine = 2 * (w * y - x * z), math.hypot(sine, cosine)
    return math.atan2(sine, cosine) if sine or cosine else math.nan


def euler_angles(which: str, w: Array, x: Array, y: Array, z: Array) -> Array:
    """`euler_angle` for each of many quaternions."""
    rows = zip(w, x, y, z, strict=True)
    return np.fromiter((euler_angle(which, *map(float, row)) for row in rows), float, len(w))
