"""Courses and paths, drawn to scale in a plane."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from sack.core.arrays import Array
from sack.experiments.records import Run, Scene
from sack.figures.style import BREACH, FILL, GREY, INK, look

__all__ = ["course", "frame", "normals", "outcome", "path", "plane"]

POINTS, FAINT_POINTS = 1000, 200  # The most that a path is drawn with, besides the ends of its breaches.


def plane(points: Array) -> Array:
    """Points in the plane as they are, and points in space by their last two coordinates."""
    return points[..., -2:]


def normals(line: Array) -> Array:
    """Unit normals, to the left of a planar line. Where the line stands still they are interpolated."""
    tangent = np.gradient(line, axis=0)
    speed = np.linalg.norm(tangent, axis=1)
    moving = np.flatnonzero(speed >= 1e-3 * speed.max())
    heading = np.interp(np.arange(len(line)), moving, np.unwrap(np.arctan2(tangent[moving, 1], tangent[moving, 0])))
    return np.column_stack([-np.sin(heading), np.cos(heading)])


def _outline(line: Array, half_width: float) -> Array:
    """The edge of the region within `half_width` of a line."""
    side = half_width * normals(line)
    turn = np.linspace(0, np.pi, 20)[:, None]

    def cap(centre: Array, start: Array) -> Array:
        return centre + np.cos(turn) * start + np.sin(turn) * np.array([start[1], -start[0]])

    return np.vstack([line + side, cap(line[-1], side[-1]), (line - side)[::-1], cap(line[0], -side[0])])


def course(ax: Axes, scene: Scene, *, obstacles: bool = True) -> None:
    """The corridor, each obstacle inside its safety radius, and the references."""
    if scene.corridor is not None and scene.half_width is not None:
        ax.fill(*_outline(plane(scene.corridor), scene.half_width).T, facecolor=FILL, edgecolor=GREY, zorder=1)
    for centre, radius in zip(plane(scene.obstacles), scene.radii, strict=True) if obstacles else ():
        ax.add_patch(Circle(tuple(centre), radius, facecolor="#dcdcdc", edgecolor=GREY, zorder=1.5))
        ax.add_patch(Circle(tuple(centre), radius - scene.body_radius, facecolor="#ababab", linewidth=0, zorder=1.5))
    for reference in scene.paths:
        ax.plot(*plane(reference).T, color=GREY, linestyle=(0, (3, 2)), linewidth=0.6, zorder=2)
    ax.set_aspect("equal")
    ax.grid(False)


def path(
    ax: Axes, run: Run, *, agent: int = 0, faint: bool = False, halo: bool = False, width: float = 0.9
) -> pd.DataFrame:
    """An agent's path, red where it is unsafe. With `halo` the red lies around the line, which keeps its colour."""
    trace, (color, _, dashes) = run.traces[agent], look(run.controller)
    unsafe = trace.clearance < 0
    changes = np.flatnonzero(np.diff(unsafe))
    even = np.linspace(0, len(unsafe) - 1, FAINT_POINTS if faint else POINTS).astype(int)
    kept = np.unique(np.concatenate([even, changes, changes + 1]))
    points, unsafe = plane(trace.positions)[kept], unsafe[kept]
    width, alpha, layer = (0.5, 0.35, 2.2) if faint else (width, 1.0, 3.0 + (run.controller == "sack"))
    ax.plot(*points.T, color=color, linestyle=dashes, linewidth=width, alpha=alpha, zorder=layer)
    if unsafe.any():  # A stretch may be one step long, so each also gets a dot. No seed's is faint.
        layer, breaches = 2.5 if halo else 4.5, np.where(unsafe[:, None], points, np.nan)
        ax.plot(*breaches.T, color=BREACH, linewidth=3.6 if halo else 1.5, zorder=layer, solid_capstyle="round")
        entries = points[np.diff(unsafe, prepend=False) & unsafe]
        ax.plot(*entries.T, "o", color=BREACH, markersize=5.5 if halo else 3, markeredgewidth=0, zorder=layer)
    if run.metrics["diverged"]:  # At the path's end, or where it last left the frame.
        low, high = np.sort([ax.get_xlim(), ax.get_ylim()]).T
        end = points[np.flatnonzero(((points >= low) & (points <= high)).all(axis=1)).max(initial=0)]
        ax.plot(
            *end, marker="x", color=color if halo else INK, markersize=4, markeredgewidth=1, zorder=6, clip_on=False
        )
    names = {"controller": run.controller, "case": run.case, "seed": run.seed, "agent": agent}
    numbers = {"time": trace.time[kept], "horizontal": points[:, 0], "vertical": points[:, 1], "unsafe": unsafe}
    return pd.DataFrame(names | numbers | {"diverged": run.metrics["diverged"]})


def frame(axes: Iterable[Axes], runs: Sequence[Run], reach: float = 0.15) -> None:
    """Give the axes one view: the course, and the paths up to `reach` of its size beyond it. Call it before `path`."""
    fixed = []
    for scene in (run.scene for run in runs):
        fixed += [plane(line) for line in scene.paths]
        if scene.corridor is not None and scene.half_width is not None:
            fixed += [plane(scene.corridor) + sign * scene.half_width for sign in (-1, 1)]
        fixed += [plane(scene.obstacles) + sign * scene.radii[:, None] for sign in (-1, 1) if len(scene.radii)]
    low, high = np.vstack(fixed).min(axis=0), np.vstack(fixed).max(axis=0)
    size = (high - low).max()
    visited = np.nan_to_num(np.vstack([plane(trace.positions) for run in runs for trace in run.traces]))
    low = np.clip(visited.min(axis=0), low - reach * size, low) - 0.03 * size
    high = np.clip(visited.max(axis=0), high, high + reach * size) + 0.03 * size
    for ax in axes:
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def outlines(ax: Axes, runs: Sequence[Run]) -> None:
    """The safety radii of these runs' obstacles, which each seed moves a little."""
    for scene in (run.scene for run in runs):
        for centre, radius in zip(plane(scene.obstacles), scene.radii, strict=True):
            ax.add_patch(Circle(tuple(centre), radius, fill=False, edgecolor=GREY, linewidth=0.2, zorder=1.6))


def tightest(runs: Sequence[Run]) -> Run:
    """The run with the least clearance."""
    return min(runs, key=lambda run: run.metrics["min_clearance"])


def outcome(runs: Sequence[Run]) -> str:
    """How many of the runs were unsafe, and how many diverged or ended short of the course's end."""
    unsafe = sum(run.metrics["unsafe_steps"] > 0 for run in runs)
    diverged = sum(run.metrics["diverged"] for run in runs)
    short = sum(not run.metrics["completed"] for run in runs) - diverged
    others = [f"{count} {what}" for count, what in ((diverged, "diverged"), (short, "unfinished")) if count]
    return ", ".join([f"{unsafe}/{len(runs)} unsafe", *others])
