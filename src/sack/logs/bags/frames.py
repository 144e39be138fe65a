"""Poses from /tf: where one frame is in another, through any chain of moving and fixed links."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError
from sack.logs.bags.samples import Samples, header_seconds
from sack.logs.holding import longest_pause
from sack.logs.rotations import EULER_ANGLES, euler_angles
from sack.logs.signals import Signal
from sack.logs.streams import LARGEST

COORDINATES = ("x", "y", "z", *EULER_ANGLES)


class _Step(NamedTuple):
    link: tuple[str, str]  # parent and child
    backwards: bool  # from the child to the parent


class Frames:
    """The transforms of one /tf topic and of its /tf_static."""

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self.links: dict[tuple[str, str], Samples] = defaultdict(lambda: Samples(7))
        self.fixed: set[tuple[str, str]] = set()

    def add(self, stamp: int, message: Any, fixed: bool) -> None:
        for each in message.transforms:
            link = (each.header.frame_id.strip("/"), each.child_frame_id.strip("/"))
            shift, turn = each.transform.translation, each.transform.rotation
            self.links[link].add(
                stamp, header_seconds(each), (shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w)
            )
            if fixed:
                self.fixed.add(link)

    def paths(self) -> list[str]:
        """The coordinates of each moving link."""
        return [f"{'/'.join(link)}/{each}" for link in self.links if link not in self.fixed for each in COORDINATES]

    def signal(self, path: str, origin: int, notes: set[str]) -> Signal | None:
        """The coordinate at "PARENT/CHILD/x", or None if there are no such frames. A frame's name may hold slashes."""
        *parts, coordinate = path.split("/")
        pairs = [("/".join(parts[:i]), "/".join(parts[i:])) for i in range(1, len(parts))]
        chain = next((chain for pair in pairs if (chain := self._chain(*pair))), None)
        if chain is None or coordinate not in COORDINATES:
            return None
        moving = [step.link for step in chain if step.link not in self.fixed]
        if not moving:
            raise SackError(f"{self.topic}/{path} never changes: only {self.topic}_static links these frames")
        times = {link: self.links[link].seconds(origin, self.topic, notes) for link in moving}
        time = max(times.values(), key=len)
        if len(chain) == 1 and not chain[0].backwards:
            pose = self.links[moving[0]].values
        else:
            pose = self._composed(chain, times, time)
        if coordinate not in EULER_ANGLES:
            return Signal(path, time, pose[:, COORDINATES.index(coordinate)], "m")
        angles = euler_angles(coordinate, pose[:, 6], *pose[:, 3:6].T)
        return Signal(path, time, angles, "rad", wraps=coordinate != "pitch")

    def _chain(self, start: str, end: str) -> list[_Step] | None:
        """The fewest links that lead from one frame to the other."""
        steps = defaultdict(list)
        for parent, child in self.links:
            steps[parent].append((child, _Step((parent, child), False)))
            steps[child].append((parent, _Step((parent, child), True)))
        chains: dict[str, list[_Step]] = {start: []}
        queue = [start]
        for frame in queue:
            for neighbour, step in steps[frame]:
                if neighbour not in chains and len(chains[frame]) < 100:
                    chains[neighbour] = [*chains[frame], step]
                    queue.append(neighbour)
        return chains.get(end)

    def _composed(self, chain: list[_Step], times: dict[tuple[str, str], Array], time: Array) -> Array:
        """Rows of position and quaternion at `time`. They are NaN where a link of the chain is not known."""
        from scipy.spatial.transform import Rotation

        position, turn = np.zeros((len(time), 3)), Rotation.identity(len(time))
        for step, (shift, rotation) in zip(chain, self._links_at(chain, times, time), strict=True):
            if step.backwards:
                rotation = rotation.inv()
                shift = -rotation.apply(shift)
            position, turn = position + turn.apply(shift), turn * rotation
        return np.where(np.isfinite(position).all(axis=1, keepdims=True), np.hstack([position, turn.as_quat()]), np.nan)

    def _links_at(
        self, chain: list[_Step], times: dict[tuple[str, str], Array], time: Array
    ) -> Iterator[tuple[Array, Any]]:
        from scipy.spatial.transform import Rotation, Slerp

        for link, _ in chain:
            rows = self.links[link].values
            good = np.flatnonzero((np.abs(rows) < LARGEST).all(axis=1) & (np.abs(rows[:, 3:]) > 1e-6).any(axis=1))
            if not len(good):
                raise SackError(f"{self.topic} has no valid transform from {link[0]} to {link[1]}")
            if link in self.fixed or len(np.unique(times[link][good])) == 1:
                yield rows[good[-1], :3].copy(), Rotation.from_quat(rows[good[-1], 3:])
                continue
            own, first = np.unique(times[link][good], return_index=True)
            rows = rows[good[first]]
            shift = np.column_stack(
                [np.interp(time, own, column, left=np.nan, right=np.nan) for column in rows[:, :3].T]
            )
            after = np.clip(np.searchsorted(own, time), 1, len(own) - 1)
            in_gap = (own[after] - own[after - 1] > longest_pause(own, 0.0, None)) & ~np.isin(time, own)
            shift[in_gap] = np.nan
            yield shift, Slerp(own, Rotation.from_quat(rows[:, 3:]))(np.clip(time, own[0], own[-1]))
