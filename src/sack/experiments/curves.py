"""Reference curves, and the time law that moves a point along them."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline, make_interp_spline

from sack.config.schema import Curve
from sack.core.arrays import Array
from sack.core.errors import SackError

_GRID = np.linspace(0, 1, 4001)


def arc_length(points: Array) -> Array:
    """Distance along a polyline, at each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])


class Track:
    """A curve as a function of progress s, from 0 to 1. It goes on past both ends, for a horizon to look along.

    A spline is quintic, so that a quadrotor's tilt rate is continuous, and s is proportional to its arc length.
    A named shape has the phase p = 2 pi s, and is scaled to be `size` across at its narrowest:
    petal (sin p - sin 3p, cos p + cos 3p); hypotrochoid (2 sin 2p - 3 sin p, 3 cos p + 2 cos 2p).
    """

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        if curve.shape == "spline":
            self._fit_spline()
        else:
            self._axes = np.array(curve.axes) / np.linalg.norm(curve.axes, axis=1, keepdims=True)
            self._scale = curve.size / np.ptp(self._outline(_GRID), axis=0).min()
        self.length = float(arc_length(self(_GRID))[-1])

    def __call__(self, progress: Array) -> Array:
        curve = self._curve
        if curve.shape != "spline":
            local = np.column_stack([self._scale * self._outline(progress), curve.rise * (progress - 0.5)])
            return curve.center + local[:, : len(self._axes)] @ self._axes
        if curve.closed:
            return self._spline(self._parameter(progress % 1))
        inside = np.clip(progress, 0, 1)
        parameter = self._parameter(inside)
        beyond = (progress - inside) * self._parameter(inside, 1)
        return self._spline(parameter) + beyond[:, None] * self._spline(parameter, 1)

    def tangent(self, progress: float) -> Array:
        before, after = self(progress + np.array([-1e-6, 1e-6]))
        return (after - before) / np.linalg.norm(after - before)

    def _outline(self, progress: Array) -> Array:
        p = 2 * np.pi * self._curve.turns * progress
        if self._curve.shape == "petal":
            return np.column_stack([np.sin(p) - np.sin(3 * p), np.cos(p) + np.cos(3 * p)])
        if self._curve.shape == "hypotrochoid":
            return np.column_stack([2 * np.sin(2 * p) - 3 * np.sin(p), 3 * np.cos(p) + 2 * np.cos(2 * p)])
        return np.column_stack([np.cos(p), np.sin(p)])

    def _fit_spline(self) -> None:
        closed = self._curve.closed
        points = np.array(self._curve.points + self._curve.points[:closed])
        chords = arc_length(points)
        if (np.diff(chords) <= 0).any():
            raise SackError(f"a spline's successive points must differ, got {self._curve.points}")
        straight = [(2, np.zeros(points.shape[1])), (3, np.zeros(points.shape[1]))]
        if len(points) == 2:
            self._spline = make_interp_spline([0, 1], points, k=1)
        else:
            ends = "periodic" if closed else (straight, straight)
            self._spline = make_interp_spline(chords / chords[-1], points, k=5, bc_type=ends)
        distance = cumulative_trapezoid(np.linalg.norm(self._spline(_GRID, 1), axis=1), _GRID, initial=0)
        if (np.diff(distance) <= 0).any():
            raise SackError(f"the spline through {self._curve.points} stops on itself")
        self._parameter = CubicSpline(distance / distance[-1], _GRID)


def progress_at(time: Array, duration: float, ease: float) -> Array:
    """Progress from 0 to 1: at a steady rate, or from rest to rest with smooth ramps `ease` seconds long."""
    if ease == 0:
        return time / duration
    if 2 * ease > duration:
        raise SackError(f"ease ({ease} s) must be at most half of the course's duration ({duration} s)")

    def ramp(elapsed: Array) -> Array:
        """The integral of a rate that rises from 0 to 1 as 10 r^3 - 15 r^4 + 6 r^5, and stays there."""
        r = np.clip(elapsed / ease, 0, 1)
        return ease * r**4 * (2.5 - 3 * r + r**2) + np.maximum(elapsed - ease, 0)

    time = np.minimum(time, duration)
    return (ramp(time) - ramp(time - (duration - ease))) / (duration - ease)
