"""The Franka Research 3 of Section VI-C in Gazebo, with the numbers of the MuJoCo model."""

from typing import Any

import numpy as np

from sack.core.arrays import Array
from sack.gazebo import sdf
from sack.gazebo.session import Session
from sack.gazebo.worker import BODY
from sack.plants.fr3_compensated import CompensatedFR3
from sack.plants.fr3_model import ARMATURE, DAMPING, LINKS, LOWER, UPPER

JOINTS = tuple(f"joint{number}" for number in range(1, 8))


def world(timestep: float) -> str:
    """The arm, bolted to a world with no gravity, which is how compensating gravity exactly makes it move.

    SDF has no rotor inertia I. So each joint's damping is raised by I / timestep, which DART applies to the rate at
    the end of a step, and the plant adds I / timestep times the rate at its start. The difference is I times the
    acceleration. A limit on effort would clip that added torque, so the plant clips the command instead. DART's
    own dry friction would lock such a joint, so that is a torque too.
    """
    names = ["world", *(f"link{number}" for number in range(1, 7)), BODY]
    parts = []
    for i, link in enumerate(LINKS):
        parent, child = names[i : i + 2]
        parts.append(f"""
          <link name="{child}">
            <pose relative_to="{parent if i else "__model__"}">{sdf.numbers(link.origin, link.roll)} 0 0</pose>
            {sdf.inertial(link.mass, link.centre, link.inertia)}
          </link>
          <joint name="{JOINTS[i]}" type="revolute">
            <parent>{parent}</parent><child>{child}</child>
            <axis>
              <xyz>0 0 1</xyz>
              <limit><lower>{LOWER[i]}</lower><upper>{UPPER[i]}</upper></limit>
              <dynamics><damping>{DAMPING + ARMATURE[i] / timestep}</damping></dynamics>
            </axis>
          </joint>""")
    return sdf.world("".join(parts), timestep, gravity=0.0)


class GazeboFR3(CompensatedFR3):
    """`step` runs in Gazebo, which starts at a run's first step. `linearise` remains MuJoCo's."""

    physics_step = 0.001  # s, at most. `max_substep` serves `linearise` and `nominal_dynamics`.
    _session: Session | None = None

    def reset(self, x0: Any, rng: np.random.Generator | int | None = 0) -> None:
        super().reset(x0, rng)
        self.end_run()

    def end_run(self) -> None:
        if self._session is not None:
            self._session.close()
        self._session = None

    def _build(self) -> None:
        super()._build()
        self._ticks = self._substeps(self.physics_step)
        self.end_run()  # The next step starts a world with the new keywords, at the present state.

    def _advance(self, u: Any) -> Array:
        tick, start = self.dt / self._ticks, None
        if self._session is None:
            self._session = Session(world(tick), JOINTS, self.home[:7].tolist())
            start = self.state.reshape(2, 7)
        reading = self._session.push(self._applied(u), ARMATURE / tick, self.friction, self._ticks, start)
        return np.concatenate([reading.angles, reading.rates])
