"""The TurtleBot3 Burger's geometry, and a mesh-free MuJoCo contact model of it.

Sizes and masses are ROBOTIS' (ROBOTIS-GIT/turtlebot3, Apache-2.0). The paper gives no ring sizes.
"""

from typing import NamedTuple

from sack.plants.turtlebot_drive import TRACK

WHEEL_RADIUS = 0.033  # m
SERVO_INERTIA = 0.2  # kg m^2: a numerical device, large enough that no load slows a wheel


class Geometry(NamedTuple):
    """One wheel configuration, in metres. The robot's position is the middle of its axle."""

    left_radius: float = WHEEL_RADIUS  # of the ring, where there is one
    eccentricity: float = 0.0  # from the axle to the ring's centre
    wheel_radius: float = WHEEL_RADIUS  # of the right wheel, and of the left one inside its ring
    track: float = TRACK
    caster_offset: float = 0.081  # behind the axle
    caster_radius: float = 0.005
    body_radius: float = 0.105  # of the disc taken as the footprint


WHEELS = {
    "nominal": Geometry(),
    "ring": Geometry(left_radius=1.2 * WHEEL_RADIUS),
    "eccentric": Geometry(left_radius=1.2 * WHEEL_RADIUS, eccentricity=0.004),
}


def mjcf(geometry: Geometry, timestep: float) -> str:
    """A free body on two spherical wheels under velocity servos (rad/s), and a frictionless caster.

    Each servo reaches its target in one explicit step. A stiff servo integrated implicitly would not do: the contact
    solver does not see the implicit damping, and throws the body ahead of its wheels whenever the command changes.
    """
    g, gain = geometry, SERVO_INERTIA / timestep

    def wheel(name: str, side: int, radius: float, offset: float) -> str:
        return f"""
          <body pos="0 {side * g.track / 2} 0">
            <joint name="{name}" axis="0 1 0" armature="{SERVO_INERTIA}"/>
            <geom size="{radius}" pos="{offset} 0 0" mass="0.0285"/>
          </body>"""

    return f"""
    <mujoco model="turtlebot3_burger">
      <option timestep="{timestep}" integrator="Euler"><flag autoreset="disable"/></option>
      <default><geom contype="1" conaffinity="0"/></default>
      <worldbody>
        <geom type="plane" size="0 0 1" conaffinity="1"/>
        <body>
          <freejoint/>
          <geom name="base" type="box" size="0.069 0.069 0.06" pos="-0.032 0 0.037" mass="0.826" contype="0"/>
          <geom name="lidar" type="cylinder" size="0.035 0.016" pos="-0.032 0 0.139" mass="0.114" contype="0"/>
          <geom name="caster" size="{g.caster_radius}" pos="{-g.caster_offset} 0 {g.caster_radius - g.wheel_radius}"
                mass="0.005" condim="1" priority="1"/>
          {wheel("left", 1, g.left_radius, g.eccentricity)}
          {wheel("right", -1, g.wheel_radius, 0.0)}
        </body>
      </worldbody>
      <actuator><velocity joint="left" kv="{gain}"/><velocity joint="right" kv="{gain}"/></actuator>
    </mujoco>"""
