"""Pieces of SDF, the XML in which Gazebo takes a world. Units are SI."""

from typing import Any

import numpy as np

from sack.core.arrays import Array
from sack.gazebo.worker import MODEL


def numbers(*values: Any) -> str:
    return " ".join(repr(float(value)) for value in np.hstack(values))


def inertial(mass: float, centre: Any, inertia: Array) -> str:
    """`inertia` is (3, 3), about the centre of mass."""
    entries = {"ixx": (0, 0), "iyy": (1, 1), "izz": (2, 2), "ixy": (0, 1), "ixz": (0, 2), "iyz": (1, 2)}
    tensor = "".join(f"<{name}>{numbers(inertia[index])}</{name}>" for name, index in entries.items())
    return f"<inertial><pose>{numbers(centre)} 0 0 0</pose><mass>{mass}</mass><inertia>{tensor}</inertia></inertial>"


def world(robot: str, timestep: float, gravity: float, surroundings: str = "") -> str:
    """A world that has only DART's physics, runs as fast as it can, and names nothing to download."""
    return f"""<?xml version="1.0"?>
    <sdf version="1.11">
      <world name="sack">
        <physics name="physics" type="dart">
          <max_step_size>{timestep}</max_step_size>
          <real_time_factor>0</real_time_factor>
        </physics>
        <plugin filename="gz-sim-physics-system" name="gz::sim::systems::Physics"/>
        <gz:policies><include_server_config_plugins>false</include_server_config_plugins></gz:policies>
        <gravity>0 0 {-gravity}</gravity>
        {surroundings}
        <model name="{MODEL}">{robot}</model>
      </world>
    </sdf>"""
