"""From a goal or a path to the reference over the horizon."""

from typing import NamedTuple, Protocol

import numpy as np

from sack.core.arrays import Array, as_array
from sack.core.errors import SackError
from sack.ros.history import wrapped

LOOK_AHEAD = 1.0  # m that must be free in the direction that is taken to a goal
BERTH = 0.08  # m that this direction keeps from the barrier, where there is room
LOYALTY = 0.4  # the cost of turning from the present heading, against that of turning from the goal
FACING = 0.8  # rad within which a base faces its way, and drives on as it turns
ASTRAY = 0.3  # m from a path beyond which a base first heads back to it
SEARCHED = 0.5  # m of a path, from the last place on it, in which the robot's place is sought
_TURNS = np.radians(np.arange(-180, 180, 3))


class Route(Protocol):
    """Where a robot is to go."""

    finished: bool

    def reference(self, state: Array, points: Array) -> Array:
        """For the next step, given the obstacles in sight. Call it once a step."""


class Pace(NamedTuple):
    """How a wheeled base travels, and when it has arrived."""

    dt: float
    horizon: int
    speed: float
    turn_rate: float
    radius: float  # what it keeps from every point of a scan
    goal_tolerance: float
    yaw_tolerance: float

    @property
    def distances(self) -> Array:
        """Covered by each stage of the horizon."""
        return self.speed * self.dt * np.arange(self.horizon + 1, dtype=float)

    def towards(self, state: Array, heading: float, distance: float) -> Array:
        """Poses that turn to `heading`, and go as far as `distance` once they nearly face it. It may be negative.

        The MPC linearises about its last plan. Given poses that no base can follow, it may settle into a circle.
        """
        turn, times = float(wrapped(heading - state[2])), self.dt * np.arange(self.horizon + 1)
        left = np.sign(turn) * np.maximum(abs(turn) - self.turn_rate * times, 0)
        yaws, strides = state[2] + turn - left, self.speed * self.dt * np.maximum(1 - (left / FACING) ** 2, 0)
        strides = np.sign(distance) * np.diff(np.minimum(np.r_[0, np.cumsum(strides[:-1])], abs(distance)), prepend=0)
        x, y = state[0] + np.cumsum(strides * np.cos(yaws)), state[1] + np.cumsum(strides * np.sin(yaws))
        return np.column_stack([x, y, yaws])


class SetPoint:
    """A state to go to, and to hold for good."""

    finished = False

    def __init__(self, state: Array) -> None:
        self._state = as_array(state, "the goal")

    def reference(self, state: Array, points: Array) -> Array:
        return self._state


class Goal:
    """A position, and a yaw unless that is None. The way there is the free direction nearest to the straight one.

    That leads round an obstacle, where the MPC alone would stop behind it. It does not lead out of a dead end.
    """

    def __init__(self, position: Array, yaw: float | None, pace: Pace) -> None:
        self._position, self._pace = as_array(position, "the goal", (2,)), pace
        self._yaw = None if yaw is None else float(as_array(yaw, "the goal's yaw", ()))
        self._in_place = self.finished = False

    def reference(self, state: Array, points: Array) -> Array:
        offset, pace = self._position - state[:2], self._pace
        distance = float(np.hypot(*offset))
        self._in_place = distance <= pace.goal_tolerance * (2 if self._in_place else 0.5)
        yaw = state[2] if self._yaw is None else self._yaw
        self.finished = bool(
            self._in_place and distance <= pace.goal_tolerance and abs(wrapped(yaw - state[2])) <= pace.yaw_tolerance
        )
        if self._in_place and (distance <= pace.goal_tolerance or abs(wrapped(yaw - state[2])) > pace.yaw_tolerance):
            poses = pace.towards(state, yaw, 0.0)
            forward = np.array([np.cos(state[2]), np.sin(state[2])])
            poses[1:, :2] += (offset @ forward) * forward  # A turn on the spot drifts, and wheels can undo only this.
            return poses
        self._in_place = False
        heading = self._free_heading(state, np.arctan2(offset[1], offset[0]), distance, points - state[:2])
        if distance < 3 * pace.goal_tolerance and abs(wrapped(heading - state[2])) > np.pi / 2:
            return pace.towards(state, heading + np.pi, -distance)
        return pace.towards(state, heading, distance)

    def _free_heading(self, state: Array, straight: float, distance: float, offsets: Array) -> float:
        reach, ranges = min(distance, LOOK_AHEAD), np.hypot(*offsets.T)
        at_goal = np.hypot(*(offsets + state[:2] - self._position).T).min(initial=np.inf)
        if at_goal < self._pace.radius and distance < LOOK_AHEAD:  # No way leads there: wait at the barrier.
            return straight
        width = float(np.clip(at_goal - 1e-3, self._pace.radius, self._pace.radius + BERTH))
        near = offsets[ranges < reach + width]
        headings = straight + _TURNS
        ahead = near @ np.array([np.cos(headings), np.sin(headings)])
        aside = near @ np.array([-np.sin(headings), np.cos(headings)])
        free = ~((ahead > 0) & (np.hypot(np.maximum(ahead - reach, 0), aside) < width)).any(axis=0)
        if free[len(_TURNS) // 2] or not free.any():
            return straight
        costs = np.abs(_TURNS) + LOYALTY * np.abs(wrapped(headings - state[2]))
        return float(headings[np.where(free, costs, np.inf).argmin()])


class Path:
    """Positions to pass in order, at the pace's speed, from wherever on them the robot is. The last one is a goal.

    Where an obstacle stands on the path, the robot heads for a place beyond it, as it would for a goal.
    """

    def __init__(self, positions: Array, yaw: float | None, pace: Pace) -> None:
        positions = as_array(positions, "the plan", (None, 2))
        self._goal, self._pace, self.finished = Goal(positions[-1], yaw, pace), pace, False
        self._corners = positions[np.r_[True, np.diff(positions, axis=0).any(axis=1)]]
        self._edges = np.diff(self._corners, axis=0)
        self._lengths = np.hypot(*self._edges.T)
        self._marks = np.r_[0.0, np.cumsum(self._lengths)]
        self._progress: float | None = None
        self._rejoin: float | None = None  # how far along the path a detour ends

    def reference(self, state: Array, points: Array) -> Array:
        if self._rejoin is not None:
            # The far side of an obstacle comes into sight only on the way round it.
            self._progress = self._rejoin = self._beyond_obstacle(self._rejoin, points) or self._rejoin
            place = self._at(np.array([self._rejoin]))[0]
            if np.hypot(*(place - state[:2])) > ASTRAY / 2:
                return Goal(place, None, self._pace).reference(state, points)
        self._progress = self._place_of(state[:2]) if len(self._edges) else 0.0
        self._rejoin = self._beyond_obstacle(self._progress, points)
        if self._marks[-1] - self._progress <= 3 * self._pace.goal_tolerance:
            self._rejoin, reference = None, self._goal.reference(state, points)
            self.finished = self._goal.finished
            return reference
        along = np.minimum(self._progress + self._pace.distances, self._marks[-1])
        x, y = self._at(along).T
        edges = self._edges[np.minimum(np.searchsorted(self._marks, along, "right"), len(self._edges)) - 1]
        yaws = np.unwrap(np.r_[state[2], np.arctan2(edges[:, 1], edges[:, 0])])[1:]
        if abs(yaws[0] - state[2]) > FACING or np.hypot(x[0] - state[0], y[0] - state[1]) > ASTRAY:
            return Goal(np.array([x[-1], y[-1]]), None, self._pace).reference(state, points)
        return np.column_stack([x, y, yaws])

    def _at(self, along: Array) -> Array:
        return np.column_stack([np.interp(along, self._marks, column) for column in self._corners.T])

    def _beyond_obstacle(self, progress: float, points: Array) -> float | None:
        """If something stands on the path within `ASTRAY`, the distance along the path to a place past it."""
        distances = np.linspace(0, 2 * LOOK_AHEAD, 41)
        places = self._at(progress + distances)
        gaps = np.linalg.norm(places[:, None] - points, axis=2).min(axis=1, initial=np.inf) - self._pace.radius
        blocked = distances[(gaps < 0) & (distances <= ASTRAY)]
        if not len(blocked):
            return None
        clear = (gaps > BERTH) & (distances > blocked[0] + ASTRAY)
        return float(min(progress + distances[clear.argmax() if clear.any() else -1], self._marks[-1]))

    def _place_of(self, position: Array) -> float:
        """The distance along the path of its nearest point. It never goes back, nor skips to where a loop returns."""
        starts, ends = self._marks[:-1], self._marks[1:]
        low, high = (0.0, np.inf) if self._progress is None else (self._progress, self._progress + SEARCHED)
        along = starts + ((position - self._corners[:-1]) * self._edges).sum(axis=1) / self._lengths
        along = np.clip(np.clip(along, starts, ends), low, high)
        gaps = np.hypot(*(self._at(along) - position).T)
        if self._progress is None:  # On a loop, the start is as near as the end.
            return float(along[gaps <= gaps.min() + 2 * self._pace.goal_tolerance].min())
        return float(along[gaps.argmin()])


class TimedPath:
    """Poses to be at, each at its time. That time starts with the first step, and runs only while the robot drives."""

    def __init__(self, times: Array, poses: Array, pace: Pace) -> None:
        self._times, self._poses = times - times[0], as_array(poses, "the plan", (None, 3))
        if len(times) < 2 or (np.diff(times) <= 0).any():
            raise SackError("timed_plan is set, so the plan needs two poses or more, with rising stamps")
        self._poses[:, 2] = np.unwrap(self._poses[:, 2])
        self._pace, self._steps, self.finished = pace, 0, False

    def reference(self, state: Array, points: Array) -> Array:
        times = self._pace.dt * (self._steps + np.arange(self._pace.horizon + 1))
        self._steps, self.finished = self._steps + 1, bool(times[0] > self._times[-1] + self._pace.dt / 2)
        return np.column_stack([np.interp(times, self._times, column) for column in self._poses.T])
