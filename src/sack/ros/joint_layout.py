"""Which entry of a `JointState` each state is."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sack.core.arrays import Array
from sack.core.errors import SackError

FIELDS = ("position", "velocity", "effort")
_NAME = re.compile(rf"(?:/(?:.*/)?joint_states/)?(.+)/({'|'.join(FIELDS)})")


class JointLayout(NamedTuple):
    """A joint and a field for each state."""

    entries: tuple[tuple[str, str], ...]

    @classmethod
    def of_joints(cls, joints: Sequence[str], nx: int) -> "JointLayout":
        """All positions, and then all velocities if `nx` has room for them."""
        if len(set(joints)) < len(joints) or nx not in (len(joints), 2 * len(joints)):
            raise SackError(f"joints must name {nx} different joints, or half as many, for {nx} states: got {joints}")
        return cls(tuple((joint, field) for field in FIELDS[: nx // len(joints)] for joint in joints))

    @classmethod
    def of_states(cls, names: Sequence[str]) -> "JointLayout | None":
        """From names such as elbow/position in a node's log, or /joint_states/elbow/position in a bag."""
        matches = [_NAME.fullmatch(name) for name in names]
        return cls(tuple((match[1], match[2]) for match in matches if match)) if all(matches) else None

    @property
    def names(self) -> list[str]:
        return [f"{joint}/{field}" for joint, field in self.entries]

    @property
    def joints(self) -> set[str]:
        return {joint for joint, _ in self.entries}

    @property
    def positions(self) -> list[int]:
        return [i for i, (_, field) in enumerate(self.entries) if field == "position"]

    def state(self, joints: Sequence[str], fields: Mapping[str, Sequence[float]], optional: bool = False) -> Array:
        """From a message's names and fields. If `optional`, velocities and efforts that it leaves out are zero."""
        state = np.zeros(len(self.entries))
        for i, (joint, field) in enumerate(self.entries):
            if joint in joints and len(fields[field]) == len(joints):
                state[i] = fields[field][joints.index(joint)]
            elif not optional or field == "position" or len(fields[field]):
                raise SackError(f"has no {field} of {joint}")
            if not np.isfinite(state[i]):
                raise SackError(f"has a {field} of {joint} that is not finite")
        return state
